import numpy as np
from numpy.typing import NDArray

def weighted_sums(
    x: NDArray[np.float64],
    atom_array: NDArray[np.void],
    cell: NDArray[np.float64],
    kinds: NDArray[np.intp],
    lengths: NDArray[np.float64],
    nodes: tuple[float, float],
    shares: NDArray[np.float64],
    radii: NDArray[np.float64] | None,
    listed: NDArray[np.intp] | None,
    narrow: bool,
) -> tuple[NDArray[np.float64], NDArray[np.int64], NDArray[np.int64]]: ...
