import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, ContactRules

KIND: np.dtype[np.void]
KIND_PAIR: np.dtype[np.void]

class BondGraph:
    def __init__(
        self,
        atoms: AtomArrays,
        rules: ContactRules,
        is_bond: NDArray[np.bool_],
        pair_array: NDArray[np.void],
    ) -> None: ...

def find_bonds(
    pair_array: NDArray[np.void],
    atoms: AtomArrays,
    rules: ContactRules,
    *,
    presence: NDArray[np.float64] | None = None,
) -> NDArray[np.bool_]: ...
