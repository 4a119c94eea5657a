import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, OtherAtoms, Presences, ValenceRules

RULE: np.dtype[np.void]
EXPECTATION: np.dtype[np.void]

def neighbour_sums(
    pair_array: NDArray[np.void], atoms: AtomArrays, rules: ValenceRules, presences: Presences
) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
def penalties(
    sums: NDArray[np.float64], kinds: NDArray[np.intp], rules: ValenceRules
) -> NDArray[np.float64]: ...

class Vacancy:
    def __init__(self, rest: OtherAtoms, rules: ValenceRules, row: int) -> None: ...
    def costs(
        self, places: NDArray[np.float64], points: NDArray[np.float64], atoms: NDArray[np.intp]
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]: ...
