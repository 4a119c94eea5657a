"""Region: where in a cell `pack` may put a molecule."""

from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from bumpcheck._base.checks import one_of, positive_number, real_number
from bumpcheck._base.faces import Face, core_of, public
from bumpcheck._building import regions

_LARGEST = 1e6  # Å


@public
class Region(Face[regions.Shape]):
    """A part of a periodic cell, with its images. Lengths are Cartesian, in Å.

    Make one with `layer`, `sphere`, `cylinder` or `box`. `~a` is the outside of a region, and
    `a & b` the overlap of two.
    """

    def __init__(self) -> None:
        raise TypeError("make a Region with Region.layer, .sphere, .cylinder or .box")

    @classmethod
    def layer(cls, axis: str, low: float, high: float) -> Self:
        """Between two heights above the plane of the other two axes; `axis` is "a", "b" or "c"."""
        low, high = (real_number(each, "a height", -_LARGEST, _LARGEST) for each in (low, high))
        if low >= high:
            raise ValueError(f"a layer needs its lower height first, not {low:g} and {high:g}")
        return cls._of(regions.Layer(one_of(axis, "the axis", ["a", "b", "c"]), low, high))

    @classmethod
    def sphere(cls, centre: ArrayLike, radius: float) -> Self:
        """Within `radius` of a point."""
        return cls._of(regions.Sphere(_triple(centre, "the centre"), _radius(radius)))

    @classmethod
    def cylinder(cls, point: ArrayLike, direction: ArrayLike, radius: float) -> Self:
        """Within `radius` of an endless line, whose direction must be that of a cell vector or of
        a short sum of them."""
        along = _triple(direction, "the direction")
        if not any(along):
            raise ValueError("the direction of a cylinder cannot be zero")
        return cls._of(regions.Cylinder(_triple(point, "the point"), along, _radius(radius)))

    @classmethod
    def box(cls, low: ArrayLike, high: ArrayLike) -> Self:
        """Between two corners, with its edges along x, y and z."""
        first, last = _triple(low, "a corner"), _triple(high, "a corner")
        if not np.less(first, last).all():
            raise ValueError(f"a box needs its lowest corner first, not {first} and {last}")
        return cls._of(regions.Box(first, last))

    def __invert__(self) -> Self:
        shape = self._core
        return self._of(
            shape.shape if isinstance(shape, regions.Outside) else regions.Outside(shape)
        )

    def __and__(self, other: "Region") -> Self:
        if not isinstance(other, Region):
            return NotImplemented
        return self._of(regions.Overlap(self._core, core_of(other)))

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Region) and core_of(other) == self._core

    def __hash__(self) -> int:
        return hash(self._core)

    def __repr__(self) -> str:
        return str(self._core)

    @classmethod
    def _of(cls, shape: regions.Shape) -> Self:
        region = object.__new__(cls)
        region._core = shape
        return region


def _radius(radius: float) -> float:
    return positive_number(radius, "the radius", _LARGEST)


def _triple(values: Any, what: str) -> regions.Triple:
    if isinstance(values, str) or not hasattr(values, "__len__") or len(values) != 3:
        raise ValueError(f"{what} must be three numbers, not {values!r:.60}")
    x, y, z = (real_number(value, f"each part of {what}", -_LARGEST, _LARGEST) for value in values)
    return x, y, z
