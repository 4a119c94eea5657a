"""evaluate_batch: many structures at once, as arrays."""

from dataclasses import dataclass
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._api.potential import PotentialOrFormula, base_potential, is_formula
from bumpcheck._base.checks import true_or_false
from bumpcheck._base.faces import public
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.batches import evaluate
from bumpcheck._core.search import PairSearch
from bumpcheck._kernels.inputs import Batch


@public
@dataclass(frozen=True, eq=False)
class BatchResult:
    """What `evaluate_batch` found. The last three are None without `gradients`.

    Attributes:
        score: The paper's B for each structure, from 0 (no bumps) to 1.
        n_bumps: The number of bumps in each.
        energy: That of `BumpCalculator(shape="smooth")` for each, in eV.
        forces: On each atom, in eV/Å. They are Cartesian, also for fractional positions.
        stress: A 3×3 matrix for each structure, in eV/Å³; NaN if its cell has no volume.
    """

    score: NDArray[np.float64]
    n_bumps: NDArray[np.intp]
    energy: NDArray[np.float64] | None = None
    forces: NDArray[np.float64] | None = None
    stress: NDArray[np.float64] | None = None


@public
def evaluate_batch(
    numbers: ArrayLike,
    positions: ArrayLike,
    cells: ArrayLike,
    counts: ArrayLike,
    potential: PotentialOrFormula | None = None,
    *,
    pbc: ArrayLike = True,
    fractional: bool = False,
    gradients: bool = False,
    threads: int | None = None,
) -> BatchResult:
    """Score ordered structures whose atoms follow each other in one array.

    Args:
        numbers: The atomic number of each atom.
        positions: A row for each atom, in Å, as float32 or float64.
        cells: A 3×3 matrix for each structure, with the cell vectors as rows.
        counts: The number of atoms in each structure.
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        pbc: One flag, one for each axis, or a row of three for each structure.
        fractional: The positions are in fractions of the cell vectors.
        gradients: Also work out the energy, the forces and the stress.
        threads: The most threads to use on a large batch; None for every core.

    Raises:
        ValueError: For bad input, with the index of the structure.
    """
    search = PairSearch(base_potential(potential), threads=threads)
    numbers, counts = _whole_numbers(numbers, "numbers"), _whole_numbers(counts, "counts")
    batch = Batch(
        numbers,
        _checked_positions(positions, len(numbers)),
        _starts(counts, len(numbers)),
        _checked_cells(cells, len(counts)),
        _checked_pbc(pbc, len(counts)),
        true_or_false(fractional, "fractional"),
    )
    analysis = Analysis(search, by_composition=is_formula(potential))
    return BatchResult(*evaluate(batch, analysis, true_or_false(gradients, "gradients")))


def _real_array(values: ArrayLike, name: str) -> NDArray[Any]:
    try:
        array = np.asarray(values)
    except ValueError:
        raise ValueError(f"{name} must be one array, with the structures concatenated") from None
    if array.dtype.kind not in "iuf":
        raise ValueError(f"{name} must hold real numbers, not {array.dtype}")
    return array


def _whole_numbers(values: ArrayLike, name: str) -> NDArray[np.intp]:
    array = _real_array(values, name)
    if array.ndim != 1:
        raise ValueError(f"{name} must have one dimension, not the shape {array.shape}")
    if array.dtype.kind == "f":
        for index in np.flatnonzero((array != array.round()) | (abs(array) > 2.0**53))[:1]:
            raise ValueError(f"{name}[{index}] is {array[index]}, which is no whole number")
    return np.ascontiguousarray(array, np.intp)


def _starts(counts: NDArray[np.intp], n_atoms: int) -> NDArray[np.intp]:
    for index in np.flatnonzero((counts < 0) | (counts > n_atoms))[:1]:
        raise ValueError(f"structure {index} cannot have {counts[index]:,} of {n_atoms:,} atoms")
    starts = np.zeros(len(counts) + 1, np.intp)
    np.cumsum(counts, out=starts[1:])
    if starts[-1] != n_atoms:
        raise ValueError(f"counts adds up to {starts[-1]:,} atoms, but numbers has {n_atoms:,}")
    return starts


def _checked_positions(positions: ArrayLike, n_atoms: int) -> NDArray[Any]:
    array = _real_array(positions, "positions")
    if array.shape != (n_atoms, 3) and (n_atoms or array.size):
        raise ValueError(f"positions must have the shape ({n_atoms}, 3), not {array.shape}")
    precision = np.float32 if array.dtype == np.float32 else np.float64
    return np.ascontiguousarray(array, precision).reshape(n_atoms, 3)


def _checked_cells(cells: ArrayLike, count: int) -> NDArray[np.float64]:
    array = _real_array(cells, "cells")
    if array.shape not in ((count, 3, 3), (3 * count, 3)) and (count or array.size):
        raise ValueError(f"cells must have the shape ({count}, 3, 3), not {array.shape}")
    return np.ascontiguousarray(array, float).reshape(count, 3, 3)


def _checked_pbc(pbc: ArrayLike, count: int) -> NDArray[np.bool_]:
    array = np.asarray(pbc)
    if array.dtype.kind not in "biu" or array.shape not in ((), (3,), (count, 3)):
        raise ValueError(f"pbc must be one flag, three, or {count} rows of three, not {pbc!r:.60}")
    return np.broadcast_to(array.astype(bool), (count, 3))
