import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.solving.objective import Objective

class Annealer:
    def __init__(
        self,
        objective: Objective,
        bits: np.random.BitGenerator,
        lengths: NDArray[np.float64],
        movable: NDArray[np.intp],
        swaps: NDArray[np.intp],
    ) -> None: ...
    @property
    def best(self) -> tuple[NDArray[np.float64], float, int]: ...
    @property
    def energy(self) -> float: ...
    def start(self, x: NDArray[np.float64], b: float, row: int) -> None: ...
    def cool(
        self, trials: int, hot: float, cold: float, shortest: float, longest: float
    ) -> None: ...
