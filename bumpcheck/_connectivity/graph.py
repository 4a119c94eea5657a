"""The one graph of a structure's bonds. Each view of it is worked out when it is first asked for.

A faulty structure needs two views: every candidate by distance, so that a surplus bond shows, and
those that valence keeps. Each candidate has a strength, its bond valence.
"""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.valences import valence_rules
from bumpcheck._connectivity.atoms import are_metals, elements_of
from bumpcheck._connectivity.bonds import Adjacency
from bumpcheck._connectivity.environment import CoordinationEnvironment
from bumpcheck._connectivity.parents import SHORTEST_TO_PARENT, Parents
from bumpcheck._connectivity.rings import ThreeRings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import DisorderTags, Sites
from bumpcheck._kernels.pairs.tally import lengths_of

# Bond valences: half of a single bond, and the least that counts in a metal's coordination.
FIRM, WEAK = 0.45, 0.05
_OVERLAP = 0.88  # of its limit: even a badly refined bond is longer
AS_LISTED = 0.02  # Å, by rounding


class Connectivity:
    def __init__(self, sites: Sites, search: PairSearch) -> None:
        self.sites, self.search = sites, search
        self.elements, self.is_metal = elements_of(sites), are_metals(sites)
        self.is_hydrogen = self.elements == "H"
        self.occupancies = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
        # For each two kinds: the longest bond and the usual one, and the limit.
        self.lengths = contact_rules(sites.species).kind_pairs
        self.limits = search.potential.outer * search.potential.table(sites.species)

    @cached_property
    def pairs(self) -> NDArray[Any]:
        """All that may be bonded or strained, whatever their occupancies."""
        rules = valence_rules(self.sites.species).pairs
        reaches = [rules["reach"], rules["contact"], rules["shortest"], self.limits]
        reaches += [self.lengths["bond"], self.lengths["near"]]
        return self.search.pairs_closer_than(self.sites, np.max(reaches, axis=0))

    @cached_property
    def environment(self) -> CoordinationEnvironment:
        return CoordinationEnvironment(self)

    @cached_property
    def covalent(self) -> NDArray[Any]:
        """Every candidate between two non-metals, but for H2."""
        pairs = self.pairs
        is_in_reach = pairs["distance"] < self.of_kinds(pairs, self.lengths["bond"])
        are_hydrogens = self.is_hydrogen[pairs["i"]] & self.is_hydrogen[pairs["j"]]
        return pairs.take(np.flatnonzero(is_in_reach & ~self.have_metal(pairs) & ~are_hydrogens))

    @cached_property
    def to_metals(self) -> NDArray[Any]:
        is_bond = self.have_metal(self.pairs) & (self.environment.strengths > WEAK)
        return self.pairs.take(np.flatnonzero(is_bond))

    @cached_property
    def firm(self) -> Adjacency:
        """The candidates that are at least half a bond."""
        is_firm = self.environment.strengths > FIRM
        return Adjacency(self.sites, self.pairs.take(np.flatnonzero(is_firm)))

    @cached_property
    def kept(self) -> NDArray[Any]:
        """The covalent bonds that the atoms' valences allow, as contacts see them."""
        bonds = self.search.bonds(self.sites).pairs
        return bonds[~self.have_metal(bonds)]

    @cached_property
    def parents(self) -> Parents:
        return Parents(self)

    @cached_property
    def three_rings(self) -> ThreeRings:
        return ThreeRings(self)

    def heavy_neighbours(self, atom: int) -> list[int]:
        """Those with a firm bond, the nearest first."""
        others = self.firm.around(atom)[0]
        return others[~self.is_hydrogen[others]].tolist()

    def of_kinds(self, pairs: NDArray[Any], table: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each pair, the table's value for its two kinds."""
        return lengths_of(pairs, self.sites.kinds, np.ascontiguousarray(table))

    def have_metal(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        return self.is_metal[pairs["i"]] | self.is_metal[pairs["j"]]

    def overlap(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """For each pair: whether it is too close to be even a bad bond."""
        has_one_hydrogen = self.is_hydrogen[pairs["i"]] != self.is_hydrogen[pairs["j"]]
        is_to_parent = has_one_hydrogen & ~self.have_metal(pairs)
        shortest = _OVERLAP * self.of_kinds(pairs, self.limits)
        return pairs["distance"] <= np.where(is_to_parent, SHORTEST_TO_PARENT, shortest)

    def in_one_copy(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """For each pair: whether one operation made both atoms, from rows listed as they lie."""
        if self.is_wrapped:
            return pairs["i"] != pairs["j"]
        is_alike = self.tags.operations[pairs["i"]] == self.tags.operations[pairs["j"]]
        return is_alike & (self.tags.mismatches(pairs) < AS_LISTED)

    @cached_property
    def tags(self) -> DisorderTags:
        return self.sites.disorder_tags()

    @cached_property
    def is_wrapped(self) -> bool:
        """Atoms that were all put into the cell no longer tell which were listed together."""
        if self.tags.operations.any() or not self.sites.pbc.all():
            return False
        fractions = self.tags.listed @ np.linalg.inv(self.sites.cell)
        return bool((abs(fractions - 0.5).round(4) <= 0.5).all())
