"""Supercells, and the smallest one that has room for a formula."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product
from numbers import Integral
from typing import Any, Literal, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import whole_number
from bumpcheck._core.sites import Sites
from bumpcheck._ordering.populations import TOLERANCE, Populations

Repeats: TypeAlias = tuple[int, int, int]

MOST_CELLS = 64
MOST_ATOMS = 800  # in a supercell that is chosen, unless the user says
_WELL_SHAPED = 2.5  # its longest edge over its shortest, unless the cell is worse
_NEARLY_WHOLE = 0.06  # of a fragment


def checked_repeats(supercell: Any) -> Repeats | Literal["auto"] | None:
    if supercell is None:
        return None
    if isinstance(supercell, str) and supercell == "auto":
        return "auto"
    listed = [supercell] * 3 if isinstance(supercell, Integral) else supercell
    if isinstance(listed, str) or not isinstance(listed, Sequence | np.ndarray) or len(listed) != 3:
        raise ValueError(
            f"supercell must be 'auto', one whole number or three, not {supercell!r:.60}"
        )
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


def likely_repeats(populations: Populations, sites: Sites, most_atoms: int) -> Iterator[Repeats]:
    """The supercells that have room for the formula, the well-shaped and small ones first.

    Those that keep every element and are neutral come before the others. The last is the nearest.
    """
    amounts, edges = populations.amounts, np.linalg.norm(sites.cell[sites.pbc], axis=1)
    most = max(int(most_atoms // amounts.sum()), 1) if sites.pbc.any() else 1
    longest = max(_WELL_SHAPED, edges.max() / edges.min()) + 1e-6 if sites.pbc.any() else 1
    rest = []
    for count in range(1, most + 1):
        repeats = compact_repeats(count, sites)
        lengths = edges * np.array(repeats)[sites.pbc]
        is_ill_shaped = count > 1 and lengths.max() / lengths.min() > longest
        tolerance = TOLERANCE * count * amounts.sum()
        rounding = abs(count * amounts - np.rint(count * amounts).clip(amounts > 0)).max()
        is_last_resort = count == most or (2 * count >= most and not is_ill_shaped)
        if rounding > tolerance and not is_last_resort:
            continue
        counts = populations.counts(count)
        whole = populations.amounts_with(counts, count)
        error = abs(whole - count * amounts).max() / tolerance
        flaws = not whole[amounts > 0].all(), error > 1, not populations.are_whole(counts, count)
        if any(flaws) or is_ill_shaped:
            rest.append(((*flaws, is_ill_shaped, max(error, 1), count), repeats))
        else:
            yield repeats
    yield from (repeats for _, repeats in sorted(rest))
