"""The bonds between non-metals that are broken or formed when the same atoms move."""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.faces import public
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.disorder import present_together
from bumpcheck._core.geometry import minimum_image
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.lattice import reduce_cell

_BROKEN = 1.2  # times its former length
_OPEN_AXIS = 1e4  # Å
_TRUE_BOND = 1.15  # the most, times the usual length, which for carbon is an aromatic bond's


@public
@dataclass(frozen=True)
class BondChange:
    """A bond between two non-metals that was broken or formed.

    Attributes:
        i: The index of one atom.
        j: That of the other.
        labels: The two atoms' labels.
        before: Their distance in Å before.
        after: Their distance in Å afterwards.
    """

    i: int
    j: int
    labels: tuple[str, str]
    before: float
    after: float


def broken_bonds(graph: Connectivity, after: Sites) -> list[BondChange]:
    """The most stretched first. The atoms may have been wrapped, and the cell may be another."""
    before = graph.sites
    try:
        bonds, is_doubled = graph.kept, graph.three_rings.is_in_false_ring
    except LimitError:  # a heap of atoms has no bonds to speak of
        return []
    longest = _TRUE_BOND * graph.of_kinds(bonds, graph.lengths["usual"])
    is_true = bonds["distance"] >= graph.of_kinds(bonds, graph.limits)
    if before.is_disordered:
        is_true |= ~present_together(before, bonds)
    is_true &= (bonds["distance"] < longest) & ~(is_doubled[bonds["i"]] & is_doubled[bonds["j"]])
    bonds, longest = bonds[is_true], longest[is_true]
    lengths = _lengths_in(after, bonds)
    is_broken = (lengths > _BROKEN * bonds["distance"]) & (lengths > longest)
    bonds, lengths = bonds[is_broken], lengths[is_broken]
    order = np.argsort(bonds["distance"] / lengths, kind="stable")
    return [
        BondChange(i, j, (before.label(i), before.label(j)), distance, length)
        for (i, j, _, distance), length in zip(
            bonds[order].tolist(), lengths[order].tolist(), strict=True
        )
    ]


def formed_bonds(before: Sites, graph: Connectivity) -> list[BondChange]:
    """`graph` is that of the atoms afterwards."""
    undone = broken_bonds(graph, before)
    return [replace(bond, before=bond.after, after=bond.before) for bond in undone]


def _lengths_in(after: Sites, bonds: NDArray[Any]) -> NDArray[np.float64]:
    """To the partner's nearest image. An atom's second bond to one partner takes the next."""
    i, j = bonds["i"].astype(np.int64), bonds["j"]
    nearest = minimum_image(after.positions[j] - after.positions[i], after.cell, after.pbc)[0]
    lengths = np.linalg.norm(nearest, axis=1)
    order = np.lexsort((bonds["distance"], j, i))
    keys, ranks = (i * len(after) + j)[order], np.empty(len(bonds), np.intp)
    ranks[order] = np.arange(len(bonds)) - np.searchsorted(keys, keys)
    ranks = np.where(i == j, 2 * ranks + 1, ranks)  # an atom's own images come in pairs, after it
    further = np.flatnonzero(ranks)
    if len(further):
        to_images = np.linalg.norm(nearest[further, None] + _near_translations(after), axis=2)
        lengths[further] = np.sort(to_images)[np.arange(len(further)), ranks[further]]
    return lengths


def _near_translations(sites: Sites) -> NDArray[np.float64]:
    """Within two cells of the reduced lattice. An open axis is very long."""
    periodic = sites.cell[sites.pbc]
    normals = np.linalg.svd(sites.cell * sites.pbc[:, None])[2][len(periodic) :]
    basis = reduce_cell(np.vstack([periodic, _OPEN_AXIS * normals]))[0]
    return (np.indices((5, 5, 5)).reshape(3, -1).T - 2) @ basis
