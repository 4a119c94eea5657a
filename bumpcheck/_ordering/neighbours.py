"""Which candidates could be bonded, and which cannot be there together."""

from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._core.disorder import ONE_PLACE
from bumpcheck._core.molecules import are_metals
from bumpcheck._core.search import PairSearch
from bumpcheck._kernels.pairs.tally import PAIR
from bumpcheck._ordering.candidates import Candidates

ROOM_FOR_BOTH = 1.02  # a sum of occupancies
_SHORTEST_BOND, _LONGEST_TO_METAL = 0.88, 1.4  # times the limit
_SHORTEST_TO_PARENT, _RIDING = 0.55, 0.12  # Å; and by how much X-rays shorten that bond
_AS_LISTED = 0.02  # Å
_AROMATIC = 0.03  # Å by which the commonest bonds are shorter than the usual length
_ACUTE = np.cos(np.radians(76))
_SELDOM_BONDED = ("O", "F", "Cl", "Br")  # to their like: two such sites are alternatives
_IN_CLUSTERS = ("B", "P", "As", "Sb", "Se", "Te", "Ge")  # so rings of three are no fault
_MOST_NEIGHBOURS = 24  # of a centre; a heap of atoms has no angles to speak of


class Angles(NamedTuple):
    ends: NDArray[Any]  # pairs of atoms that are bonded to one centre
    centres: NDArray[np.intp]
    cosines: NDArray[np.float64]

    @property
    def atoms(self) -> NDArray[np.intp]:
        return np.column_stack([self.ends["i"], self.ends["j"], self.centres])


