"""The symmetry of a cell with thousands of atoms, where spglib's time grows as n² or worse."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray
from scipy.spatial import KDTree

from bumpcheck._connectivity.atoms import joined
from bumpcheck._core.bonding import within
from bumpcheck._core.sites import Sites

_Points = NDArray[np.float64]

_NEIGHBOURS = 16  # whose distances tell an atom beside a defect from the others
_WITNESSES = 3  # atoms that one failed trial adds to those that every later one meets first


class LargeCell:
    """An operator takes each atom to within `tolerance` Å of one of its type."""

    def __init__(self, atoms: Sites, types: NDArray[np.intp], tolerance: float) -> None:
        classes = _by_surroundings(atoms, types, tolerance)
        self._cell, self._classes, self._tolerance = atoms.cell, classes, tolerance
        self._fractions = atoms.positions @ np.linalg.inv(atoms.cell)
        self._edges = np.linalg.norm(atoms.cell, axis=1)
        self._tree = KDTree(self._in_box(self._fractions), boxsize=self._edges)
        self._rarest = np.flatnonzero(classes == np.bincount(classes).argmin())

    def symmetry(self, rotations: _Points) -> tuple[_Points, NDArray[np.intp]]:
        """Given the lattice's rotations: the operators, and the lowest atom of each orbit."""
        anchor, orbits = self._rarest[0], np.arange(len(self._classes))
        untried = self._rarest[1:]
        while len(untried):  # each translation found at least doubles the group
            found = next(self._fitting(np.eye(3), untried), None)
            if found is None:
                break
            target, _, images = found
            orbits = _merged(orbits, images)
            untried = untried[(untried > target) & (orbits[untried] != anchor)]
        shifts = self._fractions[orbits == anchor] - self._fractions[anchor]

        cosets, targets = [], np.unique(orbits[self._rarest])
        for rotation in sorted(rotations, key=lambda turn: not np.array_equal(turn, np.eye(3))):
            found = next(self._fitting(rotation, targets), None)
            if found is not None:
                _, translation, images = found
                orbits = _merged(orbits, images)
                turns = np.broadcast_to(rotation, (len(shifts), 3, 3))
                cosets.append(np.concatenate([turns, (translation + shifts)[:, :, None]], axis=2))
        return np.concatenate(cosets), orbits

    def _fitting(
        self, rotation: _Points, targets: NDArray[np.intp]
    ) -> Iterator[tuple[int, _Points, NDArray[np.intp]]]:
        """For each operator that takes the anchor to a target: that, its shift and the images."""
        turned = self._fractions @ rotation.T
        while len(targets):
            translation = self._fractions[targets[0]] - turned[self._rarest[0]]
            images, fits = self._nearest(turned + translation, self._classes)
            if fits.all():
                yield targets[0], translation, images
            targets = targets[1:]
            for witness in np.flatnonzero(~fits)[:_WITNESSES]:
                points = self._fractions[targets] + turned[witness] - turned[self._rarest[0]]
                targets = targets[self._nearest(points, self._classes[witness])[1]]

    def _nearest(
        self, points: _Points, classes: NDArray[np.intp]
    ) -> tuple[NDArray[np.intp], NDArray[np.bool_]]:
        """The atom nearest to each point, and whether it is near enough and of that class."""
        atoms = self._tree.query(self._in_box(points))[1]
        steps = points - self._fractions[atoms]
        gaps = np.linalg.norm((steps - steps.round()) @ self._cell, axis=1)
        return atoms, (gaps < self._tolerance) & (self._classes[atoms] == classes)

    def _in_box(self, fractions: _Points) -> _Points:
        # Twice, because a tiny negative number modulo the edge is the edge.
        return fractions * self._edges % self._edges % self._edges


def _by_surroundings(sites: Sites, types: NDArray[np.intp], tolerance: float) -> NDArray[np.intp]:
    """Finer classes than the types, so that few atoms can be the image of a rare one."""
    volume = abs(np.linalg.det(sites.cell)) / len(sites)
    reach = min(np.cbrt(_NEIGHBOURS * volume / 3), 5.0)
    near = within(sites, reach)
    ranks = np.arange(len(near.i)) - near.i.searchsorted(near.i)
    distances = np.full((_NEIGHBOURS, len(sites)), reach)
    is_listed = ranks < _NEIGHBOURS
    distances[ranks[is_listed], near.i[is_listed]] = near.distances[is_listed]
    classes = types
    for row in distances:
        # Split only at wide gaps, which no two equivalent atoms can straddle.
        values = np.sort(row)
        edges = values[1:][np.diff(values) > 4 * tolerance]
        keys = classes * (len(edges) + 1) + edges.searchsorted(row, "right")
        classes = np.unique(keys, return_inverse=True)[1]
    return classes


def _merged(orbits: NDArray[np.intp], images: NDArray[np.intp]) -> NDArray[np.intp]:
    atoms = np.arange(len(orbits))
    return joined(len(orbits), np.tile(atoms, 2), np.append(orbits, images))
