from collections.abc import Callable

import numpy as np
from numpy.typing import NDArray

KINDS: tuple[str, ...]

def pair_limits(
    table: NDArray[np.void],
    amounts: dict[int, float],
    symbols: tuple[str, ...],
    default_length: Callable[[str, str], float],
) -> list[tuple[str, str, str, float, float]]: ...
