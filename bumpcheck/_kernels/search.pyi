from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

def find_pairs(
    positions: ArrayLike,
    cell: ArrayLike,
    pbc: ArrayLike,
    kinds: ArrayLike,
    lengths: ArrayLike,
    inner: float,
    outer: float,
    max_pairs: int,
    method: str,
    threads: int | None,
    radii: NDArray[np.float64] | None,
    keeps_pairs: bool,
) -> tuple[float, Any]: ...
def score_of(energy: float, n_atoms: int) -> float: ...
