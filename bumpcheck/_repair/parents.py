"""The atom that each hydrogen is on, by distance alone: a fault may have spoilt the bond graph."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.disorder import present_together
from bumpcheck._core.molecules import are_metals
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites

_RIDING = 0.1  # Å by which X-rays shorten a bond to H
_STRETCH = 1.22  # times the usual length
_THE_RULE = 0.75  # the share of the hydrogens


def are_hydrogens(sites: Sites) -> NDArray[np.bool_]:
    return np.array([elements_on(name)[0] == "H" for name in sites.species])[sites.kinds]


class Parents:
    """`bonds` lead from each H, as `i`, to the nearest non-metal in reach."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        self._sites, is_hydrogen = sites, are_hydrogens(sites)
        is_parent = ~is_hydrogen & ~are_metals(sites)
        light, heavy = (
            np.bincount(sites.kinds, each, len(sites.species)) > 0
            for each in (is_hydrogen, is_parent)
        )
        usual = contact_rules(sites.species).kind_pairs["usual"]
        is_wanted = np.outer(light, heavy) | np.outer(heavy, light)
        pairs = search.pairs_closer_than(sites, np.where(is_wanted, _STRETCH * usual, 1e-6))
        pairs = _from_hydrogen(
            pairs[is_hydrogen[pairs["i"]] != is_hydrogen[pairs["j"]]], is_hydrogen
        )
        pairs = pairs[is_parent[pairs["j"]] & (pairs["distance"] > 0.01)]

        kinds = sites.kinds[pairs["i"]], sites.kinds[pairs["j"]]
        misfits = abs(pairs["distance"] - usual[kinds] + _RIDING / 2)
        if sites.is_disordered:
            misfits += ~present_together(sites, pairs)
        if sites.occupancies is not None:  # an H is no more often there than its parent
            misfits += 0.2 * (sites.occupancies[pairs["i"]] > sites.occupancies[pairs["j"]] + 0.02)
        order = np.lexsort((misfits, pairs["i"]))
        best = order[np.diff(pairs["i"][order], prepend=-1) != 0]
        self.bonds, self._usual = pairs[best], usual[kinds][best]
        self.limits = (search.potential.outer * search.potential.table(sites.species)[kinds])[best]

        self.of, self.lengths = np.full(len(sites), -1), np.zeros(len(sites))
        self.is_short = np.zeros(len(sites), dtype=bool)
        own, distances = self.bonds["i"], self.bonds["distance"]
        self.of[own], self.lengths[own] = self.bonds["j"], distances
        self.is_short[own] = distances < self.limits
        # In a random cell, an H is near another atom by chance.
        self.are_the_rule = bool(len(own) >= _THE_RULE * max(is_hydrogen.sum(), 1))

    def usual_length(self, parent: int) -> float:
        """That of this structure's sound bonds to the element, or else that of a riding H."""
        kinds, distances = self._sites.kinds, self.bonds["distance"]
        is_alike = kinds[self.bonds["j"]] == kinds[parent]
        is_sound = is_alike & (distances > self.limits + 0.02)
        if is_sound.any():
            return float(np.median(distances[is_sound]))
        hydrogen = kinds[are_hydrogens(self._sites)][0]
        usual = contact_rules(self._sites.species).kind_pairs["usual"][hydrogen, kinds[parent]]
        return float(max(usual - _RIDING, self.limits[is_alike].max(initial=0) + 0.02))

    def lengthened(self, is_free: NDArray[np.bool_]) -> Sites:
        """With the bonds that bump at their usual length."""
        sites = self._sites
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
        return np.maximum(self._usual + 0.12, self.bonds["distance"] + 0.06)

    def torn_in(self, moved: Sites) -> NDArray[Any]:
        """The bonds that a move has pulled apart."""
        return self.bonds[np.linalg.norm(moved.vectors(self.bonds), axis=1) > self.longest]


def _from_hydrogen(pairs: NDArray[Any], is_hydrogen: NDArray[np.bool_]) -> NDArray[Any]:
    turned, is_turned = pairs.copy(), is_hydrogen[pairs["j"]]
    turned["i"], turned["j"], turned["image"] = pairs["j"], pairs["i"], -pairs["image"]
    return np.where(is_turned, turned, pairs)
