import numpy as np
from numpy.typing import NDArray

PAIR: np.dtype[np.void]

def lowest_ratio(
    pair_array: NDArray[np.void], kinds: NDArray[np.intp], lengths: NDArray[np.float64]
) -> int: ...
