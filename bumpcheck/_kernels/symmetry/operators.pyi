import numpy as np
from numpy.typing import NDArray

def close_group(listed: NDArray[np.float64]) -> tuple[NDArray[np.float64], bool]: ...
def cell_misfit(operators: NDArray[np.float64], cell: NDArray[np.float64]) -> float: ...
def expand(
    sites: NDArray[np.float64],
    rounding: NDArray[np.float64],
    operators: NDArray[np.float64],
    cell: NDArray[np.float64],
    most: int,
) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp], bool] | None: ...
