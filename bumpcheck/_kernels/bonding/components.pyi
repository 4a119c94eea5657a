import numpy as np
from numpy.typing import NDArray

def join(
    n_atoms: int, pair_array: NDArray[np.void]
) -> tuple[NDArray[np.intp], NDArray[np.int64]]: ...
