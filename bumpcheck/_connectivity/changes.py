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

_BROKEN = 1.2  # times its former length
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
    lengths = _lengths_in(after, before, bonds)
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


def _lengths_in(after: Sites, before: Sites, bonds: NDArray[Any]) -> NDArray[np.float64]:
    """To that image of each partner which lies nearest to where the bond pointed."""
    former, periodic = before.vectors(bonds), before.pbc
    strain = np.linalg.pinv(before.cell[periodic]) @ (after.cell - before.cell)[periodic]
    carried = former + former @ strain
    steps = after.positions[bonds["j"]] - after.positions[bonds["i"]] - carried
    return np.linalg.norm(carried + minimum_image(steps, after.cell, after.pbc)[0], axis=1)
