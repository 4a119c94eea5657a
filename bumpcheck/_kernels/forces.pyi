import numpy as np
from numpy.typing import NDArray

SHAPES: dict[str, int]

def add_pair_terms(
    pair_array: NDArray[np.void],
    positions: NDArray[np.float64],
    cell: NDArray[np.float64],
    kinds: NDArray[np.intp],
    lengths: NDArray[np.float64],
    shape: int,
    inner: float,
    outer: float,
    onset: float,
    scale: float,
    energies: NDArray[np.float64],
    forces: NDArray[np.float64],
    virials: NDArray[np.float64],
    cell_virial: NDArray[np.float64],
) -> tuple[float, float, int, float]: ...
