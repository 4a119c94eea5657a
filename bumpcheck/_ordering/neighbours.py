"""Which candidates could be bonded, and which cannot be there together."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import CAGE_FORMERS, SELDOM_BONDED, is_cage_face
from bumpcheck._connectivity.bonds import ACUTE, Adjacency, Angles
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.disorder import ONE_PLACE, ROUNDING
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.candidates import CandidateAtoms

ROOM_FOR_BOTH = 1 + ROUNDING  # a sum of occupancies
_LONGEST_BOND = 1.12  # times the usual length: Ge–Ge is 2.45 Å in a bond, and 2.86 Å in rutile
_AROMATIC = 0.03  # Å by which the commonest bonds are shorter than the usual length


class CandidateBonds:
    """`bonds` join non-metals, and give each H one parent. `clashes` have an open atom."""

    def __init__(self, candidates: CandidateAtoms, search: PairSearch) -> None:
        self._candidates, graph = candidates, Connectivity(candidates.sites, search)
        self.tags, self.in_one_copy = graph.tags, graph.in_one_copy
        self.is_hydrogen, self.is_metal = graph.is_hydrogen, graph.is_metal
        self.is_wrapped = graph.is_wrapped
        heavy, self.metal_bonds = (
            pairs.take(np.flatnonzero(self._have_no_hydrogen(pairs) & ~graph.overlap(pairs)))
            for pairs in (graph.covalent, graph.to_metals)
        )
        heavy = heavy[~_share_an_edge(graph, heavy)]
        to_parents = graph.parents.bonds[~graph.overlap(graph.parents.bonds)]
        self.bonds = np.concatenate([heavy[~self._are_alternatives(heavy)], to_parents])
        ends = graph.elements[self.bonds["i"]], graph.elements[self.bonds["j"]]
        self.is_inorganic = not (np.isin(ends[0], ("C", "H")) & (ends[1] == "C")).any()
        usual = graph.of_kinds(self.bonds, graph.lengths["usual"])
        self.misfits = abs(self.bonds["distance"] - usual + _AROMATIC)
        self.parents = np.full(len(graph.sites), -1)
        self.parents[to_parents["i"]] = to_parents["j"]
        # An H that is given as whole goes with its parent all the same.
        self.is_open = candidates.is_open | (candidates.is_open[self.parents] & (self.parents >= 0))

        pairs, self.limits = graph.pairs, np.maximum(graph.limits, graph.lengths["near"])
        depths = 1 - pairs["distance"] / graph.of_kinds(pairs, self.limits)
        close = np.flatnonzero((depths > 0) & (self.is_open[pairs["i"]] | self.is_open[pairs["j"]]))
        close = close[~np.isin(_keys(pairs.take(close)), _keys(self.bonds))]
        self.clashes, self.depths = pairs.take(close), depths[close]
        self.at_one_place = self.clashes[self.clashes["distance"] < ONE_PLACE]
        self.angles = Adjacency(graph.sites, self.bonds).angles(self.is_open)

    def is_vouched(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """For each pair: whether the file lists it in one disorder group."""
        is_grouped = self.tags.share_a_group(pairs) & (self.tags.groups[pairs["i"]] != 0)
        return is_grouped & self.in_one_copy(pairs)

    def triangles(self) -> Angles:
        """The angles that are too acute, unless a group vouches for them or they are a cage's."""
        acute = self.angles.select(
            (self.angles.degrees < ACUTE) & ~self.is_vouched(self.angles.ends)
        )
        are_faces = map(is_cage_face, self._candidates.elements[acute.atoms].tolist())
        return acute.select(~np.fromiter(are_faces, bool))

    def _have_no_hydrogen(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        return ~self.is_hydrogen[pairs["i"]] & ~self.is_hydrogen[pairs["j"]]

    def _are_alternatives(self, pairs: NDArray[Any]) -> NDArray[np.bool_]:
        """Two open sites of one element that seldom bonds to itself, such as F."""
        candidates, i, j = self._candidates, pairs["i"], pairs["j"]
        elements, occupancies = candidates.elements, candidates.occupancies
        is_seldom = np.isin(elements, SELDOM_BONDED[:-1]) & candidates.is_open  # but iodine does
        is_peroxide = (elements[i] == "O") & (occupancies[i] + occupancies[j] > ROOM_FOR_BOTH)
        are_alike = is_seldom[i] & is_seldom[j] & (elements[i] == elements[j])
        return are_alike & ~is_peroxide & ~self.is_vouched(pairs)


def _share_an_edge(graph: Connectivity, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether it is two cations such as Ge, whose polyhedra only bring them near."""
    is_cation = np.isin(graph.elements, CAGE_FORMERS[1:])
    is_long = pairs["distance"] > _LONGEST_BOND * graph.of_kinds(pairs, graph.lengths["usual"])
    return is_cation[pairs["i"]] & is_cation[pairs["j"]] & is_long


def _keys(pairs: NDArray[Any]) -> NDArray[np.complex128]:
    """Equal for one pair, whichever way round it is."""
    low, high = np.minimum(pairs["i"], pairs["j"]), np.maximum(pairs["i"], pairs["j"])
    return low * 2.0**26 + high + 1j * pairs["distance"]
