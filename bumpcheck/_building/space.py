"""The space that is open to each kind of molecule: its region, less the host."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._building.regions import Shape, depths_in, whole
from bumpcheck._building.voids import Voids
from bumpcheck._core.sites import Sites

_Points = NDArray[np.float64]

_SAMPLES, _MOST_DRAWS = 6000, 1_000_000  # points
# Steps by these fill a cube more evenly than random points (Roberts's R3 sequence).
_EVEN_STEPS = 1.2207440846 ** -np.arange(1.0, 4)


class Batch(NamedTuple):
    molecule: Sites  # whole
    copies: int
    region: Shape | None = None

    @property
    def arms(self) -> _Points:
        return self.molecule.positions - self.molecule.positions.mean(axis=0)


class Space:
    def __init__(self, host: Sites) -> None:
        """The host, which may be empty, gives the cell."""
        self.host, self.cell = host, host.cell

    @cached_property
    def voids(self) -> Voids:
        return Voids(self.host)

    def free_points(self, region: Shape | None, count: int = _SAMPLES) -> tuple[_Points, float]:
        """An even sample of the region's free space, and its volume."""
        bounds = whole(self.cell) if region is None else region.bounds(self.cell)
        points = (
            bounds.corner
            + (np.modf(np.arange(count)[:, None] * _EVEN_STEPS + 0.5)[0]) @ bounds.edges
        )
        points = points[self.are_inside(points, region)]
        if len(self.host):
            points = points[self.voids.is_free(points)]
        return points, bounds.volume * len(points) / count

    def are_inside(self, points: _Points, region: Shape | None) -> NDArray[np.bool_]:
        if region is None or not len(points):
            return np.ones(len(points), dtype=bool)
        return depths_in(region, points, self.cell) >= 0

    def poses(
        self, region: Shape | None, count: int, generator: np.random.Generator
    ) -> tuple[_Points, _Points]:
        """Centres and turns. To leave out those that cross a wall would thin the liquid there."""
        centres = self._centres(region, count, generator)
        return centres, Rotation.from_quat(generator.normal(size=(count, 4))).as_matrix()

    def _centres(self, region: Shape | None, count: int, generator: np.random.Generator) -> _Points:
        if region is None and not len(self.host):
            return generator.random((count, 3)) @ self.cell
        bounds = whole(self.cell) if region is None else region.bounds(self.cell)
        found, n_drawn = np.empty((0, 3)), 0
        while len(found) < count:
            if n_drawn > _MOST_DRAWS and len(found) < n_drawn / _MOST_DRAWS * 10:
                where = "the free space of the host" if region is None else f"{region}"
                raise UnresolvedBumpsError(f"found no room for any molecule in {where}.")
            size = min(2 * count + 20 + n_drawn, _MOST_DRAWS)
            points, n_drawn = (
                bounds.corner + generator.random((size, 3)) @ bounds.edges,
                n_drawn + size,
            )
            if len(self.host):
                points = points[self.voids.has_room(points)]
            found = np.vstack([found, points[self.are_inside(points, region)]])
        return found[:count]
