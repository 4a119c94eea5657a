import numpy as np
from numpy.typing import NDArray

def clearances(
    fractions: NDArray[np.float64],
    radii: NDArray[np.float64],
    cell: NDArray[np.float64],
    shape: NDArray[np.intp],
    most: float,
) -> NDArray[np.float32]: ...
