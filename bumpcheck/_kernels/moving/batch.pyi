import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import Batch, BatchArrays, PairShape, Strategy

class BatchRun:
    index: int
    def __init__(
        self,
        batch: Batch,
        results: BatchArrays,
        table: NDArray[np.float64],
        elements: NDArray[np.void] | None,
        pair_shape: PairShape,
        strategy: Strategy,
    ) -> None: ...
    def run(self, start: int, end: int) -> None: ...
