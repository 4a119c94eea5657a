"""A cell as six parameters and as three vectors."""

from collections.abc import Sequence
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import real_number
from bumpcheck._kernels.pairs.lattice import reduce_cell
from bumpcheck._kernels.pairs.system import checked_extent


def cell_of(lattice: Any) -> NDArray[np.float64]:
    """The checked vectors of six parameters, a matrix or a pymatgen Lattice."""
    given = getattr(lattice, "matrix", lattice)
    if isinstance(given, Sequence | np.ndarray) and len(given) == 6:
        return cell_from_parameters([real_number(p, "a cell parameter", 0, 1e6) for p in given])
    try:
        cell = np.array(given, dtype=float, order="C").reshape(3, 3)
    except (TypeError, ValueError):
        raise ValueError(f"a cell is a, b, c, α, β, γ or a Lattice, not {lattice!r:.80}") from None
    checked_extent(cell, "cell vector")
    reduce_cell(cell)  # refuses a flat one
    return cell


def cell_from_parameters(parameters: Sequence[float]) -> NDArray[np.float64]:
    """Cell vectors as rows, with a along x and b in the xy plane."""
    lengths, angles = parameters[:3], parameters[3:]
    if not (
        all(0 < length < 1e9 for length in lengths)
        and all(angle > 0 for angle in angles)
        and 2 * max(angles) + 1e-6 < sum(angles) < 360 - 1e-6
    ):
        raise ValueError(f"the cell {' '.join(f'{value:g}' for value in parameters)} is impossible")
    return np.array(gemmi.UnitCell(*parameters).orth.mat.transpose().tolist())


def parameters_of(cell: NDArray[np.float64]) -> list[float]:
    """a, b, c, α, β and γ."""
    lengths = np.linalg.norm(cell, axis=1)
    units = cell / lengths[:, None]
    cosines = (units[[1, 0, 0]] * units[[2, 2, 1]]).sum(axis=1)
    return [*lengths.tolist(), *np.degrees(np.arccos(cosines.clip(-1, 1))).tolist()]
