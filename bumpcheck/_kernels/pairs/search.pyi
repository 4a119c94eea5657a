from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import AtomArrays, PairRule, Strategy

def find_pairs(
    atoms: AtomArrays,
    rule: PairRule,
    strategy: Strategy,
    *,
    radii: NDArray[np.float64] | None = None,
    keeps_pairs: bool = True,
) -> tuple[float, Any]: ...
def score_of(energy: float, n_atoms: int) -> float: ...
