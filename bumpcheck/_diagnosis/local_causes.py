"""The cause of one cluster of bumps, from its geometry and occupancies."""

import numpy as np

from bumpcheck._base.text import counted
from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.faults import Cause, Verdict
from bumpcheck._diagnosis.fragments import Fragments
from bumpcheck._diagnosis.severity import is_mild, is_short_bond_to_hydrogen, is_squeezed
from bumpcheck._diagnosis.surroundings import FULL, Surroundings

_SHORT_BOND = 0.15  # the most depth of a bond that is only badly refined
_TOO_NEAR = 0.84  # of the van der Waals distance, for the parents of clashing hydrogens
_VALENCES = {"C": 4, "N": 4, "O": 3, "B": 4}
_SURPLUS = 0.6  # valence units


class LocalCauses:
    def __init__(self, given: Surroundings, fragments: Fragments) -> None:
        self._given, self._fragments = given, fragments
        self._occupancies = given.presences.occupancies

    def verdict(self, cluster: list[Clash]) -> Verdict:
        given = self._given
        heavy = [clash for clash in cluster if not clash.n_hydrogens]
        is_serious = not all(is_mild(clash, given) for clash in cluster)
        if all(is_squeezed(clash, given) for clash in cluster):
            cause: Cause = "distorted"
            suspect = cluster[0].i
            advice = f"{self._pair(cluster[0])}, which the stated {given.sites.pressure:g} GPa may explain."
        elif heavy and (len(heavy) > 1 or heavy[0].depth > 0.5 * cluster[0].depth):
            cause, suspect, advice = self._among_heavy_atoms(heavy)
            is_serious |= cause == "unmarked-disorder" and any(
                map(self._fragments.are_twins, heavy[:3])
            )
        else:
            cause, suspect, advice = self._with_hydrogen([c for c in cluster if c.n_hydrogens])
            is_serious |= cause == "hydrogen" and self._is_surplus(suspect)
        atoms = [suspect, *(atom for clash in cluster for atom in (clash.i, clash.j))]
        return Verdict(
            cause,
            is_serious,
            list(dict.fromkeys(given.listing.rows[atoms].tolist())),
            sum(clash.count for clash in cluster),
            sum(clash.depth for clash in cluster),
            advice,
        )

    def _among_heavy_atoms(self, clashes: list[Clash]) -> tuple[Cause, int, str]:
        given, fragments, worst = self._given, self._fragments, clashes[0]
        suspect = max(
            worst.i, worst.j, key=lambda atom: (-self._occupancies[atom], given.misfits[atom])
        )
        pair = self._pair(worst)
        distorted = f"{pair}, in a group that is badly refined or squeezed."
        if 2 * sum(clash.is_partial for clash in clashes) >= len(clashes):
            worst = next(clash for clash in clashes if clash.is_partial)
            is_bent = worst.is_one_group and self._are_near_in_graph(worst)
            if is_bent or (len(clashes) == 1 and self._is_short_bond(worst)):
                return "distorted", suspect, distorted
            return self._occupancy(worst)

        if fragments.are_two_molecules(worst):
            return self._molecules(worst)
        twins = [clash for clash in clashes[:20] if fragments.are_twins(clash)]
        n_alike = sum(given.elements[clash.i] == given.elements[clash.j] for clash in twins)
        are_lone = not any(self._heavy_neighbours(atom, worst) for atom in (worst.i, worst.j))
        is_doubled = bool(n_alike) or len(twins) > 1 or bool(twins) and worst.depth > 0.3
        if len(clashes) == 1 and self._is_short_bond(worst):
            return "distorted", suspect, distorted
        if is_doubled or (are_lone and given.elements[worst.i] == given.elements[worst.j]):
            count = len({given.listing.rows[a] for clash in clashes for a in (clash.i, clash.j)})
            return (
                "unmarked-disorder",
                suspect,
                f"{pair}: alternatives seem to be listed as fully present, on "
                f"{counted(count, 'site')}. Give them occupancies, or try fix --by-cause.",
            )
        if self._are_near_in_graph(worst):
            return "distorted", suspect, distorted
        return "unknown", suspect, f"{pair}, for no reason that can be named."

    def _with_hydrogen(self, clashes: list[Clash]) -> tuple[Cause, int, str]:
        given, worst = self._given, clashes[0]
        label = given.sites.label
        if is_short_bond_to_hydrogen(worst, given) and not self._is_surplus(worst.i):
            if self._occupancies[worst.i] <= self._occupancies[worst.j] + 0.02:
                advice = f"{label(worst.i)} is only {worst.distance:.2f} Å from its parent, {label(worst.j)}."
                return "hydrogen", worst.i, f"{advice} Try fix --by-cause."
        if worst.is_partial and not (worst.is_one_group and self._are_near_in_graph(worst)):
            return self._occupancy(worst)

        suspect = self._oddest_hydrogen(clashes)
        parent = given.parent_of(suspect)
        if self._is_surplus(suspect) and parent is not None:
            what = f"{label(parent)} has an H too many, most likely {label(suspect)}"
        elif self._are_parents_close(worst) and self._fragments.are_two_molecules(worst):
            return self._molecules(worst)
        else:
            what = f"{label(suspect)} is misplaced"
        return "hydrogen", suspect, f"{what}: {self._pair(worst)}. Try fix --by-cause."

    def _occupancy(self, clash: Clash) -> tuple[Cause, int, str]:
        first, second = self._occupancies[[clash.i, clash.j]].tolist()
        reason = f"their occupancies, {first:.2f} and {second:.2f}, make them meet"
        if clash.is_one_group:
            reason = "their disorder group makes them meet"
        elif first + second <= 1:
            reason = "their sites, with all that shares them, are too full to keep them apart"
        advice = f"{self._pair(clash)}, and {reason}. Check those, or try fix --order."
        return "occupancy", clash.i if first <= second else clash.j, advice

    def _molecules(self, clash: Clash) -> tuple[Cause, int, str]:
        advice = f"two sound molecules meet: {self._pair(clash)}. Try fix --contacts --by-cause."
        return "overlapping-molecules", clash.i, advice

    def _oddest_hydrogen(self, clashes: list[Clash]) -> int:
        """That in the deepest bumps, on the oddest parent; of two on one atom, the one less needed."""
        given = self._given
        scores: dict[int, float] = {}
        for clash in clashes[:50]:
            for atom in (clash.i, clash.j)[: clash.n_hydrogens]:
                first = int(given.firsts[given.listing.rows[atom]])
                scores[first] = scores.get(first, self._oddness(first)) + 2 * clash.depth
        return max(scores, key=scores.__getitem__)

    def _oddness(self, hydrogen: int) -> float:
        given = self._given
        parent = given.parent_of(hydrogen)
        if parent is None:
            return 4.0
        neighbours, vectors = given.bonded_to(parent)
        units = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
        others = units[np.array(neighbours) != hydrogen].sum(axis=0)
        is_rotor = sum(not given.is_hydrogen[atom] for atom in neighbours) < 2
        surplus = 3 - 2 * np.linalg.norm(others) if self._is_surplus(hydrogen) else 0
        return float(given.misfits[parent] + given.misfits[hydrogen] + surplus + 0.5 * is_rotor)

    def _is_surplus(self, hydrogen: int) -> bool:
        given = self._given
        parent = given.parent_of(hydrogen) if given.is_hydrogen[hydrogen] else None
        if parent is None or given.elements[parent] not in _VALENCES:
            return False
        own = self._occupancies[parent]
        neighbours = [a for a in given.bonded_to(parent)[0] if not given.is_metal(a)]
        n_bonds = sum(self._occupancies[a] >= min(own, FULL) - 0.02 for a in neighbours)
        is_overbonded = given.elements[parent] == "C" and given.sums[parent, 0] > 4 + _SURPLUS
        return own >= FULL and (n_bonds > _VALENCES[given.elements[parent]] or is_overbonded)

    def _are_parents_close(self, clash: Clash) -> bool:
        """So close that no turn of a hydrogen would explain the bump."""
        given, sites = self._given, self._given.sites
        between = sites.positions[clash.j] + clash.image @ sites.cell - sites.positions[clash.i]
        radii = 0.0
        for atom, sign in (clash.i, -1), (clash.j, 1):
            neighbours, vectors = given.bonded_to(atom)
            if given.is_hydrogen[atom] and neighbours:
                atom, between = neighbours[0], between + sign * vectors[0]
            radii += VAN_DER_WAALS.get(given.elements[atom], 1.7)
        is_rigid = all(self._is_riding(atom) for atom in (clash.i, clash.j)[: clash.n_hydrogens])
        return is_rigid or bool(np.linalg.norm(between) < _TOO_NEAR * radii)

    def _is_riding(self, hydrogen: int) -> bool:
        """Whether its parent's other bonds leave it no choice of place, and it is there."""
        given = self._given
        parent = given.parent_of(hydrogen)
        if parent is None or given.misfits[parent] + given.misfits[hydrogen] > 1.5:
            return False
        return sum(not given.is_hydrogen[atom] for atom in given.bonded_to(parent)[0]) > 1

    def _is_short_bond(self, clash: Clash) -> bool:
        given = self._given
        rule = given.rules.pairs[given.sites.kinds[clash.i], given.sites.kinds[clash.j]]
        is_overlap = clash.distance < rule["shortest"] and rule["reach"] > 0
        return (
            is_overlap
            and clash.depth < _SHORT_BOND
            and not self._fragments.are_twins(clash._replace(distance=max(clash.distance, 1)))
        )

    def _are_near_in_graph(self, clash: Clash) -> bool:
        """Whether they are bonded, if badly, or have a neighbour in common."""
        given = self._given
        first, second = (set(given.bonded_to(atom)[0]) | {atom} for atom in (clash.i, clash.j))
        return bool(first & second) or (not clash.n_hydrogens and clash.distance < 2.0)

    def _heavy_neighbours(self, atom: int, clash: Clash) -> list[int]:
        given = self._given
        return [
            other
            for other in given.bonded_to(atom)[0]
            if not (
                given.is_hydrogen[other] or given.is_metal(other) or other in (clash.i, clash.j)
            )
        ]

    def _pair(self, clash: Clash) -> str:
        first, second = map(self._given.sites.label, (clash.i, clash.j))
        rows = self._given.listing.rows
        second = "its own image" if rows[clash.i] == rows[clash.j] else second
        return f"{first} is {clash.distance:.2f} Å from {second}"
