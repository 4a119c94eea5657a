import numpy as np
from numpy.typing import NDArray

def shielded(
    starts: NDArray[np.intp], vectors: NDArray[np.float64], share: float
) -> NDArray[np.bool_]: ...
