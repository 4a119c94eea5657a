"""The cause of one cluster of bumps, from its geometry and occupancies."""

from typing import NamedTuple

from bumpcheck._base.text import counted
from bumpcheck._diagnosis import hydrogens
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.faults import Cause, Verdict
from bumpcheck._diagnosis.fragments import Fragments, Partition
from bumpcheck._diagnosis.severity import is_mild
from bumpcheck._diagnosis.surroundings import Surroundings

# Depths: the most of a bond that is only badly refined, and of a contact that may be no worse;
# and the least at which two unlike atoms are alternatives.
_SHORT_BOND, _SQUEEZED, _DEEP = 0.15, 0.13, 0.3
_STRETCHED_BOND = 2.0  # Å
_FEW, _MOST_LOOKED_AT = 3, 20  # clashes


class _Reading(NamedTuple):
    cause: Cause
    suspect: int
    advice: str
    is_serious: bool = False  # however slight its bumps are
    molecules: Partition | None = None


class LocalCauses:
    def __init__(self, given: Surroundings, fragments: Fragments) -> None:
        self._given, self._fragments = given, fragments
        self._occupancies = given.presences.occupancies

    def verdict(self, cluster: list[Clash]) -> Verdict:
        given = self._given
        heavy = [clash for clash in cluster if not clash.n_hydrogens]
        light = [clash for clash in cluster if clash.n_hydrogens]
        if heavy and not (light and self._is_hydrogen_to_blame(light, heavy)):
            reading = self._among_heavy_atoms(heavy, len(light))
        else:
            reading = self._with_hydrogen(light)
        atoms = [reading.suspect, *(atom for clash in cluster for atom in (clash.i, clash.j))]
        return Verdict(
            reading.cause,
            reading.is_serious or not all(is_mild(clash, given) for clash in cluster),
            list(dict.fromkeys(given.listing.rows[atoms].tolist())),
            sum(clash.n_copies for clash in cluster),
            sum(clash.depth for clash in cluster),
            reading.advice,
            reading.molecules and reading.molecules.numbers,
        )

    def _is_hydrogen_to_blame(self, light: list[Clash], heavy: list[Clash]) -> bool:
        """An H too many can also make its parent refuse a sound bond, which then seems to bump."""
        if len(heavy) > _FEW + 1 or self._fragments.are_twins(heavy[0]):
            return False
        if len(heavy) == 1 and heavy[0].depth < 0.5 * light[0].depth:
            return True
        given = self._given
        suspect = hydrogens.oddest_hydrogen(light, given)
        if not hydrogens.is_surplus(suspect, given):
            return False
        return all(self._are_near_in_graph(clash) and clash.distance > 1.3 for clash in heavy)

    def _among_heavy_atoms(self, clashes: list[Clash], n_light: int) -> _Reading:
        given, worst = self._given, clashes[0]
        if len(clashes) == 1 and n_light <= _FEW and self._is_short_bond(worst):
            return self._distorted(worst)
        if 2 * sum(clash.is_partial for clash in clashes) >= len(clashes):
            worst = next(clash for clash in clashes if clash.is_partial)
            is_bent = worst.is_one_group and worst.depth < _DEEP and self._are_near_in_graph(worst)
            return self._distorted(worst) if is_bent else self._occupancy(worst)
        molecules = self._fragments.two_molecules(clashes)
        if molecules:
            return self._molecules(worst, molecules)

        is_doubled = self._is_doubled(clashes)
        if is_doubled and worst.depth > _SQUEEZED:
            rows = {given.listing.rows[atom] for clash in clashes for atom in (clash.i, clash.j)}
            advice = (
                f"{self._pair(worst)}: alternatives seem to be listed as fully present, on "
                f"{counted(len(rows), 'site')}. Give them occupancies, or try fix --by-cause."
            )
            return _Reading("unmarked-disorder", self._odder(worst), advice, is_serious=True)
        if is_doubled or self._are_near_in_graph(worst):
            return self._distorted(worst)
        advice = f"{self._pair(worst)}, for no reason that can be named."
        return _Reading("unknown", self._odder(worst), advice)

    def _with_hydrogen(self, clashes: list[Clash]) -> _Reading:
        given, worst, label = self._given, clashes[0], self._given.sites.label
        if hydrogens.is_short_bond(worst, given) and not hydrogens.is_surplus(worst.i, given):
            advice = f"{self._pair(worst)}, its parent. Try fix --by-cause."
            return _Reading("hydrogen", worst.i, advice)
        if worst.is_partial and not (worst.is_one_group and self._are_near_in_graph(worst)):
            return self._occupancy(worst)

        suspect = hydrogens.oddest_hydrogen(clashes, given)
        parent, evidence = given.parent_of(suspect), f"{self._pair(worst)}. Try fix --by-cause."
        if parent is not None and hydrogens.is_surplus(suspect, given):
            advice = f"{label(parent)} has an H too many, most likely {label(suspect)}: {evidence}"
            return _Reading("hydrogen", suspect, advice, is_serious=True)
        molecules = hydrogens.is_unavoidable(worst, given) and self._fragments.two_molecules(
            clashes
        )
        if molecules:
            return self._molecules(worst, molecules)
        return _Reading("hydrogen", suspect, f"{label(suspect)} is misplaced: {evidence}")

    def _occupancy(self, clash: Clash) -> _Reading:
        first, second = self._occupancies[[clash.i, clash.j]].tolist()
        reason = f"their occupancies, {first:.2f} and {second:.2f}, make them meet"
        if clash.is_one_group:
            reason = "their disorder group makes them meet"
        elif first + second <= 1:
            reason = "their sites, with all that shares them, are too full to keep them apart"
        advice = f"{self._pair(clash)}, and {reason}. Check those, or try fix --order."
        return _Reading("occupancy", clash.i if first <= second else clash.j, advice)

    def _molecules(self, clash: Clash, molecules: Partition) -> _Reading:
        advice = f"two sound molecules meet: {self._pair(clash)}. Try fix --contacts --by-cause."
        return _Reading("overlapping-molecules", clash.i, advice, molecules=molecules)

    def _distorted(self, clash: Clash) -> _Reading:
        advice = f"{self._pair(clash)}, in a group that is badly refined or squeezed."
        return _Reading("distorted", self._odder(clash), advice)

    def _is_doubled(self, clashes: list[Clash]) -> bool:
        given, worst = self._given, clashes[0]
        twins = list(filter(self._fragments.are_twins, clashes[:_MOST_LOOKED_AT]))
        if len(twins) > 1 or (twins and worst.depth > _DEEP):
            return True
        # Two sites for one water or ion have no neighbour to share.
        neighbours = {*given.heavy_neighbours(worst.i), *given.heavy_neighbours(worst.j)}
        if all(map(given.is_metal, neighbours - {worst.i, worst.j})):
            twins.append(worst)
        return any(given.elements[clash.i] == given.elements[clash.j] for clash in twins)

    def _is_short_bond(self, clash: Clash) -> bool:
        kinds = self._given.sites.kinds
        rule = self._given.rules.pairs[kinds[clash.i], kinds[clash.j]]
        is_bond = clash.distance < rule["shortest"] and rule["reach"] > 0
        return (
            is_bond and clash.depth < _SHORT_BOND and not self._fragments.share_a_neighbour(clash)
        )

    def _are_near_in_graph(self, clash: Clash) -> bool:
        """Whether they are bonded, if badly, or have a neighbour in common."""
        first, second = ({atom, *self._given.bonded_to(atom)[0]} for atom in (clash.i, clash.j))
        return bool(first & second) or (not clash.n_hydrogens and clash.distance < _STRETCHED_BOND)

    def _odder(self, clash: Clash) -> int:
        misfits = self._given.misfits
        return max(clash.i, clash.j, key=lambda atom: (-self._occupancies[atom], misfits[atom]))

    def _pair(self, clash: Clash) -> str:
        first, second = map(self._given.sites.label, (clash.i, clash.j))
        rows = self._given.listing.rows
        second = "its own image" if rows[clash.i] == rows[clash.j] else second
        return f"{first} is {clash.distance:.2f} Å from {second}"
