"""The bonds that give each non-metal its shape, from which one that is missing can be told."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import bond_orders
from bumpcheck._connectivity.bonds import Adjacency
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.disorder import FULL

_COVALENT, _DATIVE = 0.35, 0.13  # bond valences: the least of a bond, and of one that takes a place
_CONJUGATED = 1.28  # a bond order: aniline's C–N has 1.4
_SIDE_ON = 1.17  # the ratio of two distances from a metal, to the ends of a bond that it lies on


class Skeleton:
    """`bonds` are those between non-metals, with one for each H. The arrays are for each atom."""

    def __init__(self, graph: Connectivity) -> None:
        self.graph, pairs, strengths = graph, graph.pairs, graph.environment.strengths
        i, j, count = pairs["i"], pairs["j"], len(graph.sites)
        is_heavy = ~graph.is_hydrogen[i] & ~graph.is_hydrogen[j]
        is_dative = is_heavy & (graph.is_metal[i] != graph.is_metal[j])
        is_hard = np.isin(graph.elements, ("O", "F"))
        is_peroxide = is_hard[i] & is_hard[j]  # or OF2; such a bond has no strength
        is_covalent = is_heavy & ~graph.have_metal(pairs) & ((strengths > _COVALENT) | is_peroxide)
        is_covalent &= pairs["distance"] < graph.of_kinds(pairs, graph.lengths["bond"])
        self.heavy_bonds = pairs[is_covalent]
        self.bonds = np.concatenate([self.heavy_bonds, graph.parents.bonds])
        self.n_heavy = self._sums(self.heavy_bonds)
        self.n_hydrogens = np.bincount(graph.parents.bonds["j"], minlength=count)
        self.covalence = self._sums(self.heavy_bonds, (strengths + is_peroxide)[is_covalent])

        metals, dative = np.where(graph.is_metal[i], i, j)[is_dative], pairs[is_dative]
        self.metal_valence = self._sums(dative, strengths[is_dative] * graph.occupancies[metals])
        self._to_metals = dative[strengths[is_dative] > _DATIVE]
        is_open = (graph.occupancies < FULL) & ~graph.is_metal
        is_near_open = self._sums(self.bonds, is_open[self.bonds["i"]] | is_open[self.bonds["j"]])
        self.is_ordered = ~is_open & (is_near_open == 0)

    @cached_property
    def shape(self) -> Adjacency:
        """With the bonds to metals that stand where another would, unlike a ring's to its face."""
        graph, bonds = self.graph, self._to_metals
        is_first = graph.is_metal[bonds["i"]]
        metals, donors = (np.where(is_first, bonds[a], bonds[b]) for a, b in ("ij", "ji"))
        is_side_on = np.zeros(len(bonds), dtype=bool)
        if np.isin(graph.elements[donors], ("C", "B")).any():
            is_side_on = self._are_side_on(metals, donors, bonds["distance"])
        return Adjacency(graph.sites, np.concatenate([self.bonds, bonds[~is_side_on]]))

    @cached_property
    def neighbours(self) -> list[list[int]]:
        """Among the non-metals other than H."""
        neighbours: list[list[int]] = [[] for _ in self.n_heavy]
        for i, j in zip(
            self.heavy_bonds["i"].tolist(), self.heavy_bonds["j"].tolist(), strict=True
        ):
            neighbours[i].append(j)
            neighbours[j].append(i)
        return neighbours

    @cached_property
    def gaps(self) -> NDArray[np.float64]:
        """Opposite the sum of its bonds as unit vectors: 0 if they balance, 1 if one is gone."""
        shape, gaps = self.shape, np.zeros((len(self.n_heavy), 3))
        np.subtract.at(
            gaps, shape.centres, shape.vectors / np.maximum(shape.lengths, 1e-9)[:, None]
        )
        return gaps

    @cached_property
    def is_conjugated(self) -> NDArray[np.bool_]:
        """Whether it has under four bonds, of which one is plainly shorter than a single."""
        is_short = self.orders_of(self.heavy_bonds) > _CONJUGATED
        return (self._sums(self.heavy_bonds, is_short) > 0) & (self.shape.counts < 4)

    def orders_of(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """By their lengths: 1 for a single bond, 1.7 for an aromatic one and 2 for a double."""
        graph = self.graph
        single, double = (graph.of_kinds(pairs, each) for each in bond_orders(graph.sites.species))
        return 1 + (single - pairs["distance"]) / (single - double)

    def _are_side_on(
        self, metals: NDArray[Any], donors: NDArray[Any], lengths: NDArray[np.float64]
    ) -> NDArray[np.bool_]:
        """For each bond: whether a neighbour of its donor is about as near to that metal."""
        count = len(self.n_heavy)
        near = self.graph.pairs[self.graph.have_metal(self.graph.pairs)]
        keys = np.minimum(near["i"], near["j"]) * count + np.maximum(near["i"], near["j"])
        distances = dict(zip(keys.tolist(), near["distance"].tolist(), strict=True))
        return np.array(
            [
                any(
                    distances.get(min(metal, other) * count + max(metal, other), np.inf)
                    < _SIDE_ON * length
                    for other in self.neighbours[donor]
                )
                and self.graph.elements[donor] in ("C", "B")
                for metal, donor, length in zip(
                    metals.tolist(), donors.tolist(), lengths, strict=True
                )
            ]
        )

    def _sums(self, pairs: NDArray[Any], values: Any = None) -> NDArray[Any]:
        count = len(self.graph.sites)
        return np.bincount(pairs["i"], values, count) + np.bincount(pairs["j"], values, count)
