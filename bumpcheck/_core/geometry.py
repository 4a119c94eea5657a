"""The narrow phase as a function of its own."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._base.faces import public
from bumpcheck._kernels.pairs.lattice import closest_images
from bumpcheck._kernels.pairs.system import checked_extent


@public
def minimum_image(
    vectors: ArrayLike, cell: Any, pbc: ArrayLike | None = None
) -> tuple[NDArray[np.float64], NDArray[np.int64]]:
    """The shortest periodic copy of each displacement. Exact in any cell, however skewed.

    Args:
        vectors: Cartesian displacements, of shape (..., 3).
        cell: The cell vectors as rows, an ASE Cell or a pymatgen Lattice.
        pbc: One flag, or one for each axis. Default: a Lattice's own, else periodic.

    Returns:
        `shortest` and `images`, with `shortest == vectors + images @ cell`. Between equally
        short copies, the choice is unspecified.
    """
    flags = np.asarray(getattr(cell, "pbc", True) if pbc is None else pbc, dtype=bool)
    matrix = np.ascontiguousarray(getattr(cell, "matrix", cell), dtype=float)
    displacements = np.ascontiguousarray(vectors, dtype=float)
    if matrix.shape != (3, 3) or displacements.shape[-1] != 3 or flags.shape not in ((), (3,)):
        raise ValueError(
            "expected vectors (..., 3), a cell (3, 3) and one or three pbc flags, not the shapes "
            f"{displacements.shape}, {matrix.shape} and {flags.shape}"
        )
    rows = displacements.reshape(-1, 3)
    checked_extent(matrix, "cell vector")
    vacuum = 4 * checked_extent(rows, "vector") + 1
    images: NDArray[np.int64] = np.empty(rows.shape, dtype=np.int64)
    closest_images(rows, matrix, np.full(3, flags, dtype=np.uint8), vacuum, images)
    images = images.reshape(displacements.shape)
    return displacements + images @ matrix, images
