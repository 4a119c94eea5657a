"""The atom that each hydrogen is on, by distance: a fault may have spoilt the valences."""

from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import X_RAY_SHORTENING
from bumpcheck._core.disorder import FULL
from bumpcheck._core.sites import Sites

if TYPE_CHECKING:
    from bumpcheck._connectivity.graph import Connectivity

SHORTEST_TO_PARENT = 0.55  # Å; a free refinement leaves none shorter
CLEARANCE = 0.02  # Å beyond a limit, so that a file's rounding does not undo it
_SPREAD = 0.04  # Å, of riding lengths about their mean
_THE_RULE = 0.75  # the share of the hydrogens that have a parent, in all but random cells
_NEAR = 1.22  # times the usual length: by chance, few atoms lie nearer
# Å of misfit for a unit of difference in occupancy, and for a parent in another symmetry copy.
_OTHER_SHARE, _OTHER_COPY = 0.5, 0.3


class Parents:
    """`bonds` lead from each H, as `i`, to the non-metal in reach that suits it best."""

    def __init__(self, graph: "Connectivity") -> None:
        self._graph, pairs = graph, graph.covalent
        pairs = pairs[graph.is_hydrogen[pairs["i"]] | graph.is_hydrogen[pairs["j"]]]
        pairs = _from_hydrogen(pairs[pairs["distance"] > 0], graph.is_hydrogen)
        order = np.lexsort((self._misfits(pairs), pairs["i"]))
        self.bonds = pairs[order[np.diff(pairs["i"][order], prepend=-1) != 0]]
        self._usual = graph.of_kinds(self.bonds, graph.lengths["usual"])
        self._limits = graph.of_kinds(self.bonds, graph.limits)

        count, own, distances = len(graph.sites), self.bonds["i"], self.bonds["distance"]
        self.of, self.lengths = np.full(count, -1), np.zeros(count)
        self.is_short = np.zeros(count, dtype=bool)
        self.of[own], self.lengths[own] = self.bonds["j"], distances
        self.is_short[own] = distances < self._limits
        n_near = np.count_nonzero(distances < _NEAR * self._usual)
        self.are_the_rule = bool(n_near >= _THE_RULE * max(graph.is_hydrogen.sum(), 1))

    def _misfits(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """In Å, from a true length or a riding one. What rules a parent out counts as 1."""
        graph, own, parents = self._graph, pairs["i"], pairs["j"]
        stretch = pairs["distance"] - graph.of_kinds(pairs, graph.lengths["usual"])
        n_riding = np.count_nonzero(stretch < -X_RAY_SHORTENING / 2)
        are_riding = n_riding > len(np.unique(own)) / 2
        from_riding = np.maximum(abs(stretch + X_RAY_SHORTENING), _SPREAD)
        misfits = np.minimum(abs(stretch) + _SPREAD * are_riding, from_riding)
        misfits += pairs["distance"] < SHORTEST_TO_PARENT
        if graph.sites.is_disordered:
            groups, shares = graph.tags.groups, graph.occupancies
            is_partial = (shares[parents] < FULL) | (groups[parents] != 0)
            misfits += _OTHER_SHARE * is_partial * abs(shares[own] - shares[parents])
            misfits += (
                (groups[parents] != 0) & (groups[own] != 0) & ~graph.tags.share_a_group(pairs)
            )
            misfits += _OTHER_COPY * ~graph.in_one_copy(pairs)
        return misfits

    def usual_length(self, parent: int) -> float:
        """That of this structure's sound bonds to the element, or else that of a riding H."""
        graph, distances = self._graph, self.bonds["distance"]
        kinds = graph.sites.kinds
        is_alike = graph.elements[self.bonds["j"]] == graph.elements[parent]
        is_sound = is_alike & (distances > self._limits + CLEARANCE)
        is_sound &= distances < self._usual + X_RAY_SHORTENING
        if is_sound.any():
            return float(np.median(distances[is_sound]))
        pair = kinds[graph.is_hydrogen][0], kinds[parent]
        riding = graph.lengths["usual"][pair] - X_RAY_SHORTENING + CLEARANCE
        return float(max(riding, graph.limits[pair] + CLEARANCE))

    def lengthened(self, is_free: NDArray[np.bool_]) -> Sites:
        """With the bonds that bump at their usual length."""
        sites = self._graph.sites
        short = self.bonds[(self.is_short & is_free)[self.bonds["i"]]]
        if not (len(short) and self.are_the_rule):
            return sites
        positions = sites.positions.copy()
        for kind in np.unique(sites.kinds[short["j"]]):
            own = short[sites.kinds[short["j"]] == kind]
            stretch = self.usual_length(own["j"][0]) / own["distance"] - 1
            positions[own["i"]] -= stretch[:, None] * sites.vectors(own)
        return sites.moved_to(positions, sites.cell)

    @property
    def longest(self) -> NDArray[np.float64]:
        """For each bond, the length beyond which it is torn."""
        distances = self.bonds["distance"]
        longest = np.maximum(self._usual + X_RAY_SHORTENING, distances + X_RAY_SHORTENING / 2)
        return np.where(distances < _NEAR * self._usual, longest, np.inf)

    def torn_in(self, moved: Sites) -> NDArray[Any]:
        """The bonds that a move has pulled apart."""
        return self.bonds[np.linalg.norm(moved.vectors(self.bonds), axis=1) > self.longest]


def _from_hydrogen(pairs: NDArray[Any], is_hydrogen: NDArray[np.bool_]) -> NDArray[Any]:
    turned, is_turned = pairs.copy(), is_hydrogen[pairs["j"]]
    turned["i"], turned["j"], turned["image"] = pairs["j"], pairs["i"], -pairs["image"]
    return np.where(is_turned, turned, pairs)
