import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, PairShape

SHAPES: dict[str, int]

class PairTerms:
    energy: float
    paper_sum: float
    volume: float
    n_forceless: int
    energies: NDArray[np.float64]
    forces: NDArray[np.float64]
    virials: NDArray[np.float64]
    virial: NDArray[np.float64]

def pair_terms(
    pair_array: NDArray[np.void],
    lengths: NDArray[np.float64],
    atoms: AtomArrays,
    pair_shape: PairShape,
) -> PairTerms: ...
