import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import Reflections, Scatterers, SiteLayout
from bumpcheck._kernels.symmetry.orbits import OrbitSum

class Objective:
    def __init__(
        self,
        bumps: OrbitSum,
        layout: SiteLayout,
        scatterers: Scatterers,
        reflections: Reflections,
        mu: float,
    ) -> None: ...
    def evaluate(
        self, x: NDArray[np.float64]
    ) -> tuple[float, float, float, NDArray[np.float64]]: ...
