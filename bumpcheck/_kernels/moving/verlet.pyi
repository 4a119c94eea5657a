import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, PairShape, Strategy
from bumpcheck._kernels.moving.forces import PairTerms

class VerletList:
    def __init__(
        self,
        atoms: AtomArrays,
        table: NDArray[np.float64],
        pair_shape: PairShape,
        strategy: Strategy,
    ) -> None: ...
    def terms(self, positions: bytes, cell: bytes) -> PairTerms: ...
