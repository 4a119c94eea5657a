import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import SymmetricAtoms

def place_atoms(
    model: SymmetricAtoms,
    sites: NDArray[np.intp],
    limits: NDArray[np.float64],
    bits: np.random.BitGenerator,
    *,
    jumps: int,
) -> NDArray[np.float64] | None: ...
