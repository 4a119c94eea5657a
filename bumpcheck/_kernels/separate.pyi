import numpy as np
from numpy.typing import NDArray

class Separator:
    def __init__(
        self,
        mobility: NDArray[np.float64] | None,
        group: NDArray[np.intp],
        modes: NDArray[np.float64],
        q: NDArray[np.float64],
        s: NDArray[np.float64],
        ends: NDArray[np.intp],
        vectors: NDArray[np.float64],
        limits: NDArray[np.float64],
    ) -> None: ...
    def push(self, sweeps: int, margin: float) -> tuple[float, float]: ...
    def shorten(self, rounds: int, sweeps: int, margin: float) -> None: ...
