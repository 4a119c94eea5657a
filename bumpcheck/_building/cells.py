"""Random cells of a group's crystal system."""

from collections.abc import Iterator

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._symmetry.cells import cell_from_parameters
from bumpcheck._symmetry.groups import operators_of, settings_named

_BATCH = 128
_EDGE_SPREAD = 0.3  # of the logarithm of an edge
_MOST_COSINE = 0.45  # of an angle that is free: 63° to 117°
_NO_SYMMETRY = cell_from_parameters([5, 6, 7, 80, 100, 110])


def usual_setting(symbol: str | int) -> gemmi.SpaceGroup:
    """What a symbol means where no cell decides: hexagonal axes, and the second origin."""
    first = settings_named(symbol, _NO_SYMMETRY)[0]
    return settings_named(symbol, next(random_cells(first, np.random.default_rng(0)))[0])[0]


def random_cells(
    group: gemmi.SpaceGroup, generator: np.random.Generator
) -> Iterator[NDArray[np.float64]]:
    """Batches of them, of volume 1, with a along x and b in the xy plane."""
    rotations = operators_of(group.operations())[: len(group.operations().sym_ops), :, :3]
    # The mean of a metric over the rotations has their symmetry.
    averaging = np.einsum("rai,rbj->abij", rotations, rotations).reshape(9, 9) / len(rotations)
    while True:
        edges = generator.lognormal(0, _EDGE_SPREAD, (_BATCH, 3))
        cosines = np.triu(generator.uniform(-_MOST_COSINE, _MOST_COSINE, (_BATCH, 3, 3)), 1)
        metrics = (np.eye(3) + cosines + cosines.mT) * edges[:, :, None] * edges[:, None, :]
        cells = np.linalg.cholesky((metrics.reshape(-1, 9) @ averaging).reshape(-1, 3, 3))
        yield cells / np.cbrt(np.linalg.det(cells))[:, None, None]
