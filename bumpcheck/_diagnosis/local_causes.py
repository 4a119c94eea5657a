"""The cause of one cluster of bumps, from its geometry and occupancies."""

from typing import NamedTuple

from bumpcheck._diagnosis import evidence, hydrogens
from bumpcheck._diagnosis.clusters import MOST_LOOKED_AT, Clash
from bumpcheck._diagnosis.faults import Cause, Verdict
from bumpcheck._diagnosis.molecules import (
    DEEP,
    MoleculeTest,
    Partition,
    is_split_site,
    share_a_neighbour,
)
from bumpcheck._diagnosis.severity import is_mild
from bumpcheck._diagnosis.specimen import Specimen

SQUEEZED = 0.14  # the greatest depth of a bond or a contact that is only badly refined
_STRETCHED_BOND, _SINGLE_BOND = 2.0, 1.3  # Å: the longest between light atoms, and the shortest
_FEW = 3  # clashes, as one H too many makes


class _Reading(NamedTuple):
    cause: Cause
    suspect: int
    evidence: evidence.Evidence
    is_serious: bool = False  # however slight its bumps are
    correction: evidence.Parting | None = None


class LocalCauses:
    def __init__(self, specimen: Specimen, molecules: MoleculeTest) -> None:
        self._specimen, self._graph, self._molecules = specimen, specimen.graph, molecules
        self._rows, self._label = specimen.unit.rows, specimen.sites.label

    def verdict(self, cluster: list[Clash]) -> Verdict:
        heavy = [clash for clash in cluster if not clash.n_hydrogens]
        light = [clash for clash in cluster if clash.n_hydrogens]
        if heavy and not (light and self._is_hydrogen_to_blame(light, heavy)):
            reading = self._among_heavy_atoms(heavy, len(light))
        else:
            reading = self._with_hydrogen(light)
        atoms = [reading.suspect, *(atom for clash in cluster for atom in (clash.i, clash.j))]
        return Verdict(
            reading.cause,
            reading.is_serious or not all(is_mild(clash, self._graph) for clash in cluster),
            list(dict.fromkeys(self._rows[atoms].tolist())),
            sum(clash.n_copies for clash in cluster),
            sum(clash.depth for clash in cluster),
            reading.evidence,
            reading.correction,
        )

    def _is_hydrogen_to_blame(self, light: list[Clash], heavy: list[Clash]) -> bool:
        """An H too many can also make its parent refuse a sound bond, which then seems to bump."""
        if len(heavy) > _FEW + 1 or is_split_site(heavy[0], self._graph):
            return False
        if len(heavy) == 1 and heavy[0].depth < light[0].depth / 2:
            return True
        if not hydrogens.is_surplus(hydrogens.oddest_hydrogen(light, self._specimen), self._graph):
            return False
        return all(self._are_near_in_graph(each) and each.distance > _SINGLE_BOND for each in heavy)

    def _among_heavy_atoms(self, clashes: list[Clash], n_light: int) -> _Reading:
        worst = clashes[0]
        if len(clashes) == 1 and n_light <= _FEW and self._is_short_bond(worst):
            return self._approach("distorted", worst)
        if 2 * sum(clash.is_partial for clash in clashes) >= len(clashes):
            worst = next(clash for clash in clashes if clash.is_partial)
            is_bent = worst.is_one_group and worst.depth < DEEP and self._are_near_in_graph(worst)
            return self._approach("distorted", worst) if is_bent else self._occupancy(worst)
        molecules = self._molecules.two_molecules(clashes)
        if molecules:
            return self._two_molecules(worst, molecules)

        is_doubled = self._is_doubled(clashes)
        if is_doubled and worst.depth > SQUEEZED:
            rows = {self._rows[atom] for clash in clashes for atom in (clash.i, clash.j)}
            doubling = evidence.Doubling(self._distance(worst), len(rows))
            return _Reading("unmarked-disorder", self._odder(worst), doubling, is_serious=True)
        is_distorted = is_doubled or self._are_near_in_graph(worst)
        return self._approach("distorted" if is_distorted else "unknown", worst)

    def _with_hydrogen(self, clashes: list[Clash]) -> _Reading:
        graph, worst = self._graph, clashes[0]
        if hydrogens.is_short_bond(worst, graph) and not hydrogens.is_surplus(worst.i, graph):
            return self._hydrogen(worst, "short", worst.i)
        if worst.is_partial and not (worst.is_one_group and self._are_near_in_graph(worst)):
            return self._occupancy(worst)
        suspect = hydrogens.oddest_hydrogen(clashes, self._specimen)
        if hydrogens.is_surplus(suspect, graph):
            return self._hydrogen(worst, "surplus", suspect)
        molecules = hydrogens.is_unavoidable(worst, graph) and self._molecules.two_molecules(
            clashes
        )
        if molecules:
            return self._two_molecules(worst, molecules)
        return self._hydrogen(worst, "misplaced", suspect)

    def _hydrogen(self, clash: Clash, kind: evidence.HydrogenFault, atom: int) -> _Reading:
        parent = self._graph.parents.of[atom]
        labels = self._label(atom), self._label(parent) if parent >= 0 else None
        odd = evidence.OddHydrogen(self._distance(clash), kind, *labels)
        return _Reading("hydrogen", atom, odd, is_serious=kind == "surplus")

    def _occupancy(self, clash: Clash) -> _Reading:
        first, second = self._graph.occupancies[[clash.i, clash.j]].tolist()
        overfilling = evidence.Overfilling(
            self._distance(clash), (first, second), clash.is_one_group
        )
        return _Reading("occupancy", clash.i if first <= second else clash.j, overfilling)

    def _two_molecules(self, clash: Clash, molecules: Partition) -> _Reading:
        approach, parting = (
            evidence.Approach(self._distance(clash)),
            evidence.Parting(molecules.numbers),
        )
        return _Reading("overlapping-molecules", clash.i, approach, correction=parting)

    def _approach(self, cause: Cause, clash: Clash) -> _Reading:
        return _Reading(cause, self._odder(clash), evidence.Approach(self._distance(clash)))

    def _is_doubled(self, clashes: list[Clash]) -> bool:
        graph, worst = self._graph, clashes[0]
        split = [clash for clash in clashes[:MOST_LOOKED_AT] if is_split_site(clash, graph)]
        if len(split) > 1 or (split and worst.depth > DEEP):
            return True
        # Two sites for one water or ion have no neighbour to share.
        neighbours = {*graph.heavy_neighbours(worst.i), *graph.heavy_neighbours(worst.j)}
        if graph.is_metal[list(neighbours - {worst.i, worst.j})].all():
            split.append(worst)
        return any(graph.elements[clash.i] == graph.elements[clash.j] for clash in split)

    def _is_short_bond(self, clash: Clash) -> bool:
        graph, kinds = self._graph, self._graph.sites.kinds
        rule = graph.environment.rules.pairs[kinds[clash.i], kinds[clash.j]]
        is_bond = clash.distance < rule["shortest"] and rule["reach"] > 0
        return is_bond and clash.depth < SQUEEZED and not share_a_neighbour(clash, graph)

    def _are_near_in_graph(self, clash: Clash) -> bool:
        """Whether they are bonded, if badly, or have a neighbour in common."""
        around = self._graph.firm.around
        first, second = ({atom, *around(atom)[0].tolist()} for atom in (clash.i, clash.j))
        return bool(first & second) or (not clash.n_hydrogens and clash.distance < _STRETCHED_BOND)

    def _odder(self, clash: Clash) -> int:
        occupancies, penalties = self._graph.occupancies, self._specimen.penalties
        return max(clash.i, clash.j, key=lambda atom: (-occupancies[atom], penalties[atom]))

    def _distance(self, clash: Clash) -> evidence.Distance:
        is_image = self._rows[clash.i] == self._rows[clash.j]
        second = None if is_image else self._label(clash.j)
        return evidence.Distance(self._label(clash.i), second, clash.distance)
