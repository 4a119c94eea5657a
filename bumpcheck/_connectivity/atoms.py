"""What kind of atom each is, and the sets that links join."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.components import join
from bumpcheck._kernels.pairs.tally import PAIR


def elements_of(sites: Sites) -> NDArray[np.str_]:
    """For each atom. A shared site counts as its first element."""
    return np.array([elements_on(name)[0] for name in sites.species], dtype=str)[sites.kinds]


def are_metals(sites: Sites) -> NDArray[np.bool_]:
    by_kind = [NONMETALS.isdisjoint(elements_on(name)) for name in sites.species]
    return np.array(by_kind, dtype=bool)[sites.kinds]


def joined(n_atoms: int, first: NDArray[np.intp], second: NDArray[np.intp]) -> NDArray[np.intp]:
    """For each atom, the lowest of those that a chain of these links leads to."""
    links = np.zeros(len(first), PAIR)
    links["i"], links["j"] = first, second
    return join(n_atoms, links)[0]
