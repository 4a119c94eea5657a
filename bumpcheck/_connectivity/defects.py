"""Defects of valence: atoms that no sound structure would have."""

from collections.abc import Iterator
from functools import partial
from typing import Literal, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import most_bonds
from bumpcheck._connectivity.graph import Connectivity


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
