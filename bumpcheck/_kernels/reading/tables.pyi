from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def rows_and_columns(
    table: NDArray[Any], places: dict[str, int], names: tuple[str, ...]
) -> NDArray[Any] | None: ...
def distinct_numbers(numbers: ArrayLike) -> tuple[list[int], NDArray[np.intp]] | None: ...
