"""The sets of open atoms that cannot all be present."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.bonds import Angles
from bumpcheck._connectivity.graph import AS_LISTED
from bumpcheck._core.disorder import FULL
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.neighbours import ROOM_FOR_BOTH, CandidateBonds

DEEP = 0.12  # the depth from which a small move of the atoms would not do
_DEEP_AS_LISTED = 0.35  # the same, for atoms that the file has together
# Å between atoms of one assembly. Without a name, that may be the file's only one.
_WITHIN_ASSEMBLY, _WITHIN_UNNAMED = 4.5, 3.2


class Conflicts(NamedTuple):
    pairs: NDArray[Any]  # either atom may be a fixed one
    triangles: Angles
    grazes: NDArray[Any]  # better avoided, but a repair could part them
    depths: NDArray[np.float64]  # of those
    group_mates: NDArray[Any]  # the pairs of one named assembly and group, however they are bonded


def conflicts_among(
    candidates: CandidateAtoms, near: CandidateBonds, search: PairSearch
) -> Conflicts:
    clashes, tags = near.clashes, candidates.tags
    is_vouched = near.is_vouched(clashes)
    are_open = near.is_open[clashes["i"]] & near.is_open[clashes["j"]]
    # The sites of mobile ions are averages, and two neighbours give way to each other.
    are_ions = near.is_inorganic & near.is_metal[clashes["i"]] & near.is_metal[clashes["j"]]
    is_deep = near.depths > np.where(is_vouched | are_ions | ~are_open, _DEEP_AS_LISTED, DEEP)
    pairs = [clashes[is_deep]]

    # The copies of a negative group are never bonded to each other.
    bonds = near.bonds
    is_negative = near.tags.share_a_group(bonds) & (tags.groups[bonds["i"]] < 0)
    pairs.append(bonds[is_negative & (tags.mismatches(bonds) > AS_LISTED)])

    grouped = _grouped_pairs(candidates, near, search)
    i, j, occupancies = grouped["i"], grouped["j"], candidates.occupancies
    is_named, is_same = tags.assemblies[i] != 0, near.tags.share_a_group(grouped)
    has_no_room = (occupancies[i] + occupancies[j] <= ROOM_FOR_BOTH) | (
        np.minimum(occupancies[i], occupancies[j]) > FULL
    ) & (grouped["distance"] < 2)
    pairs.append(
        grouped[~is_same & has_no_room & (is_named | (grouped["distance"] < _WITHIN_UNNAMED))]
    )
    return Conflicts(
        np.concatenate(pairs),
        near.triangles(),
        clashes[~is_deep],
        near.depths[~is_deep],
        grouped[is_same & is_named],
    )


def _grouped_pairs(
    candidates: CandidateAtoms, near: CandidateBonds, search: PairSearch
) -> NDArray[Any]:
    """Those of one copy of one assembly, without the hydrogens."""
    tags = candidates.tags
    atoms = np.flatnonzero((tags.groups != 0) & ~near.is_hydrogen)
    if not len(atoms):
        return near.bonds[:0]
    reach = _WITHIN_ASSEMBLY if tags.assemblies.any() else _WITHIN_UNNAMED
    sites = candidates.ordered(atoms)
    pairs = search.pairs_closer_than(sites, np.full((len(sites.species),) * 2, reach))
    pairs["i"], pairs["j"] = atoms[pairs["i"]], atoms[pairs["j"]]
    pairs = pairs.take(np.flatnonzero(tags.assemblies[pairs["i"]] == tags.assemblies[pairs["j"]]))
    return pairs.take(np.flatnonzero(near.in_one_copy(pairs)))
