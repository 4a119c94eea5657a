"""The symmetry-distinct bumps, in clusters that share atoms or are joined by a bond."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.atoms import joined
from bumpcheck._core.disorder import FULL, in_one_group
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.specimen import Specimen

MOST_LOOKED_AT = 50  # clashes of one cluster; the deepest tell its cause


class Clash(NamedTuple):
    """A bump and its symmetry copies. If just one of its atoms is a hydrogen, that is `i`."""

    i: int
    j: int
    image: tuple[int, ...]
    distance: float
    depth: float  # the share of its limit by which it is short
    n_copies: int
    n_hydrogens: int
    is_partial: bool  # either atom
    is_one_group: bool

    def vector(self, sites: Sites) -> NDArray[np.float64]:
        return sites.positions[self.j] + self.image @ sites.cell - sites.positions[self.i]


def clashes_of(specimen: Specimen) -> list[Clash]:
    """The deepest first."""
    bumps, graph = specimen.findings.bumps, specimen.graph
    indices, counts = bumps.distinct()
    close = bumps.in_order.select(indices)
    pairs = close.pairs
    i, j, images = pairs["i"], pairs["j"], pairs["image"]
    is_turned = graph.is_hydrogen[j] & ~graph.is_hydrogen[i]
    occupancies = graph.occupancies
    columns = (
        np.where(is_turned, j, i),
        np.where(is_turned, i, j),
        np.where(is_turned[:, None], -images, images),
        pairs["distance"],
        1 - close.ratios / bumps.potential.outer,
        counts,
        graph.is_hydrogen[i].astype(int) + graph.is_hydrogen[j],
        np.minimum(occupancies[i], occupancies[j]) < FULL,
        in_one_group(specimen.sites, pairs),
    )
    return [Clash(*values) for values in zip(*(each.tolist() for each in columns), strict=True)]


def clusters_of(specimen: Specimen) -> list[list[Clash]]:
    """In each, the deepest comes first."""
    clashes, rows = clashes_of(specimen), specimen.unit.rows
    if len(clashes) == 1:
        return [clashes]
    i, j = np.array([clash[:2] for clash in clashes]).T
    clusters = defaultdict(list)
    for number, clash in zip(_joined_rows(specimen, i, j)[rows[i]].tolist(), clashes, strict=True):
        clusters[number].append(clash)
    return list(clusters.values())


def _joined_rows(specimen: Specimen, i: NDArray[np.intp], j: NDArray[np.intp]) -> NDArray[np.intp]:
    rows, bonds = specimen.unit.rows, specimen.graph.firm.pairs
    is_bumping = np.zeros(specimen.n_rows, dtype=bool)
    is_bumping[rows[i]] = is_bumping[rows[j]] = True
    a, b = rows[bonds["i"]], rows[bonds["j"]]
    is_link = is_bumping[a] & is_bumping[b]
    return joined(len(is_bumping), np.append(rows[i], a[is_link]), np.append(rows[j], b[is_link]))
