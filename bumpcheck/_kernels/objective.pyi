import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._kernels.orbits import OrbitSum

class Objective:
    def __init__(
        self,
        bumps: OrbitSum,
        atom_sites: NDArray[np.intp],
        free_sites: NDArray[np.intp],
        scatterers: NDArray[np.void],
        scatterer_sites: NDArray[np.intp],
        weights: ArrayLike,
        is_real: bool,
        hkl: NDArray[np.int32],
        factors: NDArray[np.float64],
        observation: NDArray[np.intp],
        observed: NDArray[np.float64],
        mu: float,
    ) -> None: ...
    def evaluate(
        self, x: NDArray[np.float64]
    ) -> tuple[float, float, float, NDArray[np.float64]]: ...
