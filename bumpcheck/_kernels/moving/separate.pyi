from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import Freedom, WatchedPairs

def ends_and_vectors(
    pairs: NDArray[Any], positions: NDArray[np.float64], cell: NDArray[np.float64]
) -> tuple[NDArray[np.intp], NDArray[np.float64]]: ...

class Separator:
    def __init__(
        self,
        freedom: Freedom,
        watched: WatchedPairs,
        *,
        q: NDArray[np.float64],
        s: NDArray[np.float64],
    ) -> None: ...
    def push(self, sweeps: int, margin: float) -> tuple[float, float]: ...
    def settle(self, sweeps: int, pull: float) -> None: ...
    def shorten(self, rounds: int, sweeps: int, margin: float) -> None: ...
