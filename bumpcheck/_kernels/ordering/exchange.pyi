import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csr_array

class Rows:
    def __init__(self, matrix: csr_array) -> None: ...

class LatticeGas:
    def __init__(
        self,
        factors: csr_array,
        rules: NDArray[np.float64],
        places: NDArray[np.intp],
        rivals: csr_array,
        couplings: csr_array,
        potentials: NDArray[np.float64],
        bits: np.random.BitGenerator,
    ) -> None: ...
    @property
    def penalty(self) -> float: ...
    @property
    def energy(self) -> float: ...
    @property
    def present(self) -> NDArray[np.bool_]: ...
    def set(self, is_present: NDArray[np.uint8]) -> None: ...
    def run(
        self,
        trials: int,
        kinds: NDArray[np.intp],
        members: Rows,
        per_penalty: float,
        per_energy: float,
        flips: float,
    ) -> None: ...