class Neighbours:
    """`bonds` join non-metals, and give each H one parent. `clashes` have an open atom."""

    def __init__(self, candidates: Candidates, search: PairSearch) -> None:
        self._candidates, sites = candidates, candidates.sites
        rules = contact_rules(sites.species).kind_pairs
        limits = search.potential.outer * search.potential.table(sites.species)
        floors = np.maximum(limits, rules["near"])
        self.is_hydrogen, self.is_metal = candidates.elements == "H", are_metals(sites)
        is_metal_kind = np.bincount(sites.kinds, self.is_metal, len(sites.species)) > 0
        longest = np.where(
            is_metal_kind | is_metal_kind[:, None], _LONGEST_TO_METAL * limits, rules["bond"]
        )
        pairs = search.pairs_closer_than(sites, np.maximum(floors, longest))

        i, j, distances = pairs["i"], pairs["j"], pairs["distance"]
        kinds = sites.kinds[i], sites.kinds[j]
        n_hydrogens = self.is_hydrogen[i].astype(int) + self.is_hydrogen[j]
        has_metal = self.is_metal[i] | self.is_metal[j]
        is_in_reach = distances < longest[kinds]
        may_bond = (n_hydrogens == 0) & is_in_reach & (distances > _SHORTEST_BOND * limits[kinds])
        is_bond = may_bond & ~has_metal & ~self._are_alternatives(pairs)
        may_parent = (
            (n_hydrogens == 1) & ~has_metal & is_in_reach & (distances > _SHORTEST_TO_PARENT)
        )
        self.parents = np.full(len(sites), -1)
        is_bond[self._to_parents(pairs, np.flatnonzero(may_parent), rules["usual"][kinds])] = True
        self.bonds = pairs.take(np.flatnonzero(is_bond))
        self.misfits = abs(distances - rules["usual"][kinds] + _AROMATIC)[is_bond]
        self.metal_bonds = pairs.take(np.flatnonzero(may_bond & has_metal))

        # An H that is given as whole goes with its parent all the same.
        self.is_open = candidates.is_open | (candidates.is_open[self.parents] & (self.parents >= 0))
        depths = 1 - distances / floors[kinds]
        is_clash = (depths > 0) & ~is_bond & (self.is_open[i] | self.is_open[j])
        self.clashes, self.depths = pairs.take(np.flatnonzero(is_clash)), depths[is_clash]
        self.at_one_place = self.clashes[self.clashes["distance"] < ONE_PLACE]
        self.angles = self._angles()

    def in_one_copy(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """Whether one operation made both atoms from rows that are listed as they lie."""
        tags = self._candidates.tags
        if self._is_wrapped:
            return pairs["i"] != pairs["j"]
        is_alike = tags.operations[pairs["i"]] == tags.operations[pairs["j"]]
        return is_alike & (tags.mismatches(pairs) < _AS_LISTED)

    def in_one_group(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """Or both in none."""
        tags, i, j = self._candidates.tags, pairs["i"], pairs["j"]
        is_same = tags.groups[i] == tags.groups[j]
        return is_same & ((tags.assemblies[i] == tags.assemblies[j]) | (tags.groups[i] == 0))

    def triangles(self) -> Angles:
        """The angles that are too acute, unless a group vouches for them."""
        ends, centres, cosines = self.angles
        candidates = self._candidates
        is_grouped = self.in_one_group(ends) & (candidates.tags.groups[ends["i"]] != 0)
        is_acute = (cosines > _ACUTE) & ~(is_grouped & self.in_one_copy(ends))
        is_acute &= np.isin(candidates.elements[self.angles.atoms], _IN_CLUSTERS).sum(axis=1) < 2
        return Angles(ends[is_acute], centres[is_acute], cosines[is_acute])

    @cached_property
    def _is_wrapped(self) -> bool:
        """Atoms that were all put into the cell no longer tell which were listed together."""
        sites, tags = self._candidates.sites, self._candidates.tags
        if tags.operations.any() or not sites.pbc.all():
            return False
        return bool((abs(tags.listed @ np.linalg.inv(sites.cell) - 0.5) < 0.5001).all())

    def _are_alternatives(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        candidates = self._candidates
        is_seldom = np.isin(candidates.elements, _SELDOM_BONDED) & candidates.is_open
        chosen = np.flatnonzero(is_seldom[pairs["i"]] & is_seldom[pairs["j"]])
        are_alternatives, pairs = np.zeros(len(pairs), dtype=bool), pairs.take(chosen)
        i, j, occupancies = pairs["i"], pairs["j"], candidates.occupancies
        is_vouched = (
            self.in_one_group(pairs) & (candidates.tags.groups[i] != 0) & self.in_one_copy(pairs)
        )
        is_alike = candidates.elements[i] == candidates.elements[j]
        may_alternate = (occupancies[i] + occupancies[j] <= ROOM_FOR_BOTH) | (
            candidates.elements[i] != "O"
        )
        are_alternatives[chosen] = is_alike & ~is_vouched & may_alternate
        return are_alternatives

    def _to_parents(
        self, pairs: NDArray[Any], chosen: NDArray[np.intp], usual: NDArray[np.float64]
    ) -> NDArray[np.intp]:
        """Sets `parents`, and returns the numbers of those pairs."""
        candidates, tags, pairs = self._candidates, self._candidates.tags, pairs.take(chosen)
        is_first = self.is_hydrogen[pairs["i"]]
        own, parents = np.where(is_first, [pairs["i"], pairs["j"]], [pairs["j"], pairs["i"]])
        stretch = pairs["distance"] - usual[chosen]
        are_riding = np.count_nonzero(stretch < -_RIDING / 2) > len(set(own.tolist())) / 2
        costs = np.minimum(
            abs(stretch) + 0.05 * are_riding, np.maximum(abs(stretch + _RIDING), 0.04)
        )
        costs += (
            0.5
            * candidates.is_open[parents]
            * abs(candidates.occupancies[own] - candidates.occupancies[parents])
        )
        costs += (tags.groups[parents] != 0) & (tags.groups[own] != 0) & ~self.in_one_group(pairs)
        costs += 0.3 * ~self.in_one_copy(pairs)
        order = np.lexsort((costs, own))
        best = order[np.diff(own[order], prepend=-1) != 0]
        self.parents[own[best]] = parents[best]
        return chosen[best]

    def _angles(self) -> Angles:
        """Those with an open atom at an end."""
        bonds, sites = self.bonds, self._candidates.sites
        centres, others = np.append(bonds["i"], bonds["j"]), np.append(bonds["j"], bonds["i"])
        matters = np.bincount(centres, self.is_open[others], len(sites)) > 0
        matters &= np.bincount(centres, minlength=len(sites)) <= _MOST_NEIGHBOURS
        order = np.flatnonzero(matters[centres])
        order = order[centres[order].argsort(kind="stable")]
        signs = np.where(order < len(bonds), 1, -1)[:, None]
        bonds = bonds.take(order % max(len(bonds), 1))
        centres, others = centres[order], others[order]
        images, vectors = signs * bonds["image"], signs * sites.vectors(bonds)

        n_later = centres.searchsorted(centres, "right") - np.arange(len(centres)) - 1
        first = np.repeat(np.arange(len(centres)), n_later)
        second = first + 1 + np.arange(len(first)) - np.repeat(n_later.cumsum() - n_later, n_later)
        is_open = self.is_open[others[first]] | self.is_open[others[second]]
        first, second = first[is_open], second[is_open]
        ends = np.zeros(len(first), PAIR)
        ends["i"], ends["j"], ends["image"] = (
            others[first],
            others[second],
            images[second] - images[first],
        )
        ends["distance"] = np.linalg.norm(vectors[second] - vectors[first], axis=1)
        lengths = bonds["distance"][first] * bonds["distance"][second]
        return Angles(
            ends, centres[first], np.einsum("ij,ij->i", vectors[first], vectors[second]) / lengths
        )
