import numpy as np
from numpy.typing import NDArray

ATOM: np.dtype[np.void]
TERM: np.dtype[np.void]

class OrbitSum:
    def __init__(
        self,
        n_free: int,
        atoms: NDArray[np.void],
        terms: NDArray[np.void],
        triangle: NDArray[np.float64],
        constant: float,
    ) -> None: ...
    @property
    def n_terms(self) -> int: ...
    def fill(
        self, x: NDArray[np.float64], energies: NDArray[np.float64], as_scores: bool
    ) -> bool: ...
