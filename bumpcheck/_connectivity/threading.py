"""The rings of molecules, and the bonds of other molecules that pass through them."""

from collections import defaultdict
from dataclasses import replace
from functools import lru_cache
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._connectivity.molecules import FREE, Molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.components import join

# In atoms. A rotaxane's ring is larger, and so are the windows of a zeolite.
_LARGEST_RING, _LARGEST_IN_A_HOST = 20, 12
_SMALL_RING = 8  # a hydrogen may dip into a larger one
_MOST_VISITS = 2000  # in the search for one ring; only a cage of clusters needs more

_Place: TypeAlias = tuple[int, int, int, int]  # an atom, and the cell that it is in


class Threading:
    def __init__(self, sites: Sites, molecules: Molecules, bonds: NDArray[Any]) -> None:
        """The molecules must be whole as the sites stand, and `bonds` their covalent bonds."""
        self._molecules = molecules
        self._bonds = bonds[molecules.numbers[bonds["i"]] != FREE]
        is_hydrogen = np.array([elements_on(name) == ["H"] for name in sites.species], dtype=bool)
        ends = np.column_stack([self._bonds["i"], self._bonds["j"]])
        self._is_light = is_hydrogen[sites.kinds[ends]].any(axis=1)
        rings = _rings(self._bonds[~self._is_light], molecules)
        # Padded with the first corner, which closes each ring and adds only empty triangles.
        width = max(map(len, rings), default=0) + 1
        padded = [ring + ring[:1] * (width - len(ring)) for ring in rings]
        self._corners = np.array(padded, dtype=np.intp).reshape(len(rings), width, 4)
        self._sizes = np.array([len(ring) for ring in rings], dtype=np.intp)

    def threaded(self, sites: Sites, search: PairSearch) -> NDArray[np.intp]:
        """A row for each bond that passes through a ring: an atom of the ring, and of the bond."""
        if not len(self._sizes):
            return np.empty((0, 2), dtype=np.intp)
        corners = sites.positions[self._corners[:, :, 0]] + self._corners[:, :, 1:] @ sites.cell
        is_corner = np.arange(corners.shape[1]) < self._sizes[:, None]
        centres = (corners * is_corner[:, :, None]).sum(axis=1) / self._sizes[:, None]
        corners -= centres[:, None]
        halves = sites.vectors(self._bonds) / 2
        middles = sites.positions[self._bonds["i"]] + halves

        reach = np.linalg.norm(corners, axis=2).max() + np.linalg.norm(halves, axis=1).max()
        kinds = np.repeat([0, 1], [len(centres), len(middles)])
        points = replace(sites, positions=np.vstack([centres, middles]), kinds=kinds)
        near = search.pairs_closer_than(points, np.array([[1e-9, reach], [reach, 1e-9]]))
        near = near[kinds[near["i"]] != kinds[near["j"]]]
        ring, bond = near["i"], near["j"] - len(centres)

        pairs = near.copy()
        pairs["i"], pairs["j"] = self._corners[ring, 0, 0], self._bonds["i"][bond]
        matters = ~self._molecules.hold(pairs)
        matters &= ~self._is_light[bond] | (self._sizes[ring] <= _SMALL_RING)
        ring, bond, pairs = ring[matters], bond[matters], pairs[matters]
        pairs = pairs[_crosses(corners[ring], points.vectors(near[matters]), halves[bond])]
        return np.column_stack([pairs["i"], pairs["j"]]).astype(np.intp)


def _crosses(
    corners: NDArray[np.float64], middles: NDArray[np.float64], halves: NDArray[np.float64]
) -> NDArray[np.bool_]:
    """Whether each segment meets a triangle from its ring's centre, the origin, to an edge."""
    a, b = corners[:, :-1], corners[:, 1:]
    middles, halves = middles[:, None], halves[:, None]
    normals = np.cross(a, b)
    rise = (normals * halves).sum(axis=2)
    is_steep = abs(rise) > 1e-9
    rise[~is_steep] = 1
    # The point at which the line meets the plane, as a share of a, of b and of the segment.
    moment = np.cross(middles, halves)
    of_a, of_b = -(moment * b).sum(axis=2) / rise, (moment * a).sum(axis=2) / rise
    along = (normals * middles).sum(axis=2) / rise
    is_inside = (of_a > -1e-9) & (of_b > -1e-9) & (of_a + of_b <= 1)
    return (is_steep & is_inside & (abs(along) <= 1 + 1e-9)).any(axis=1)


def _rings(bonds: NDArray[Any], molecules: Molecules) -> list[list[_Place]]:
    """The smallest through each bond. Molecules that are bonded alike are searched only once."""
    n_atoms = len(molecules.numbers)
    parts = join(n_atoms, bonds)[0]
    n_bonds = np.bincount(parts[bonds["i"]], minlength=n_atoms)
    has_ring = n_bonds >= np.bincount(parts, minlength=n_atoms)
    bonds = bonds[has_ring[parts[bonds["i"]]]]
    firsts = parts[bonds["i"]]
    rows = np.column_stack([bonds["i"] - firsts, bonds["j"] - firsts, bonds["image"]])
    edges = defaultdict(list)
    for first, row in zip(firsts.tolist(), rows.tolist(), strict=True):
        edges[first].append(tuple(row))

    rings = []
    for first, own in edges.items():
        largest = _LARGEST_IN_A_HOST if molecules.is_endless[first] else _LARGEST_RING
        for ring in _rings_among(tuple(sorted(own)), largest):
            rings.append([(atom + first, a, b, c) for atom, a, b, c in ring])
    return rings


@lru_cache(maxsize=32)
def _rings_among(edges: tuple[tuple[int, ...], ...], largest: int) -> list[list[_Place]]:
    neighbours = defaultdict(list)
    for i, j, a, b, c in edges:
        neighbours[i].append((j, a, b, c))
        neighbours[j].append((i, -a, -b, -c))
    rings = {}
    for i, j, a, b, c in edges:
        ring = _shortest_detour(neighbours, (i, 0, 0, 0), (j, a, b, c), largest)
        if ring:
            _, a, b, c = min(ring)
            rings[frozenset((atom, x - a, y - b, z - c) for atom, x, y, z in ring)] = ring
    return list(rings.values())


def _shortest_detour(
    neighbours: dict[int, list[_Place]], start: _Place, end: _Place, largest: int
) -> list[_Place]:
    """From start to end by other bonds than the one between them; empty if it is too long."""
    paths = {start: [start]}
    waiting = [start]
    for place in waiting:
        if len(paths[place]) == largest or len(waiting) > _MOST_VISITS:
            break
        for atom, a, b, c in neighbours[place[0]]:
            step = atom, place[1] + a, place[2] + b, place[3] + c
            if step not in paths and (place, step) != (start, end):
                paths[step] = [*paths[place], step]
                waiting.append(step)
        if end in paths:
            return paths[end]
    return []
