import numpy as np
from numpy.typing import NDArray

ELEMENT: np.dtype[np.void]
TRAITS: dict[str, int]

def find_roles(
    table: NDArray[np.void], amounts: dict[int, float]
) -> tuple[list[int], dict[int, tuple[float, float]]]: ...
