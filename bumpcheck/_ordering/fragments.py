"""The open atoms, in fragments that stay or go as a whole.

What the file lists together is joined at once. Where that would join atoms that cannot be there
together, or the file says nothing, links are made one by one, the likeliest first.
"""

import re
from collections import defaultdict
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import CAGE_FORMERS, most_bonds
from bumpcheck._core.disorder import FULL, ROUNDING
from bumpcheck._kernels.bonding.components import join
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.conflicts import Conflicts
from bumpcheck._ordering.neighbours import CandidateBonds

FIXED = -1

# Differences of occupancy: by rounding, and between atoms of one group that were refined apart.
_SAME_SHARE, _LIKE_SHARE = 1.05 * ROUNDING, 0.13
# Å of misfit in a bond, for each sign that its atoms belong to different alternatives.
_OTHER_COPY, _OTHER_SUFFIX, _OTHER_SHARE = 1.0, 0.2, 2.0
_TETRAHEDRAL = 98, 128  # degrees, as refinements of a disordered group leave it
_SUFFIX = re.compile(r"[0-9]([A-Za-z]?['\"*]*)\)?(?:_\d+)?$")


def fragments_of(
    candidates: CandidateAtoms, near: CandidateBonds, conflicts: Conflicts
) -> NDArray[np.intp]:
    """For each atom its fragment, counted from 0, or FIXED."""
    links, costs = _links(candidates, near, conflicts)
    is_sure = near.in_one_copy(links) & (costs < _OTHER_SHARE * _SAME_SHARE + 0.5)
    is_sure &= _shares_differ_by(candidates, near, links) < _SAME_SHARE
    roots, cells = join(len(candidates.sites), links[is_sure])

    is_torn = np.zeros(len(roots), dtype=bool)
    pairs, triangles = conflicts.pairs, conflicts.triangles
    is_inner = _in_one_image(pairs, cells) & (roots[pairs["i"]] == roots[pairs["j"]])
    is_torn[roots[pairs["i"][is_inner]]] = True
    is_apart = roots[triangles.ends["i"]] != roots[triangles.ends["j"]]
    triples = triangles.atoms[is_apart | _in_one_image(triangles.ends, cells)]
    are_joined = (roots[triples] == roots[triples[:, :1]]) | ~near.is_open[triples]
    is_torn[roots[triples[are_joined.all(axis=1) & near.is_open[triples[:, 0]], 0]]] = True
    if is_torn.any():
        is_sure &= ~is_torn[roots[links["i"]]]
        roots = join(len(roots), links[is_sure])[0]

    is_left = ~is_sure & (roots[links["i"]] != roots[links["j"]])
    if is_left.any() or not candidates.tags.groups[near.is_open].all():
        costs += _OTHER_COPY * ~near.in_one_copy(links)
        joiner = _Joiner(candidates, near, conflicts, roots)
        joiner.link(links[is_left], costs[is_left])
        joiner.close_rings()
        joiner.join_siblings()
        roots = joiner.roots()
    fragments = np.full(len(roots), FIXED)
    fragments[near.is_open] = np.unique(roots[near.is_open], return_inverse=True)[1]
    return fragments


def _in_one_image(pairs: NDArray[Any], cells: NDArray[Any]) -> NDArray[np.bool_]:
    """A fragment that meets its own image is whole all the same: it needs a larger cell."""
    return (cells[pairs["i"]] + pairs["image"] == cells[pairs["j"]]).all(axis=1)


def _links(
    candidates: CandidateAtoms, near: CandidateBonds, conflicts: Conflicts
) -> tuple[NDArray[Any], NDArray[np.float64]]:
    """The pairs of open atoms that may be in one fragment, and what speaks against each."""
    groups = candidates.tags.groups
    by_group = np.concatenate([near.metal_bonds, near.angles.ends, conflicts.group_mates])
    by_group = by_group.take(np.flatnonzero(groups[by_group["i"]] != 0))
    by_group = by_group[near.tags.share_a_group(by_group) & near.in_one_copy(by_group)]
    links = np.concatenate([near.bonds, by_group])
    costs = np.append(np.minimum(near.misfits, 0.4), np.full(len(by_group), 0.45))
    chosen = np.flatnonzero(near.is_open[links["i"]] & near.is_open[links["j"]])
    links, costs = links.take(chosen), costs[chosen]

    i, j = links["i"], links["j"]
    is_to_parent = (near.parents[i] == j) | (near.parents[j] == i)
    differences = _shares_differ_by(candidates, near, links)
    may_join = near.tags.share_a_group(links) | (groups[i] == 0) | (groups[j] == 0) | is_to_parent
    may_join &= differences < np.where(
        is_to_parent | near.tags.share_a_group(links), _LIKE_SHARE, _SAME_SHARE
    )
    may_join &= (groups[i] >= 0) | near.in_one_copy(links) | is_to_parent
    costs = np.where(is_to_parent, -_OTHER_COPY, costs + _OTHER_SHARE * differences)
    return links[may_join], costs[may_join]


def _shares_differ_by(
    candidates: CandidateAtoms, near: CandidateBonds, links: NDArray[Any]
) -> NDArray[np.float64]:
    """Nothing, for an atom that is given as whole: its occupancy was just not set."""
    first, second = candidates.occupancies[links["i"]], candidates.occupancies[links["j"]]
    return abs(first - second) * (np.maximum(first, second) < FULL)


