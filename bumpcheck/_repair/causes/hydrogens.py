"""The remedy for hydrogens: drop the surplus ones, and put the others where they belong."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, permutations
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._chemistry.bonding import USUAL_BONDS, most_bonds
from bumpcheck._connectivity import riding
from bumpcheck._connectivity.bonds import Adjacency
from bumpcheck._connectivity.defects import may_be_unsaturated
from bumpcheck._connectivity.environment import IDEAL, SOUND
from bumpcheck._connectivity.parents import CLEARANCE
from bumpcheck._core.disorder import present_together
from bumpcheck._diagnosis.asymmetric_unit import with_rows_at
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.relocation import Relocation
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._repair.actions import LEAST_MOVE, RepairAction, on_hydrogens, put_back
from bumpcheck._repair.causes.steps import Step

_Vectors = NDArray[np.float64]

_REACH = 3.6  # Å from a parent, of what its hydrogens could meet
_MOST_ON_A_PARENT = 8  # as on a methyl group in two positions, with two to spare
_MOST_FOR_SLIPS = 4  # faults; a file with more was not spoilt by typing
_SINGLE_BONDS = 1.46  # Å, the least mean length of those of a CH2
_STRAYED = 1.7  # Å from its parent, at most
_FLAT, _HOLE = 0.5, 0.75  # the summed directions of three bonds in a plane; and if one is missing
_BOND_TO_H = 0.85, 1.11  # Å, from X-rays and from neutrons


class _Group(NamedTuple):
    """A parent with its hydrogens. The vectors start at the parent."""

    parent: int
    element: str
    heavy: _Vectors  # unit vectors
    is_unsaturated: bool
    hydrogens: list[int]
    vectors: _Vectors  # to the hydrogens
    obstacles: _Vectors
    limits: _Vectors  # how far an H must stay from each obstacle

    @property
    def directions(self) -> _Vectors:
        return self.vectors / np.linalg.norm(self.vectors, axis=1, keepdims=True)

    def strain(self, directions: _Vectors) -> float:
        return riding.strain(self.element, self.heavy, directions)

    def overlap(self, vectors: _Vectors) -> float:
        gaps = np.linalg.norm(vectors[:, None] - self.obstacles, axis=2)
        return float(np.maximum(self.limits - gaps, 0).sum())


def with_sound_hydrogens(specimen: Specimen, verdicts: list[Verdict]) -> Step | None:
    """None if their parents' geometry gives no reason to change any."""
    verdicts = [each for each in verdicts if each.cause in ("hydrogen", "distorted")]
    if not verdicts or not specimen.graph.is_hydrogen.any():
        return None
    plan = _Plan(specimen)
    if len(verdicts) <= _MOST_FOR_SLIPS:
        for verdict in verdicts:
            plan.correct_slip(verdict.rows[0])
    for verdict in verdicts if not plan.fractions else ():
        plan.mend(verdict.rows)
    if not plan.actions:
        return None
    return Step(*with_rows_at(specimen.sites, plan.fractions), list(dict.fromkeys(plan.actions)))


