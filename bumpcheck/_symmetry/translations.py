"""The smallest cell of which a structure is a supercell, found in a time that is linear."""

import numpy as np
from numpy.typing import NDArray

TOLERANCE = 1e-3  # Å; a file with five decimals repeats an atom more closely
_MOST_CENTRED = 4  # lattice points in a conventional cell


def smaller_cells(
    cell: NDArray[np.float64], shifts: NDArray[np.float64]
) -> list[NDArray[np.float64]]:
    """Those to try, given fractional translations that may repeat the structure, with the zero.

    The axes keep their directions if they can, so that coordinates keep their digits.
    """
    shifts = shifts - shifts.round()
    is_zero = abs(shifts) * np.linalg.norm(cell, axis=1) < TOLERANCE
    repeats = [np.delete(is_zero, axis, axis=1).all(axis=1).sum() for axis in range(3)]
    cells = [cell / np.array(repeats)[:, None]] if np.prod(repeats) > 1 else []
    if len(shifts) > _MOST_CENTRED * np.prod(repeats):
        basis = _primitive(np.round(shifts * len(shifts)).astype(int), len(shifts))
        if np.allclose(np.linalg.inv(basis), np.linalg.inv(basis).round()):
            cells.insert(0, basis @ cell)
    return cells


def _primitive(steps: NDArray[np.intp], count: int) -> NDArray[np.float64]:
    """A triangular basis of the lattice of these steps, which are in units of 1 / count."""
    steps, rows = steps % count, []
    for axis in range(3):
        along = steps[steps[:, axis] > 0]
        rows.append(along[along[:, axis].argmin()] if len(along) else count * np.eye(3)[axis])
        steps = steps[steps[:, axis] == 0]
    return np.array(rows) / count


def repeated_atoms(
    positions: NDArray[np.float64],
    types: NDArray[np.intp],
    cell: NDArray[np.float64],
    pbc: NDArray[np.bool_],
) -> NDArray[np.intp]:
    """For each atom, the first of its type that is at its place in this cell."""
    inverse, classes = np.linalg.inv(cell), types
    for fractions, normal, is_periodic in zip((positions @ inverse).T, inverse.T, pbc, strict=True):
        tolerance = TOLERANCE * np.linalg.norm(normal)
        values = (fractions + tolerance) % 1 if is_periodic else fractions
        ordered = np.sort(values)
        edges = ordered[1:][np.diff(ordered) > tolerance]
        layers = edges.searchsorted(values, "right")
        if is_periodic and ordered[0] + 1 - ordered[-1] < tolerance:
            layers[layers == len(edges)] = 0
        classes = np.unique(classes * (len(edges) + 1) + layers, return_inverse=True)[1]
    return np.unique(classes, return_index=True)[1][classes]
