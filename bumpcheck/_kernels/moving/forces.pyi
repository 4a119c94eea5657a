import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, PairShape

SHAPES: dict[str, int]

class PairTerms:
    energy: float
    paper_sum: float
    volume: float
    n_forceless: int
    forces: NDArray[np.float64]
    @property
    def virial(self) -> NDArray[np.float64]: ...
    def of_each_atom(self) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...

def pair_terms(
    pairs: NDArray[np.void],
    lengths: NDArray[np.float64],
    atoms: AtomArrays,
    pair_shape: PairShape,
) -> PairTerms: ...
