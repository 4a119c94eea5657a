"""Parts of a periodic cell. Each tells how deep a point lies behind each of its walls."""

from dataclasses import dataclass
from itertools import product
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.geometry import minimum_image

_Points = NDArray[np.float64]
Triple = tuple[float, float, float]

_ROUNDING = 1e-6  # Å
_NEIGHBOURS = np.array(list(product((0, -1, 1), repeat=3)))
_LATTICE_STEPS = np.array(sorted(product(range(-4, 5), repeat=3), key=np.linalg.norm)[1:])
_PARALLEL = 2e-3  # radians


class Wall(NamedTuple):
    depths: NDArray[np.float64]  # for each point; negative on the wrong side
    normals: _Points  # unit vectors, in which the depth grows


class Block(NamedTuple):
    """The points corner + fractions @ edges, no two of which are images of each other."""

    corner: _Points
    edges: _Points

    @property
    def volume(self) -> float:
        return abs(np.linalg.det(self.edges))


class Shape(Protocol):
    def bounds(self, cell: _Points) -> Block: ...

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        """A point is inside if it is behind all of them."""


def depths_in(shape: Shape, points: _Points, cell: _Points) -> NDArray[np.float64]:
    return np.min([wall.depths for wall in shape.walls(points, cell)], axis=0)


@dataclass(frozen=True)
class Layer:
    axis: str
    low: float
    high: float

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        reciprocal = np.linalg.inv(cell)[:, "abc".index(self.axis)]
        period = 1 / np.linalg.norm(reciprocal)
        heights = points @ reciprocal * period - (self.low + self.high) / 2
        heights -= period * np.round(heights / period)
        half = (self.high - self.low) / 2
        return [
            _between(
                heights, half if 2 * half < period - _ROUNDING else np.inf, reciprocal * period
            )
        ]

    def bounds(self, cell: _Points) -> Block:
        axis, edges = "abc".index(self.axis), cell.copy()
        per_height = np.linalg.norm(np.linalg.inv(cell)[:, axis])
        edges[axis] *= min((self.high - self.low) * per_height, 1)
        return Block(cell[axis] * self.low * per_height, edges)

    def __str__(self) -> str:
        return f"Region.layer({self.axis!r}, {self.low:g}, {self.high:g})"


@dataclass(frozen=True)
class Sphere:
    centre: Triple
    radius: float

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        return [_around(minimum_image(points - self.centre, cell)[0], self.radius)]

    def bounds(self, cell: _Points) -> Block:
        return _if_small(np.array(self.centre) - self.radius, np.full(3, 2 * self.radius), cell)

    def __str__(self) -> str:
        return f"Region.sphere({list(self.centre)}, {self.radius:g})"


@dataclass(frozen=True)
class Cylinder:
    point: Triple
    direction: Triple
    radius: float

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        step = _lattice_step_along(np.array(self.direction), cell)
        if step is None:
            raise ValueError(
                f"the direction of {self} is no short vector of the cell, so the cylinder would "
                "not meet itself across the boundary"
            )
        axis = step @ cell / np.linalg.norm(step @ cell)
        # Seen along the axis, the images form a plane lattice.
        others = _completing(step) @ cell
        plane = np.vstack([others - np.outer(others @ axis, axis), axis])
        offsets = points - self.point
        offsets -= np.outer(offsets @ axis, axis)
        return [_around(minimum_image(offsets, plane, [True, True, False])[0], self.radius)]

    def bounds(self, cell: _Points) -> Block:
        return whole(cell)

    def __str__(self) -> str:
        return f"Region.cylinder({list(self.point)}, {list(self.direction)}, {self.radius:g})"


@dataclass(frozen=True)
class Box:
    low: Triple
    high: Triple

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        halves = (np.array(self.high) - self.low) / 2
        offsets = minimum_image(points - self.low - halves, cell)[0]
        for axis, direction in enumerate(np.eye(3)):  # one that meets its image has no wall there
            step = _lattice_step_along(direction, cell)
            if step is not None and np.linalg.norm(step @ cell) < 2 * halves[axis] + _ROUNDING:
                halves[axis] = np.inf
        nearest, best = offsets, (halves - abs(offsets)).min(axis=1)
        for shift in _NEIGHBOURS[1:] @ cell if np.any(cell - np.diag(cell.diagonal())) else ():
            depths = (halves - abs(nearest + shift)).min(axis=1)
            offsets = np.where((depths > best)[:, None], nearest + shift, offsets)
            best = np.maximum(best, depths)
        return [_between(offsets[:, k], halves[k], np.eye(3)[k]) for k in range(3)]

    def bounds(self, cell: _Points) -> Block:
        return _if_small(np.array(self.low), np.subtract(self.high, self.low), cell)

    def __str__(self) -> str:
        return f"Region.box({list(self.low)}, {list(self.high)})"


@dataclass(frozen=True)
class Outside:
    shape: Shape

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        depths, normals = map(np.array, zip(*self.shape.walls(points, cell), strict=True))
        easiest = depths.argmin(axis=0), np.arange(len(points))
        return [Wall(-depths[easiest], -normals[easiest])]

    def bounds(self, cell: _Points) -> Block:
        return whole(cell)

    def __str__(self) -> str:
        return f"~{self.shape}"


@dataclass(frozen=True)
class Overlap:
    first: Shape
    second: Shape

    def walls(self, points: _Points, cell: _Points) -> list[Wall]:
        return self.first.walls(points, cell) + self.second.walls(points, cell)

    def bounds(self, cell: _Points) -> Block:
        return min(self.first.bounds(cell), self.second.bounds(cell), key=lambda each: each.volume)

    def __str__(self) -> str:
        return f"({self.first} & {self.second})"


def whole(cell: _Points) -> Block:
    return Block(np.zeros(3), cell)


def _if_small(corner: _Points, sides: _Points, cell: _Points) -> Block:
    spans = sides @ abs(np.linalg.inv(cell))  # in fractional coordinates
    return Block(corner, np.diag(sides)) if spans.max() <= 1 else whole(cell)


def _between(heights: NDArray[np.float64], half: float, normal: _Points) -> Wall:
    return Wall(half - abs(heights), np.outer(np.where(heights > 0, -1, 1), normal))


def _around(offsets: _Points, radius: float) -> Wall:
    distances = np.sqrt(np.einsum("ij,ij->i", offsets, offsets))
    return Wall(radius - distances, -offsets / np.maximum(distances, _ROUNDING)[:, None])


def _lattice_step_along(direction: _Points, cell: _Points) -> NDArray[np.int64] | None:
    vectors = _LATTICE_STEPS @ cell
    cosines = vectors @ direction / (np.linalg.norm(vectors, axis=1) * np.linalg.norm(direction))
    return next(iter(_LATTICE_STEPS[cosines > np.cos(_PARALLEL)]), None)


def _completing(step: NDArray[np.int64]) -> NDArray[np.int64]:
    """Two lattice vectors that make a basis with it."""
    for second in _LATTICE_STEPS:
        thirds = _LATTICE_STEPS[abs(_LATTICE_STEPS @ np.cross(step, second)) == 1]
        if len(thirds):
            return np.array([second, thirds[0]])
    raise AssertionError("the shortest step along a line is part of a basis")