class _Joiner:
    """Joins fragments unless that would put a conflict, or a bond too many, inside one."""

    def __init__(
        self,
        candidates: CandidateAtoms,
        near: CandidateBonds,
        conflicts: Conflicts,
        roots: NDArray[np.intp],
    ) -> None:
        self._candidates, self._near, self._roots = candidates, near, roots.tolist()
        self._is_open = near.is_open.tolist()
        self._members, self._conflicts = defaultdict(list), defaultdict(list)
        for atom in np.flatnonzero(near.is_open).tolist():
            self._members[self._roots[atom]].append(atom)
        pairs = np.column_stack([conflicts.pairs["i"], conflicts.pairs["j"]])
        for atoms in (*pairs.tolist(), *conflicts.triangles.atoms.tolist()):
            atoms = [atom for atom in atoms if self._is_open[atom]]
            for root in {self._roots[atom] for atom in atoms}:
                self._conflicts[root].append(atoms)
        self._bonded = defaultdict(list)
        bonds = near.bonds[near.is_open[near.bonds["i"]] | near.is_open[near.bonds["j"]]]
        for i, j in zip(bonds["i"].tolist(), bonds["j"].tolist(), strict=True):
            self._bonded[i].append(j)
            self._bonded[j].append(i)

    def roots(self) -> NDArray[np.intp]:
        return np.array(self._roots)

    def link(self, links: NDArray[Any], costs: NDArray[np.float64]) -> None:
        ends = list(zip(links["i"].tolist(), links["j"].tolist(), strict=True))
        suffixes = {atom: self._suffix(atom) for pair in ends for atom in pair}
        costs = costs + [_OTHER_SUFFIX * (suffixes[i] != suffixes[j]) for i, j in ends]
        for number in costs.argsort(kind="stable").tolist():
            self._join(*ends[number])

    def close_rings(self) -> None:
        """Two fragments that hang between the same two atoms are the halves of a ring.

        Of a ring in two orientations, the halves that belong together are the farthest apart.
        """
        (ends, centres, *_), near, roots = self._near.angles, self._near, self._roots
        i, j = ends["i"], ends["j"]
        chosen = near.is_open[i] & near.is_open[j] & ~near.is_hydrogen[i] & ~near.is_hydrogen[j]
        chosen &= near.tags.share_a_group(ends) & (
            _shares_differ_by(self._candidates, near, ends) < _SAME_SHARE
        )
        spans: defaultdict[tuple[int, ...], dict[int, float]] = defaultdict(dict)
        for (a, b, _, distance), centre in zip(
            ends[chosen].tolist(), centres[chosen].tolist(), strict=True
        ):
            halves = tuple(sorted((roots[a], roots[b])))
            if (
                len({*halves, roots[centre]}) == 3
                and min(len(self._members[each]) for each in halves) > 1
            ):
                spans[halves][centre] = distance
        rings = [halves for halves, distances in spans.items() if len(distances) > 1]
        for halves in sorted(rings, key=lambda halves: -sum(spans[halves].values())):
            self._join(*halves)

    def join_siblings(self) -> None:
        """Those on one atom whose occupancy tells that they go together, as in a CF3."""
        (ends, centres, degrees, _), near = self._near.angles, self._near
        i, j, shares = ends["i"], ends["j"], self._candidates.occupancies
        chosen = near.is_open[i] & near.is_open[j] & ~near.is_open[centres] & near.in_one_copy(ends)
        chosen &= near.tags.share_a_group(ends) & (abs(shares[i] - shares[j]) < _SAME_SHARE / 10)
        chosen &= (shares[i] > 0.5 + _SAME_SHARE) | (shares[i] < 0.5 - _SAME_SHARE)
        chosen &= (degrees > _TETRAHEDRAL[0]) & (degrees < _TETRAHEDRAL[1]) & ~near.is_hydrogen[i]
        chosen &= ~np.isin(self._candidates.elements[i], CAGE_FORMERS)  # as two Si on one O
        for first, second in zip(i[chosen].tolist(), j[chosen].tolist(), strict=True):
            self._join(first, second)

    def _join(self, first: int, second: int) -> None:
        roots = self._roots
        small, large = sorted(
            (roots[first], roots[second]), key=lambda root: len(self._members[root])
        )
        if small == large:
            return
        both = small, large
        for atoms in self._conflicts[small]:
            if all(roots[atom] in both for atom in atoms) and any(
                roots[atom] == large for atom in atoms
            ):
                return
        for atom in first, second:
            held = [
                other
                for other in self._bonded[atom]
                if roots[other] in both or not self._is_open[other]
            ]
            if len(held) > most_bonds(self._candidates.elements[atom]):
                return
        for atom in self._members[small]:
            roots[atom] = large
        self._members[large] += self._members.pop(small)
        self._conflicts[large] += self._conflicts.pop(small, [])

    def _suffix(self, atom: int) -> str:
        """The A of C12A, or the prime of C12'."""
        found = _SUFFIX.search(self._candidates.sites.label(atom))
        return found[1] if found else ""
