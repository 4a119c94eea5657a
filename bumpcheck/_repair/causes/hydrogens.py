"""The remedy for hydrogens: drop the surplus ones, and put the others where they belong."""

from collections.abc import Iterator
from functools import cached_property
from itertools import combinations, permutations
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import listed
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import present_together
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.relocation import Relocation
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._repair.causes import riding
from bumpcheck._repair.causes.misplaced import misplaced
from bumpcheck._repair.causes.steps import Step, with_rows_at
from bumpcheck._repair.parents import Parents

_Vectors = NDArray[np.float64]

_REACH = 3.6  # Å from a parent, of what its hydrogens could meet
_CLEARANCE = 0.02  # Å
_MOST_ON_A_PARENT = 8
_MOST_FOR_SLIPS = 4  # faults; a file with more was not spoilt by typing
_AT_EASE, _RELIEF = 0.8, 1.5  # misfits: of an H that a slip puts right, and of the hole it fills
_SINGLE_BONDS = 1.46  # Å, the least mean length of those of a CH2
_STRAYED = 1.7  # Å from its parent, at most
_HOLE = 0.75  # the summed directions of the bonds of a carbon that lacks one
_ANY_RIDING = 0.98  # Å
_HYDRIDE = 2.1  # Å from a metal


class _Group(NamedTuple):
    """A parent with its hydrogens. The vectors start at the parent."""

    parent: int
    element: str
    heavy: _Vectors  # unit vectors
    is_unsaturated: bool
    hydrogens: list[int]
    arms: _Vectors
    obstacles: _Vectors
    limits: _Vectors  # how far an H must stay from each obstacle

    @property
    def directions(self) -> _Vectors:
        return self.arms / np.linalg.norm(self.arms, axis=1, keepdims=True)

    def strain(self, directions: _Vectors) -> float:
        return riding.strain(self.element, self.heavy, directions)

    def overlap(self, arms: _Vectors) -> float:
        gaps = np.linalg.norm(arms[:, None] - self.obstacles, axis=2)
        return float(np.maximum(self.limits - gaps, 0).sum())


def with_sound_hydrogens(
    found: Findings, verdicts: list[Verdict], search: PairSearch
) -> Step | None:
    """None if their parents' geometry gives no reason to change any."""
    verdicts = [each for each in verdicts if each.cause in ("hydrogen", "distorted")]
    if not verdicts:
        return None
    plan = _Plan(found, search)
    if len(verdicts) <= _MOST_FOR_SLIPS:
        for verdict in verdicts:
            plan.correct_slip(verdict.rows[0])
    for verdict in verdicts if not plan.fractions else ():
        plan.mend(verdict.rows)
    return Step(*with_rows_at(found.sites, plan.fractions), plan.actions) if plan.actions else None


