"""A structure's bonds, and the limits that follow for its atoms that are not bonded."""

from collections.abc import Sequence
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

    def __init__(
        self,
        sites: Sites,
        pairs: NDArray[Any],
        is_bond: NDArray[np.bool_],
        is_crowded: NDArray[np.bool_],
    ) -> None:
        """A crowded atom has a hydrogen beyond its valence."""
        self._pairs, self._is_bond, self.is_crowded = pairs, is_bond, is_crowded
        rules = contact_rules(sites.species)
        self._graph = BondGraph(sites, rules, pairs, is_bond=is_bond, is_crowded=is_crowded)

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
    found = find_bonds(pairs, sites, contact_rules(sites.species), presence=presence)
    return Bonds(sites, pairs, *found)


class FixedBonds:
    """The bonds of a structure's first positions, for atoms that move and may be wrapped."""

    def __init__(self, sites: Sites, pairs: NDArray[Any], crowded: Sequence[int]) -> None:
        self.pairs, self.crowded = pairs, list(crowded)
        self._fractions, self._bonds = _periodic_fractions(sites), self._graph(sites)

    def following(self, sites: Sites) -> Bonds:
        """A bond that has changed by over half a cell since the last call has a wrapped atom."""
        fractions = _periodic_fractions(sites)
        steps, self._fractions = fractions - self._fractions, fractions
        jumps = (steps[self.pairs["i"]] - steps[self.pairs["j"]]).round().astype(np.int64)
        if jumps.any():
            self.pairs = self.pairs.copy()
            self.pairs["image"] += jumps
            self._bonds = self._graph(sites)
        return self._bonds

    def joins_the_same_atoms(self, other: "FixedBonds") -> bool:
        own, others = (sorted(bonds.pairs[["i", "j"]].tolist()) for bonds in (self, other))
        return own == others

    def _graph(self, sites: Sites) -> Bonds:
        is_crowded = np.zeros(len(sites), dtype=bool)
        is_crowded[self.crowded] = True
        return Bonds(sites, self.pairs, np.ones(len(self.pairs), dtype=bool), is_crowded)


def longest_move(before: Sites, after: Sites) -> float:
    """Of any atom, leaving out whole cells."""
    moves = after.positions - before.positions
    moves -= (moves @ np.linalg.pinv(after.cell * after.pbc[:, None])).round() @ after.cell
    return float(np.linalg.norm(moves, axis=1).max(initial=0))


def _periodic_fractions(sites: Sites) -> NDArray[np.float64]:
    """0 along an open axis."""
    return sites.positions @ np.linalg.pinv(sites.cell * sites.pbc[:, None])
