"""Atoms that are listed twice, themselves or as their symmetry copies."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import ONE_PLACE, are_duplicates, without_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import listing_of

_DEEP = 0.5  # Å


def without_duplicates_of(found: Findings, search: PairSearch) -> tuple[Findings, list[Verdict]]:
    """What is found once they are merged, and the verdict on them if there are any."""
    sites, bumps, is_duplicate = found.sites, found.bumps.unsorted, _are_repeats(found)
    if not is_duplicate.any():
        return found, []
    merged = find_bumps(sites.select(unduplicated(found)), search)
    duplicates = found.bumps.select(is_duplicate)
    rows, first = listing_of(sites).rows, duplicates[0]
    later = list(dict.fromkeys(rows[duplicates.pairs["j"]].tolist()))
    if rows[first.i] == rows[first.j]:
        what = f"{first.labels[0]} lies just off a special position, so it is there twice"
    elif sites.operator_between(first.i, first.j, first.image) == "x,y,z":
        what = f"{first.labels[1]} is listed at the place of {first.labels[0]}"
    else:
        what = f"{first.labels[1]} is a symmetry copy of {first.labels[0]}"
    if len(later) > 1:
        what += f", and {counted(len(later) - 1, 'more atom')} likewise"
    n_bumps = max(len(bumps) - len(merged.bumps), len(duplicates))
    advice = f"{what}. Try --merge-duplicates."
    return merged, [Verdict("duplicate", True, later, n_bumps, len(later), advice)]


def unduplicated(found: Findings) -> NDArray[np.intp]:
    """The atoms that are left when the first of each set of duplicates stands for all."""
    return without_duplicates(found.sites, found.bumps.unsorted[_are_repeats(found)])


def _are_repeats(found: Findings) -> NDArray[np.bool_]:
    """Like atoms at one place with unlike occupancies are two rows of a site that is too full."""
    bumps, occupancies = found.bumps.unsorted, found.sites.occupancies
    is_duplicate = are_duplicates(found.sites, bumps)
    if occupancies is not None:
        is_duplicate &= abs(occupancies[bumps["i"]] - occupancies[bumps["j"]]) < 0.01
    return is_duplicate


def are_own_images(found: Findings) -> bool:
    """Whether all that bumps deeply is one row with its own images, some too far off to merge."""
    bumps, rows = found.bumps.unsorted, listing_of(found.sites).rows
    deep = bumps[bumps["distance"] < _DEEP]
    n_rows = len(np.union1d(rows[deep["i"]], rows[deep["j"]]))
    return n_rows == 1 and bool((deep["distance"] > ONE_PLACE).any())
