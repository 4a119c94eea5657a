"""SYMMETRY_OPS say what leaves the listed atoms unchanged. They add no atoms."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.castep.syntax import CellBlock

_MOST_TRIED = 200  # so many operations, drawn at random, generate the rest of their group


def has_symmetry(sites: Sites, block: CellBlock, tolerance: float) -> bool:
    """Whether each operation takes each atom to within `tolerance` Å of one of its element."""
    if len(block.rows) % 4:
        raise block.header.error("each operation needs four lines")
    operations = np.array([row.vector() for row in block.rows]).reshape(-1, 4, 3)
    operations = np.random.default_rng(0).permutation(operations)[:_MOST_TRIED]
    matrices, shifts = operations[:, :3], operations[:, 3]
    # Programs write the rotations by rows or by columns, on Cartesian or on the cell's axes.
    readings = [matrices, matrices.transpose(0, 2, 1)]
    readings += [sites.cell @ each @ np.linalg.inv(sites.cell) for each in readings]
    return any(_maps_onto_itself(sites, each, shifts, tolerance) for each in readings)


def _maps_onto_itself(
    sites: Sites, rotations: NDArray[np.float64], shifts: NDArray[np.float64], tolerance: float
) -> bool:
    from scipy.spatial import KDTree

    for kind in np.unique(sites.kinds):
        fractions = sites.positions[sites.kinds == kind] @ np.linalg.inv(sites.cell)
        tree = KDTree(fractions % 1 % 1, boxsize=1)  # -1e-20 % 1 is 1
        for rotation, shift in zip(rotations, shifts, strict=True):
            images = fractions @ rotation + shift
            steps = images - fractions[tree.query(images % 1)[1]]
            if np.linalg.norm((steps - steps.round()) @ sites.cell, axis=1).max() > tolerance:
                return False
    return True
