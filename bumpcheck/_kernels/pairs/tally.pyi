import numpy as np
from numpy.typing import NDArray

PAIR: np.dtype[np.void]
NO_PAIRS: NDArray[np.void]

def lengths_of(
    pair_array: NDArray[np.void], kinds: NDArray[np.intp], table: NDArray[np.float64]
) -> NDArray[np.float64]: ...
def lowest_ratio(pair_array: NDArray[np.void], length_array: NDArray[np.float64]) -> int: ...
def pairs_within(
    pair_array: NDArray[np.void], length_array: NDArray[np.float64], ratio: float
) -> tuple[NDArray[np.void], NDArray[np.float64]]: ...
def pair_at(
    pair_array: NDArray[np.void], index: int
) -> tuple[int, int, tuple[int, int, int], float]: ...
