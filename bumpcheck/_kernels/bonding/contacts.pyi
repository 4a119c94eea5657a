import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.bonding.bonds import BondGraph
from bumpcheck._kernels.inputs import ContactRules

def raise_to_contacts(
    graph: BondGraph,
    pair_array: NDArray[np.void],
    length_array: NDArray[np.float64],
    *,
    outer: float,
    reach: float,
) -> None: ...
def contact_cutoffs(
    rules: ContactRules,
    lengths: NDArray[np.float64],
    *,
    ratio: float,
    reach: float,
    with_bonds: bool,
) -> NDArray[np.float64]: ...
