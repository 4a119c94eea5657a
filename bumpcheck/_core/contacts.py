"""A structure's bonds, and the limits that follow for its atoms that are not bonded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.bonds import BondGraph, find_bonds
from bumpcheck._kernels.bonding.contacts import raise_to_contacts


class Bonds:
    """Found once, they hold however the atoms move."""

    def __init__(self, sites: Sites, pairs: NDArray[Any], is_bond: NDArray[np.bool_]) -> None:
        self._pairs, self._is_bond = pairs, is_bond
        self._graph = BondGraph(sites, contact_rules(sites.species), is_bond, pairs)

    @property
    def pairs(self) -> NDArray[Any]:
        return self._pairs[self._is_bond]

    def raise_lengths(self, close: ClosePairs, outer: float, reach: float) -> None:
        """Give each pair that is not bonded the d0 of its contact limit, in place.

        A length of 0 stays, and so may that of a pair beyond `reach` times its limit.
        """
        raise_to_contacts(self._graph, close.pairs, close.lengths, outer=outer, reach=reach)


def bonds_among(sites: Sites, pairs: NDArray[Any], together: NDArray[np.bool_] | None) -> Bonds:
    """`together` tells, where there is disorder, which pairs are surely present at once.

    The others may be bonds too, but they take up no valence.
    """
    presence = None
    if together is not None:
        shares = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
        presence = np.column_stack([shares[pairs["j"]], shares[pairs["i"]]]) * together[:, None]
    is_bond = find_bonds(pairs, sites, contact_rules(sites.species), presence=presence)
    return Bonds(sites, pairs, is_bond)


class FixedBonds:
    """The bonds of a structure's first positions, for atoms that move and may be wrapped."""

    def __init__(self, sites: Sites, pairs: NDArray[Any]) -> None:
        self.pairs, self._fractions = pairs, _periodic_fractions(sites)
        self._bonds = Bonds(sites, pairs, np.ones(len(pairs), dtype=bool))

    def following(self, sites: Sites) -> Bonds:
        """An atom that has gone over half a cell since the last call is taken as wrapped."""
        fractions = _periodic_fractions(sites)
        jumps = (fractions - self._fractions).round().astype(np.int64)
        self._fractions = fractions
        if jumps.any():
            self.pairs = self.pairs.copy()
            self.pairs["image"] += jumps[self.pairs["i"]] - jumps[self.pairs["j"]]
            self._bonds = Bonds(sites, self.pairs, np.ones(len(self.pairs), dtype=bool))
        return self._bonds


def _periodic_fractions(sites: Sites) -> NDArray[np.float64]:
    """0 along an open axis."""
    return sites.positions @ np.linalg.pinv(sites.cell * sites.pbc[:, None])