class _Plan:
    def __init__(self, specimen: Specimen) -> None:
        self._specimen, self._graph, self._sites = specimen, specimen.graph, specimen.sites
        self._rows, self._parents = specimen.unit.rows, specimen.graph.parents
        self._seen: set[int] = set()
        self.fractions: dict[int, _Vectors | None] = {}
        self.actions: list[RepairAction] = []

    def correct_slip(self, row: int) -> None:
        """If one slip of typing puts it on an atom that lacks an H."""
        specimen, atom = self._specimen, self._specimen.firsts[row]
        is_bonded = _BOND_TO_H[0] < self._parents.lengths[atom] < _BOND_TO_H[1]
        if not self._graph.is_hydrogen[atom] or is_bonded:  # a slip seldom gives just that length
            return
        if specimen.bond_table.confirms(specimen.label_of(row)):
            return
        try:
            place = Relocation(specimen, row).by_slips()[0]
        except LimitError:
            return
        if place.penalty < IDEAL and min(place.relief, place.gain - 1) > SOUND:
            after = specimen.changed_to(with_rows_at(self._sites, {row: place.fraction})[0])
            old, new = self._parents.of[atom], after.graph.parents.of[after.firsts[row]]
            is_near = 0 < self._parents.lengths[atom] < _BOND_TO_H[1]
            is_only_bent = is_near and self._rows[old] == after.unit.rows[new]
            if len(after.bumps) < len(specimen.bumps) and not is_only_bent:
                self.fractions[row] = place.fraction
                self.actions.append(put_back(specimen, row, place))

    def mend(self, rows: list[int]) -> None:
        """Every faulty group among these atoms. If there is none, one that can turn away."""
        firsts, n_before, groups = self._specimen.firsts, len(self.actions), []
        for atom in firsts[rows].tolist():
            parent = self._parents.of[atom] if self._graph.is_hydrogen[atom] else atom
            if parent < 0:
                self._drop_if_stray(atom)
            elif self._rows[parent] not in self._seen:
                self._seen.add(self._rows[parent])
                groups.append(self._group(firsts[self._rows[parent]]))
        groups = [group for group in groups if 0 < len(group.hydrogens) <= _MOST_ON_A_PARENT]
        groups = [group for group in groups if not self._is_unusual(group)]
        for group in groups:
            self._drop_surplus(group)
        for group in groups if len(self.actions) == n_before else ():
            if self._lengthen(group) or (group.strain(group.directions) > 1 and self._place(group)):
                return
        for group in groups if len(self.actions) == n_before else ():
            if group.overlap(group.vectors) > 0 and self._place(group):
                return

    def _is_unusual(self, group: _Group) -> bool:
        """In a cage or a true ring of three, the usual angles say nothing of a sound H."""
        is_short = self._parents.is_short[group.hydrogens].any()
        return bool(self._graph.three_rings.is_in_true_ring[group.parent] and not is_short)

    def _drop_if_stray(self, hydrogen: int) -> None:
        to_metals = self._graph.to_metals
        is_hydride = hydrogen in to_metals["i"] or hydrogen in to_metals["j"]
        if self._parents.are_the_rule and not is_hydride and not self._fill_hole(hydrogen):
            self.fractions[self._rows[hydrogen]] = None
            self.actions.append(on_hydrogens(self._specimen, "stray", [hydrogen]))

    def _drop_surplus(self, group: _Group) -> None:
        directions, rows = group.directions, self._rows[group.hydrogens]
        if group.strain(directions) <= 1:
            return
        has_room = len(group.heavy) + len(rows) <= most_bonds("C")
        if group.element == "C" and has_room and not may_be_unsaturated(self._graph, group.parent):
            return
        room = USUAL_BONDS["O"] if group.element == "O" else most_bonds(group.element)
        room -= group.element == "C" and group.is_unsaturated
        room = max(room - len(group.heavy), 0)
        choices = []
        for kept in _subsets(len(rows)):
            if np.isin(np.delete(rows, kept), rows[kept]).any():  # symmetry ties them together
                continue
            strain = group.strain(directions[kept])
            # Only a carbon's own geometry can tell that it has one too many.
            if len(kept) == room or (strain < 1 and group.element == "C"):
                crowding = 0.2 * group.overlap(group.vectors[kept])
                choices.append((strain > 1, -len(kept) * (strain < 1), strain + crowding, kept))
        if choices:
            surplus = np.delete(group.hydrogens, min(choices)[-1]).tolist()
            if len(surplus) == 1 and self._fill_hole(surplus[0]):
                return
            self.fractions |= dict.fromkeys(self._rows[surplus].tolist())
            self.actions.append(on_hydrogens(self._specimen, "surplus", surplus, group.parent))

    def _fill_hole(self, hydrogen: int) -> bool:
        """Move it to a carbon close by, if that one's bonds leave a place for just one more."""
        for carbon, vector in zip(*self._near.around(hydrogen), strict=True):
            if self._graph.elements[carbon] != "C" or np.linalg.norm(vector) > _STRAYED:
                continue
            group = self._group(int(carbon))
            bonds = np.vstack([group.heavy, group.directions])
            if hydrogen in group.hydrogens or len(bonds) not in (2, 3):
                continue
            [direction] = riding.completions("C", bonds, 1, -vector)
            is_hole = np.linalg.norm(bonds.sum(axis=0)) > _HOLE
            is_free = not self._graph.is_metal[self._graph.heavy_neighbours(carbon)].any()
            if is_hole and is_free and group.strain(np.vstack([group.directions, direction])) < 1:
                self._move(hydrogen, vector + direction[0] * self._parents.usual_length(carbon))
                self.actions.append(on_hydrogens(self._specimen, "adopted", [hydrogen], carbon))
                return True
        return False

    def _lengthen(self, group: _Group) -> bool:
        lengths = np.linalg.norm(group.vectors, axis=1)
        is_short = self._parents.is_short[group.hydrogens]
        for number in np.flatnonzero(is_short):
            hydrogen, usual = group.hydrogens[number], self._parents.usual_length(group.parent)
            self._move(hydrogen, group.vectors[number] * (usual / lengths[number] - 1))
            done = on_hydrogens(
                self._specimen, "lengthened", [hydrogen], group.parent, lengths[number], usual
            )
            self.actions.append(done)
        return bool(is_short.any())

    def _place(self, group: _Group) -> bool:
        """As few as will do, each as near to where it was as leaves it clear."""
        lengths = np.linalg.norm(group.vectors, axis=1, keepdims=True)
        is_sound, choices = bool(group.strain(group.directions) < 1), []
        for moved, directions in _rearrangements(group, is_sound):
            vectors = directions * lengths
            overlap = group.overlap(vectors[moved])
            is_clearer = group.overlap(vectors) < group.overlap(group.vectors) / 2
            if group.strain(directions) < 1 and (is_clearer or not is_sound):
                distance = np.linalg.norm(vectors - group.vectors, axis=1).sum()
                choices.append((distance + 0.3 * len(moved) + 20 * overlap, moved, vectors))
        if not choices:
            return False
        _, moved, vectors = min(choices, key=lambda choice: choice[0])
        steps = vectors - group.vectors
        farthest = np.linalg.norm(steps, axis=1).max()
        if farthest < CLEARANCE:
            return False
        for number in moved:
            self._move(group.hydrogens[number], steps[number])
        hydrogens = [group.hydrogens[number] for number in moved]
        self.actions.append(
            on_hydrogens(
                self._specimen,
                "turned" if is_sound else "placed",
                hydrogens,
                group.parent,
                farthest,
            )
        )
        return True

    def _move(self, atom: int, step: _Vectors) -> None:
        listing = self._specimen.unit
        rotation = listing.operators[listing.operations[atom], :, :3]
        shift = np.linalg.solve(rotation, step @ np.linalg.inv(self._sites.cell))
        self.fractions[self._rows[atom]] = listing.fractions[self._rows[atom]] + shift

    def _group(self, parent: int) -> _Group:
        graph, kinds = self._graph, self._sites.kinds
        element = str(graph.elements[parent])
        others, vectors = self._near.around(parent)
        distances = np.linalg.norm(vectors, axis=1)
        own = self._parents.of[others] == parent
        own &= distances < self._parents.lengths[others] + LEAST_MOVE

        neighbours, bonds = graph.firm.around(parent)
        counts = ~graph.is_hydrogen[neighbours] & np.isin(neighbours, others)
        if element == "O":  # a water on a metal may point any way
            counts &= ~graph.is_metal[neighbours]
        lengths = np.linalg.norm(bonds[counts], axis=1)
        heavy = bonds[counts] / np.maximum(lengths[:, None], 1e-9)
        is_flat = len(heavy) == 3 and np.linalg.norm(heavy.sum(axis=0)) < _FLAT
        is_unsaturated = is_flat or (len(heavy) == 2 and lengths.mean() < _SINGLE_BONDS)

        is_apart = ~own & ~(np.isin(others, neighbours) & (distances < 2))
        rules = graph.environment.rules.pairs[
            kinds[np.argmax(graph.is_hydrogen)], kinds[others[is_apart]]
        ]
        limits = np.maximum(rules["contact"], rules["shortest"]) + CLEARANCE
        return _Group(
            parent,
            element,
            heavy,
            bool(is_unsaturated),
            others[own].tolist(),
            vectors[own],
            vectors[is_apart],
            limits,
        )

    @cached_property
    def _near(self) -> Adjacency:
        """The atoms that are there together."""
        sites, reaches = self._sites, np.full((len(self._sites.species),) * 2, _REACH)
        pairs = self._specimen.search.pairs_closer_than(sites, reaches)
        return Adjacency(
            sites, pairs[present_together(sites, pairs)] if sites.is_disordered else pairs
        )


def _subsets(count: int) -> Iterator[list[int]]:
    """All but the whole."""
    for size in range(count):
        yield from map(list, combinations(range(count), size))


def _rearrangements(group: _Group, is_sound: bool) -> Iterator[tuple[list[int], _Vectors]]:
    """Those that are moved, and the directions of all: one at a time, and all together."""
    present, everyone = group.directions, list(range(len(group.hydrogens)))
    for moved in [*([each] for each in everyone if len(everyone) > 1), everyone]:
        fixed = np.vstack([group.heavy, np.delete(present, moved, axis=0)])
        if is_sound and len(fixed) > 1:  # it rides, and is where it should be
            continue
        for new in riding.completions(group.element, fixed, len(moved), present[moved[0]]):
            directions = present.copy()
            orders = map(list, permutations(range(len(moved))))
            directions[moved] = new[max(orders, key=lambda o: (new[o] * present[moved]).sum())]
            yield moved, directions
