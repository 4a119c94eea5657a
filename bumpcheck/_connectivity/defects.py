"""Defects of valence: atoms that no sound structure would have."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import MOST_WITH_A_DOUBLE_BOND, most_bonds
from bumpcheck._connectivity.graph import Connectivity

_LACKING = 0.6  # of a bond valence: more than poor lengths explain
_IN_ITS_STEAD = np.cos(np.radians(100))  # two true bonds of one atom lie farther apart


class ValenceDefect(NamedTuple):
    kind: Literal["unbonded", "too-many-bonds", "three-ring"]
    atom: int
    label: str
    n_bonds: int


def defects_near(graph: Connectivity, is_chosen: NDArray[np.bool_]) -> Iterator[ValenceDefect]:
    """Those of the chosen atoms and of their neighbours."""
    ends = [bonds[end] for bonds in (graph.covalent, graph.to_metals) for end in "ij"]
    is_bonded = np.bincount(np.concatenate(ends), minlength=len(graph.sites)) > 0
    for atom in np.flatnonzero(with_neighbours(graph, is_chosen) & ~graph.is_metal).tolist():
        element, neighbours = graph.elements[atom], graph.three_rings.neighbours_of(atom)
        defect = partial(
            ValenceDefect, atom=atom, label=graph.sites.label(atom), n_bonds=len(neighbours)
        )
        if not is_bonded[atom] and element in ("H", "C"):
            yield defect("unbonded")
        elif len(neighbours) > most_bonds(element, neighbours):
            yield defect("too-many-bonds")
        elif graph.three_rings.is_in_false_ring[atom]:
            yield defect("three-ring")


def with_neighbours(graph: Connectivity, is_chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
    bonds = graph.covalent
    bonds, is_reached = bonds[is_chosen[bonds["i"]] | is_chosen[bonds["j"]]], is_chosen.copy()
    is_reached[bonds["i"]] = is_reached[bonds["j"]] = True
    return is_reached


def beside_dropped(graph: Connectivity, kept: NDArray[np.intp]) -> NDArray[np.bool_]:
    """For each atom: whether it seems bonded to one that is not kept."""
    return with_neighbours(graph, np.bincount(kept, minlength=len(graph.sites)) == 0)


def left_short(graph: Connectivity, is_dropped: NDArray[np.bool_]) -> list[int]:
    """The non-metals that would lose a bond which none of their others stands in for."""
    pairs, environment, kinds = graph.pairs, graph.environment, graph.sites.kinds
    valences = environment.sums_over(pairs[~is_dropped[pairs["i"]] & ~is_dropped[pairs["j"]]])[0]
    lowest = environment.rules.kinds["low"].min(axis=1)[kinds]
    is_short = (valences[:, 0] < lowest - _LACKING) & ~graph.is_metal & ~is_dropped
    short = []
    for atom in np.flatnonzero(is_short & with_neighbours(graph, is_dropped)).tolist():
        others, vectors = graph.firm.around(atom)
        directions = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
        is_heavy, is_lost = ~graph.is_hydrogen[others] & ~graph.is_metal[others], is_dropped[others]
        is_bond = np.linalg.norm(vectors, axis=1) > graph.limits[kinds[atom], kinds[others]]
        cosines = directions[is_heavy & is_lost & is_bond] @ directions[is_heavy & ~is_lost].T
        if (cosines.max(axis=1, initial=-1) < _IN_ITS_STEAD).any():
            short.append(atom)
    return short


def may_be_unsaturated(graph: Connectivity, carbon: int) -> bool:
    """Whether a neighbour could share a double bond. If not, it is flat only as an average."""
    others, bonds = np.array(graph.heavy_neighbours(carbon), dtype=np.intp), graph.three_rings.bonds
    return any(
        graph.is_metal[other] or bonds.counts[other] <= MOST_WITH_A_DOUBLE_BOND.get(element, 0)
        for other, element in zip(others, graph.elements[others], strict=True)
    )
