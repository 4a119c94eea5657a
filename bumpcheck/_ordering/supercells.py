"""Supercells, and the smallest one that has room for a formula."""

from collections.abc import Sequence
from dataclasses import replace
from itertools import product
from numbers import Integral
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import whole_number
from bumpcheck._core.sites import Sites

Repeats: TypeAlias = tuple[int, int, int]

MOST_CELLS = 64
_NEARLY_WHOLE = 0.06  # of a fragment


def checked_repeats(supercell: Any) -> Repeats | None:
    if supercell is None:
        return None
    listed = [supercell] * 3 if isinstance(supercell, Integral) else supercell
    if not isinstance(listed, Sequence | np.ndarray) or len(listed) != 3:
        raise ValueError(f"supercell must be one whole number or three, not {supercell!r:.60}")
    a, b, c = (whole_number(each, "each repeat of a supercell") for each in listed)
    return a, b, c


def refuse_open_axes(repeats: Repeats, pbc: NDArray[np.bool_]) -> None:
    for axis, count, is_periodic in zip("abc", repeats, pbc, strict=True):
        if count > 1 and not is_periodic:
            raise ValueError(
                f"the structure is not periodic along {axis}, so it cannot be repeated"
            )


def tiled(sites: Sites, repeats: Repeats) -> tuple[Sites, NDArray[np.intp]]:
    """The supercell, and for each of its atoms the one that it repeats."""
    shifts = np.indices(repeats).reshape(3, -1).T @ sites.cell
    origins = np.tile(np.arange(len(sites)), len(shifts))
    positions = (shifts[:, None] + sites.positions).reshape(-1, 3)
    cell = sites.cell * np.array(repeats)[:, None]
    return replace(sites.without_listing().select(origins), positions=positions, cell=cell), origins


def cells_needed(amounts: list[float]) -> int | None:
    """The fewest that hold a whole number of each kind of fragment. None if that is too many."""
    multiples = np.outer(np.arange(1, MOST_CELLS + 1), amounts)
    is_whole = (abs(multiples - multiples.round()) < _NEARLY_WHOLE).all(axis=1)
    return int(is_whole.argmax()) + 1 if is_whole.any() else None


def compact_repeats(count: int, sites: Sites) -> Repeats:
    """The way to take so many cells that leaves the longest edge shortest."""
    edges = np.linalg.norm(sites.cell, axis=1)
    factors = [
        [n for n in range(1, count + 1) if count % n == 0] if each else [1] for each in sites.pbc
    ]
    shapes = [(a, b, c) for a, b, c in product(*factors) if a * b * c == count]
    return min(shapes, key=lambda shape: sorted(edges * shape, reverse=True))
