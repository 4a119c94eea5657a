import numpy as np
from numpy.typing import NDArray

def reduce_cell(cell: NDArray[np.float64]) -> tuple[NDArray[np.float64], NDArray[np.int64]]: ...
def closest_images(
    vectors: NDArray[np.float64],
    cell: NDArray[np.float64],
    pbc: NDArray[np.uint8],
    vacuum: float,
    images: NDArray[np.int64],
) -> None: ...
