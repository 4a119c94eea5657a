"""Bonds that are plainly missing, by the lengths and directions of those that an atom has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.bonding import HALOGENS, bond_orders
from bumpcheck._connectivity.skeleton import Skeleton

_Flags = NDArray[np.bool_]

_GAP = 0.7  # the length of the summed bonds of a carbon; one too few makes it 1
_AQUA, _COORDINATED = 0.75, 0.1  # bond valences from metals: the most to a water, and the least
_SINGLE, _DOUBLE = 1.52, 1.75  # bond orders: up to that of pyrrole's C–N, and from a carbonyl's
_HYDROXYL = 1.53  # the bond order of an acid's C–OH, at 1.31 Å
_WIDE_IN_A_RING = 1.175  # the gap of an N whose angle is 108°; it is wider with an H
_TOO_LONG, _BROKEN = 0.22, 0.8  # Å beyond a single bond
_IN_LINE = np.cos(np.radians(35))
_MAY_BE_ALONE = (*HALOGENS, "He", "Ne", "Ar", "Kr", "Xe", "Rn", "N", "O")


def are_short_of_a_bond(skeleton: Skeleton) -> _Flags:
    """For each atom: whether it is a C, N or O that plainly lacks one."""
    elements, bonds = skeleton.graph.elements, skeleton.heavy_bonds
    orders, highest = skeleton.orders_of(bonds), np.zeros(len(elements))
    for end in "ij":
        np.maximum.at(highest, bonds[end], orders)
    is_bare = ~skeleton.is_ordered & (skeleton.n_hydrogens == 0) & (skeleton.n_heavy < 3)
    is_short = (elements == "C") & _carbons(skeleton, highest)
    is_short |= (elements == "N") & _nitrogens(skeleton, highest)
    is_short |= (elements == "O") & _oxygens(skeleton, highest)
    return is_short & (skeleton.is_ordered | is_bare)


def _carbons(skeleton: Skeleton, highest: NDArray[np.float64]) -> _Flags:
    elements, n_bonds = skeleton.graph.elements, skeleton.shape.counts
    is_open = (n_bonds < 4) & (np.linalg.norm(skeleton.gaps, axis=1) > _GAP)
    is_open &= (n_bonds < 3) | (highest < 1.95)  # a double bond in a ring of three leaves a gap too
    # CO, cyanide and isocyanides end in a carbon.
    is_end = (
        (n_bonds == 1)
        & (highest > 2.1)
        & _have_bond_to(skeleton, np.isin(elements, ("N", "O", "S")))
    )
    is_carbide = (skeleton.metal_valence > _COORDINATED) & ~skeleton.n_hydrogens.any()
    is_carbide &= skeleton.n_heavy != 2
    return is_open & (skeleton.n_heavy + skeleton.n_hydrogens > 0) & ~is_end & ~is_carbide


def _nitrogens(skeleton: Skeleton, highest: NDArray[np.float64]) -> _Flags:
    elements, bonds = skeleton.graph.elements, skeleton.heavy_bonds
    n_bonds, is_free = skeleton.shape.counts, skeleton.metal_valence < _COORDINATED
    is_organic = _have_bond_to(skeleton, elements == "C") | (skeleton.n_heavy == 0)
    is_keto = (skeleton.orders_of(bonds) > _DOUBLE) & (elements[bonds["i"]] != elements[bonds["j"]])
    is_keto &= (elements[bonds["i"]] == "O") | (elements[bonds["j"]] == "O")
    is_carbonyl = np.isin(np.arange(len(elements)), [bonds["i"][is_keto], bonds["j"][is_keto]])
    is_amide = _have_bond_to(skeleton, is_carbonyl & (elements == "C")) & (highest < _DOUBLE + 0.05)
    is_pyrrole = (highest < _SINGLE + 0.1) & (
        np.linalg.norm(skeleton.gaps, axis=1) < _WIDE_IN_A_RING
    )
    is_pyrrole &= np.linalg.norm(skeleton.gaps, axis=1) > _WIDE_IN_A_RING - 0.07
    is_amine = np.where(skeleton.n_heavy == 2, highest < 1.3, highest < 1.85)
    return is_free & is_organic & (n_bonds < 3) & (is_amine | is_amide | is_pyrrole)


def _oxygens(skeleton: Skeleton, highest: NDArray[np.float64]) -> _Flags:
    n_hydrogens, on_metals = skeleton.n_hydrogens, skeleton.metal_valence
    is_water = (skeleton.n_heavy == 0) & (n_hydrogens < 2)
    is_water &= on_metals < np.where(n_hydrogens, _AQUA / 2, _AQUA)
    is_hydroxyl = (skeleton.n_heavy == 1) & (n_hydrogens == 0) & (on_metals < _COORDINATED)
    is_hydroxyl &= _have_bond_to(skeleton, skeleton.graph.elements == "C") & (highest < _HYDROXYL)
    return is_water | is_hydroxyl


def are_stray(skeleton: Skeleton) -> _Flags:
    """A lone N or O counts as lacking its H."""
    graph = skeleton.graph
    pairs, is_reached = graph.pairs, np.zeros(len(graph.sites), dtype=bool)
    is_bond = pairs["distance"] < graph.of_kinds(pairs, graph.lengths["bond"])
    is_bond |= graph.environment.strengths > 0
    is_reached[pairs["i"][is_bond]] = is_reached[pairs["j"][is_bond]] = True
    is_judged = np.isin(graph.elements, list(NONMETALS.difference(_MAY_BE_ALONE)))
    if graph.is_metal.any() and not skeleton.n_hydrogens.any():  # a salt or an alloy
        is_judged &= np.isin(graph.elements, ("C", "H"))
    return is_judged & ~is_reached & ~graph.is_metal


def long_bonds(skeleton: Skeleton) -> NDArray[Any]:
    """Those from a carbon to C, N or O that are stretched, or whose atoms still face each other."""
    graph = skeleton.graph
    pairs, elements = graph.pairs, graph.elements
    is_light = np.isin(elements, ("C", "N", "O")) & skeleton.is_ordered
    is_light &= ~_have_bond_to(skeleton, elements == "B")
    i, j = pairs["i"], pairs["j"]
    pairs = pairs[is_light[i] & is_light[j] & ((elements[i] == "C") | (elements[j] == "C"))]
    stretches = pairs["distance"] - graph.of_kinds(pairs, bond_orders(graph.sites.species)[0])
    pairs = pairs[(stretches > _TOO_LONG) & (stretches < _BROKEN)]
    if not len(pairs):
        return pairs
    is_bond = pairs["distance"] < graph.of_kinds(pairs, graph.lengths["bond"])
    is_bond &= (
        skeleton.metal_valence[pairs["i"]] + skeleton.metal_valence[pairs["j"]] < _COORDINATED
    )
    directions, is_faced = graph.sites.vectors(pairs) / pairs["distance"][:, None], False
    for end, sign in ("i", 1), ("j", -1):
        gaps = skeleton.gaps[pairs[end]]
        sizes = np.linalg.norm(gaps, axis=1)
        is_open = (elements[pairs[end]] == "C") & (sizes > _GAP)
        is_faced |= is_open & (sign * (gaps * directions).sum(axis=1) > _IN_LINE * sizes)
    return pairs[is_bond | (is_faced & skeleton.n_hydrogens.any())]


def _have_bond_to(skeleton: Skeleton, is_partner: _Flags) -> _Flags:
    i, j = skeleton.heavy_bonds["i"], skeleton.heavy_bonds["j"]
    return np.bincount(np.append(i[is_partner[j]], j[is_partner[i]]), minlength=len(is_partner)) > 0