class _Plan:
    def __init__(self, found: Findings, search: PairSearch) -> None:
        self._found, self._search, self._sites = found, search, found.sites
        self._given = Surroundings(found.sites, search)
        self._rows, self._parents = self._given.listing.rows, Parents(found.sites, search)
        self._seen: set[int] = set()
        self.fractions: dict[int, _Vectors | None] = {}
        self.actions: list[str] = []

    def correct_slip(self, row: int) -> None:
        """If one slip of typing puts it on an atom that lacks an H."""
        atom = self._given.firsts[row]
        if not self._given.is_hydrogen[atom]:
            return
        parent = self._parents.of[atom]
        if parent >= 0 and abs(self._parents.lengths[atom] - _ANY_RIDING) < 0.13:
            return  # a slip seldom puts it at just the length of a bond
        try:
            place = Relocation(self._given, row).by_slips()[0]
        except LimitError:
            return
        if place.misfit < _AT_EASE and min(place.relief, place.gain - 1) > _RELIEF:
            moved = with_rows_at(self._sites, {row: place.fraction})[0]
            if len(find_bumps(moved, self._search).bumps) < len(self._found.bumps):
                self.fractions[row] = place.fraction
                self.actions.append(misplaced(self._sites, row, place))

    def mend(self, rows: list[int]) -> None:
        """Every faulty group among these atoms. If there is none, one that can turn away."""
        given, n_before, groups = self._given, len(self.actions), []
        for atom in given.firsts[rows].tolist():
            parent = self._parents.of[atom] if given.is_hydrogen[atom] else atom
            if parent < 0:
                self._drop_if_stray(atom)
            elif self._rows[parent] not in self._seen:
                self._seen.add(self._rows[parent])
                groups.append(self._group(given.firsts[self._rows[parent]]))
        groups = [group for group in groups if 0 < len(group.hydrogens) <= _MOST_ON_A_PARENT]
        for group in groups:
            self._drop_surplus(group)
        for group in groups if len(self.actions) == n_before else ():
            if self._lengthen(group) or (group.strain(group.directions) > 1 and self._place(group)):
                return
        for group in groups if len(self.actions) == n_before else ():
            if group.overlap(group.arms) > 0 and self._place(group):
                return

    def _drop_if_stray(self, hydrogen: int) -> None:
        others, vectors = self._around(hydrogen)
        near = others[np.linalg.norm(vectors, axis=1) < _HYDRIDE]
        is_stray = self._parents.are_the_rule and not any(map(self._given.is_metal, near))
        if is_stray and not self._fill_hole(hydrogen):
            self.fractions[self._rows[hydrogen]] = None
            self.actions.append(f"Dropped {self._sites.label(hydrogen)}, which was on no atom.")

    def _drop_surplus(self, group: _Group) -> None:
        directions, rows = group.directions, self._rows[group.hydrogens]
        if group.strain(directions) <= 1:
            return
        room = {"C": 4 - group.is_unsaturated, "N": 4, "O": 2}.get(group.element, 7)
        room = max(room - len(group.heavy), 0)
        choices = []
        for kept in _subsets(len(rows)):
            if np.isin(np.delete(rows, kept), rows[kept]).any():  # symmetry ties them together
                continue
            strain = group.strain(directions[kept])
            # Only a carbon's own geometry can tell that it has one too many.
            if len(kept) == room or (strain < 1 and group.element == "C"):
                crowding = 0.2 * group.overlap(group.arms[kept])
                choices.append((strain > 1, -len(kept) * (strain < 1), strain + crowding, kept))
        if choices:
            surplus = np.delete(group.hydrogens, min(choices)[-1]).tolist()
            if len(surplus) == 1 and self._fill_hole(surplus[0]):
                return
            self.fractions |= dict.fromkeys(self._rows[surplus].tolist())
            parent = self._sites.label(group.parent)
            self.actions.append(f"Dropped {self._names(surplus)}, as {parent} had too many bonds.")

    def _fill_hole(self, hydrogen: int) -> bool:
        """Move it to a carbon close by, if that one's bonds leave a place for just one more."""
        for carbon, vector in zip(*self._around(hydrogen), strict=True):
            if self._given.elements[carbon] != "C" or np.linalg.norm(vector) > _STRAYED:
                continue
            group = self._group(int(carbon))
            bonds = np.vstack([group.heavy, group.directions])
            if hydrogen in group.hydrogens or len(bonds) not in (2, 3):
                continue
            [direction] = riding.completions("C", bonds, 1, -vector)
            is_hole = np.linalg.norm(bonds.sum(axis=0)) > _HOLE
            is_free = not any(map(self._given.is_metal, self._given.bonded_to(carbon)[0]))
            if is_hole and is_free and group.strain(np.vstack([group.directions, direction])) < 1:
                self._move(hydrogen, vector + direction[0] * self._parents.usual_length(carbon))
                own, parent = map(self._sites.label, (hydrogen, carbon))
                self.actions.append(f"Moved {own} to {parent}, which lacked an H.")
                return True
        return False

    def _lengthen(self, group: _Group) -> bool:
        lengths = np.linalg.norm(group.arms, axis=1)
        is_short = self._parents.is_short[group.hydrogens]
        for number in np.flatnonzero(is_short):
            hydrogen, usual = group.hydrogens[number], self._parents.usual_length(group.parent)
            self._move(hydrogen, group.arms[number] * (usual / lengths[number] - 1))
            self.actions.append(
                f"{self._sites.label(hydrogen)} was {lengths[number]:.2f} Å from "
                f"{self._sites.label(group.parent)}: it is now {usual:.2f} Å, along that bond."
            )
        return bool(is_short.any())

    def _place(self, group: _Group) -> bool:
        """As few as will do, each as near to where it was as leaves it clear."""
        lengths = np.linalg.norm(group.arms, axis=1, keepdims=True)
        is_sound, choices = bool(group.strain(group.directions) < 1), []
        for moved, directions in _rearrangements(group, is_sound):
            arms = directions * lengths
            overlap = group.overlap(arms[moved])
            if group.strain(directions) < 1 and not (is_sound and group.overlap(arms)):
                distance = np.linalg.norm(arms - group.arms, axis=1).sum()
                choices.append((distance + 0.3 * len(moved) + 20 * overlap, moved, arms))
        if not choices:
            return False
        _, moved, arms = min(choices, key=lambda choice: choice[0])
        steps = arms - group.arms
        farthest = np.linalg.norm(steps, axis=1).max()
        if farthest < _CLEARANCE:
            return False
        for number in moved:
            self._move(group.hydrogens[number], steps[number])
        names = self._names([group.hydrogens[number] for number in moved])
        parent = self._sites.label(group.parent)
        how = f"round {parent}, to clear" if is_sound else f"to suit the bonds of {parent}"
        self.actions.append(f"Moved {names} {how}{' its neighbours' * is_sound}: {farthest:.2f} Å.")
        return True

    def _move(self, atom: int, step: _Vectors) -> None:
        listing = self._given.listing
        rotation = listing.operators[listing.operations[atom], :, :3]
        shift = np.linalg.solve(rotation, step @ np.linalg.inv(self._sites.cell))
        self.fractions[self._rows[atom]] = listing.fractions[self._rows[atom]] + shift

    def _names(self, atoms: list[int]) -> str:
        return listed([self._sites.label(atom) for atom in atoms])

    def _group(self, parent: int) -> _Group:
        given, kinds = self._given, self._sites.kinds
        element = str(given.elements[parent])
        others, vectors = self._around(parent)
        distances = np.linalg.norm(vectors, axis=1)
        own = self._parents.of[others] == parent
        own &= distances < self._parents.lengths[others] + 1e-6

        neighbours, bonds = given.bonded_to(parent)
        counts = ~given.is_hydrogen[neighbours] & np.isin(neighbours, others)
        if element == "O":  # a water on a metal may point any way
            counts &= ~np.array([given.is_metal(atom) for atom in neighbours], dtype=bool)
        lengths = np.linalg.norm(bonds[counts], axis=1)
        heavy = bonds[counts] / np.maximum(lengths[:, None], 1e-9)
        is_flat = len(heavy) == 3 and np.linalg.norm(heavy.sum(axis=0)) < 0.5
        is_unsaturated = is_flat or (len(heavy) == 2 and lengths.mean() < _SINGLE_BONDS)

        is_apart = ~own & ~(np.isin(others, neighbours) & (distances < 2))
        rules = given.rules.pairs[kinds[np.argmax(given.is_hydrogen)], kinds[others[is_apart]]]
        limits = np.maximum(rules["contact"], rules["shortest"]) + _CLEARANCE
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

    def _around(self, atom: int) -> tuple[NDArray[np.intp], _Vectors]:
        """The atoms that are there together with it, and the vector to each."""
        pairs = self._near[(self._near["i"] == atom) | (self._near["j"] == atom)]
        is_first = pairs["i"] == atom
        vectors = self._sites.vectors(pairs) * np.where(is_first, 1, -1)[:, None]
        return np.where(is_first, pairs["j"], pairs["i"]).astype(np.intp), vectors

    @cached_property
    def _near(self) -> NDArray[Any]:
        sites = self._sites
        pairs = self._search.pairs_closer_than(sites, np.full((len(sites.species),) * 2, _REACH))
        return pairs[present_together(sites, pairs)] if sites.is_disordered else pairs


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
