import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import Reflections, Scatterers, SiteLayout, ValenceGuide
from bumpcheck._kernels.symmetry.orbits import OrbitSum

def padded(values: NDArray[np.float64]) -> NDArray[np.float64]: ...

class Objective:
    def __init__(
        self,
        bumps: OrbitSum,
        layout: SiteLayout,
        scatterers: Scatterers,
        reflections: Reflections,
        mu: float,
        guide: ValenceGuide | None = None,
    ) -> None: ...
    def evaluate(
        self, x: NDArray[np.float64], b: float = 0, row: int = 0
    ) -> tuple[float, float, float, float, NDArray[np.float64]]: ...
