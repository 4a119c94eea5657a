"""The symmetry-distinct bumps, in clusters that share atoms or are joined by a bond."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.disorder import in_one_group
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import joined
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.surroundings import FULL, Surroundings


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


def clusters_of(found: Findings, given: Surroundings) -> list[list[Clash]]:
    """In each, the deepest comes first."""
    indices, counts = found.bumps.distinct()
    close = found.bumps.in_order.select(indices)
    pairs, rows = close.pairs, given.listing.rows
    i, j, images = pairs["i"], pairs["j"], pairs["image"]
    is_turned = given.is_hydrogen[j] & ~given.is_hydrogen[i]
    occupancies = given.presences.occupancies
    columns = (
        np.where(is_turned, j, i),
        np.where(is_turned, i, j),
        np.where(is_turned[:, None], -images, images),
        pairs["distance"],
        1 - close.ratios / found.bumps.potential.outer,
        counts,
        given.is_hydrogen[i].astype(int) + given.is_hydrogen[j],
        np.minimum(occupancies[i], occupancies[j]) < FULL,
        in_one_group(found.sites, pairs),
    )
    clashes = [Clash(*values) for values in zip(*(each.tolist() for each in columns), strict=True)]
    if len(clashes) == 1:
        return [clashes]
    clusters = defaultdict(list)
    for number, clash in zip(_joined_rows(given, i, j)[rows[i]].tolist(), clashes, strict=True):
        clusters[number].append(clash)
    return list(clusters.values())


def _joined_rows(given: Surroundings, i: NDArray[np.intp], j: NDArray[np.intp]) -> NDArray[np.intp]:
    rows, bonds = given.listing.rows, given.bonds
    is_bumping = np.zeros(len(given.listing.fractions), dtype=bool)
    is_bumping[rows[i]] = is_bumping[rows[j]] = True
    a, b = rows[bonds["i"]], rows[bonds["j"]]
    is_link = is_bumping[a] & is_bumping[b]
    return joined(len(is_bumping), np.append(rows[i], a[is_link]), np.append(rows[j], b[is_link]))
