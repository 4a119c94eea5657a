"""Bonds, on the same pair search as bumps. docs/api.md gives the rule."""

from itertools import product
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._chemistry.potential import default_potential
from bumpcheck._core.disorder import present_together
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.shielding import shielded
from bumpcheck._kernels.pairs.tally import lengths_of

_COVALENT, _METALLIC = 1.2, 1.3  # times the sum of single-bond radii
_IONIC = 0.75  # Å more than that sum
_SHIELD = 0.9  # a body-centred cube's second neighbours have an atom at 0.87 between them
_HYDROGEN = 1.2  # times its shortest bond
_CATION = 1.3  # metals that both have a bond this much shorter are only next to each other


class Neighbours(NamedTuple):
    """Each pair from both ends, in order of i and then of distance."""

    i: NDArray[np.intp]
    j: NDArray[np.intp]
    images: NDArray[np.int64]
    distances: NDArray[np.float64]


def bonds(sites: Sites, scale: float) -> Neighbours:
    return _from_both_ends(bonded_pairs(sites, scale))


def bonded_pairs(sites: Sites, scale: float) -> NDArray[Any]:
    elements = [elements_on(name) for name in sites.species]
    cutoffs = [[max(_cutoff(*pair) for pair in product(a, b)) for b in elements] for a in elements]
    pairs = _pairs(sites, scale * np.reshape(cutoffs, (len(elements),) * 2))

    ends = np.append(pairs["i"], pairs["j"])
    order, vectors = ends.argsort(kind="stable"), sites.vectors(pairs)
    starts = ends[order].searchsorted(np.arange(len(sites) + 1))
    is_out = np.empty(len(ends), dtype=bool)
    is_out[order] = shielded(starts, np.vstack([vectors, -vectors])[order], _SHIELD)

    distances, shortest = np.tile(pairs["distance"], 2), np.full(len(sites), np.inf)
    np.minimum.at(shortest, ends, distances)
    is_hydrogen = np.array([names == ["H"] for names in elements], dtype=bool)[sites.kinds[ends]]
    is_out |= is_hydrogen & (distances > _HYDROGEN * shortest[ends])
    is_metal = np.array([NONMETALS.isdisjoint(names) for names in elements], dtype=bool)
    is_cation = is_metal[sites.kinds[ends]] & (distances > _CATION * shortest[ends])
    is_bond = ~(is_out.reshape(2, -1).any(axis=0) | is_cation.reshape(2, -1).all(axis=0))
    return pairs[is_bond]


def within(sites: Sites, cutoff: float) -> Neighbours:
    return _from_both_ends(_pairs(sites, np.full((len(sites.species),) * 2, cutoff)))


def _pairs(sites: Sites, cutoffs: NDArray[np.float64]) -> NDArray[Any]:
    search = PairSearch(default_potential())
    pairs = search.pairs_closer_than(sites, cutoffs)
    if sites.is_disordered:  # the two halves of a split site are not neighbours
        lengths = lengths_of(pairs, sites.kinds, search.potential.table(sites.species))
        is_close = pairs["distance"] < search.potential.outer * lengths
        pairs = pairs[~is_close | present_together(sites, pairs)]
    return pairs


def _cutoff(first: str, second: str) -> float:
    radii = ELEMENTS[first].single + ELEMENTS[second].single
    nonmetals = (first in NONMETALS) + (second in NONMETALS)
    return (_METALLIC * radii, radii + _IONIC, _COVALENT * radii)[nonmetals]


def _from_both_ends(pairs: NDArray[Any]) -> Neighbours:
    i, j = np.append(pairs["i"], pairs["j"]), np.append(pairs["j"], pairs["i"])
    images, distances = np.vstack([pairs["image"], -pairs["image"]]), np.tile(pairs["distance"], 2)
    order = np.lexsort((*images.T[::-1], j, distances.round(8), i))
    return Neighbours(
        i[order].astype(np.intp), j[order].astype(np.intp), images[order], distances[order]
    )
