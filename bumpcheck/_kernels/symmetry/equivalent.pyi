import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import PairRule, PairWeights, SymmetricAtoms

def weighted_sums(
    x: NDArray[np.float64],
    model: SymmetricAtoms,
    rule: PairRule,
    weights: PairWeights,
    *,
    narrow: bool,
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]: ...
