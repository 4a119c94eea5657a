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
        pair_array: NDArray[np.void],
        *,
        is_bond: NDArray[np.bool_],
        is_crowded: NDArray[np.bool_],
    ) -> None: ...

def find_bonds(
    pair_array: NDArray[np.void],
    atoms: AtomArrays,
    rules: ContactRules,
    *,
    presence: NDArray[np.float64] | None = None,
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]: ...
