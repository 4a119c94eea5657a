"""The empty space among atoms, on a grid: what a liquid could fill, and what is a closed cage."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray
from scipy import ndimage

from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.components import join
from bumpcheck._kernels.moving.clearance import clearances
from bumpcheck._kernels.pairs.tally import PAIR

_Points = NDArray[np.float64]

_SPACING, _MOST_POINTS = 0.85, 4_000_000  # Å
_PASSAGE = 1.8  # Å from every atom: a six-ring of carbon is narrower, and that of a zeolite wider
_ROOM_FOR_AN_ATOM = 2.0  # Å from every atom
_FARTHEST_IN_A_CAGE = 4.0  # Å; a larger cage is covered with several balls
_PROBE = 1.4  # Å, the radius of a water
_SKIN_OF_A_METAL = 0.45  # Å beyond its covalent radius
_SMALLEST_CAGE = 20  # atoms
_CORNERS = np.indices((2, 2, 2)).reshape(3, -1).T


class Voids:
    """The sites are taken as periodic. No distance beyond `farthest` is measured."""

    def __init__(self, sites: Sites, farthest: float = _PASSAGE + 0.01) -> None:
        self._sites, self._inverse = sites, np.linalg.inv(sites.cell)
        edges = np.linalg.norm(sites.cell, axis=1)
        spacing = max(_SPACING, np.cbrt(edges.prod() / _MOST_POINTS))
        self._shape = np.ceil(edges / spacing).astype(np.intp)
        self._distances = self._clearances(np.zeros(len(sites)), farthest)
        self._is_caged = _are_enclosed(self._distances > _PASSAGE)

    def has_room(self, points: _Points) -> NDArray[np.bool_]:
        """Whether an atom could be near each point, and not in a cage."""
        places = self._places(points)
        return (self._distances[places] > _PASSAGE) & ~self._is_caged[places]

    def is_caged(self, points: _Points) -> NDArray[np.bool_]:
        """Whether any of the eight grid points around each is in a cage."""
        lowest = np.floor(points @ self._inverse * self._shape).astype(np.intp)
        corners = (lowest + _CORNERS[:, None]) % self._shape
        return self._is_caged[tuple(corners.T)].any(axis=1)

    def is_free(self, points: _Points) -> NDArray[np.bool_]:
        """Whether a probe that rolls over the atoms, outside the cages, can cover each point."""
        return self._is_covered[self._places(points)]

    def cages(self) -> tuple[_Points, NDArray[np.float64]]:
        """The centres and radii of balls that cover the insides of the cages."""
        places = np.argwhere(self._is_caged & (self._distances > _ROOM_FOR_AN_ATOM - _SPACING / 2))
        points, radii = places / self._shape @ self._sites.cell, self._distances[tuple(places.T)]
        chosen, is_left = [], np.ones(len(points), dtype=bool)
        for point in np.argsort(-radii).tolist():
            if is_left[point]:
                chosen.append(point)
                is_left &= np.linalg.norm(points - points[point], axis=1) > radii[point] - _SPACING
        return points[chosen], radii[chosen].astype(float)

    @cached_property
    def _is_covered(self) -> NDArray[np.bool_]:
        names = [elements_on(name)[0] for name in self._sites.species]
        radii = [
            VAN_DER_WAALS.get(name, ELEMENTS[name].single + _SKIN_OF_A_METAL) for name in names
        ]
        gaps = self._clearances(np.array(radii)[self._sites.kinds], _PROBE + _SPACING)
        is_centre = (gaps > _PROBE) & ~self._is_caged
        # A ball at a point near the surface reaches as far as that point is from the surface.
        near = np.argwhere(is_centre & (gaps < _PROBE + _SPACING))
        reaches = np.ascontiguousarray(gaps[tuple(near.T)], dtype=float)
        beyond = clearances(near / self._shape, reaches, self._sites.cell, self._shape, 0.01)
        return is_centre | (beyond < 0)

    def _clearances(self, radii: NDArray[np.float64], most: float) -> NDArray[np.float32]:
        fractions = self._sites.positions @ self._inverse
        return clearances(fractions, radii, self._sites.cell, self._shape, most)

    def _places(self, points: _Points) -> tuple[NDArray[np.intp], ...]:
        return tuple(
            (np.rint(points @ self._inverse * self._shape).astype(np.intp) % self._shape).T
        )


def cages_of(molecule: Sites) -> tuple[_Points, NDArray[np.float64]]:
    """As `Voids.cages`, for a whole molecule with nothing around it."""
    if len(molecule) < _SMALLEST_CAGE:
        return np.empty((0, 3)), np.empty(0)
    corner = molecule.positions.min(axis=0) - _FARTHEST_IN_A_CAGE
    cell = np.diag(np.ptp(molecule.positions, axis=0) + 2 * _FARTHEST_IN_A_CAGE)
    boxed = Sites(molecule.positions - corner, cell, molecule.pbc, molecule.kinds, molecule.species)
    centres, radii = Voids(boxed, _FARTHEST_IN_A_CAGE).cages()
    return centres + corner, radii


def _are_enclosed(is_open: NDArray[np.bool_]) -> NDArray[np.bool_]:
    """The open points that have no way through the crystal, provided that some others have."""
    labels, count = ndimage.label(is_open)
    links = []
    for axis in range(3):
        last, first = labels.take(-1, axis).ravel(), labels.take(0, axis).ravel()
        keys = np.unique((last.astype(np.int64) * (count + 1) + first)[(last > 0) & (first > 0)])
        pairs = np.zeros(len(keys), PAIR)
        pairs["i"], pairs["j"] = np.divmod(keys, count + 1)
        pairs["image"][:, axis] = 1
        links.append(pairs)
    pairs = np.concatenate(links)
    roots, cells = join(count + 1, pairs)
    closes = (cells[pairs["i"]] + pairs["image"] != cells[pairs["j"]]).any(axis=1)
    is_endless = np.isin(roots, roots[pairs["i"][closes]])
    return is_open & ~is_endless[labels] & closes.any()
