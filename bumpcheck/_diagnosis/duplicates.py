"""Atoms that are listed twice, themselves or as their symmetry copies."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.disorder import FULL, ONE_PLACE, are_duplicates, without_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._diagnosis.evidence import Repeat
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.specimen import Specimen

_ON_EACH_OTHER = 0.5  # Å; shorter than any bond, even of an H


def without_duplicates_of(specimen: Specimen) -> tuple[Specimen, list[Verdict]]:
    """The structure once they are merged, and the verdict on them if there are any."""
    sites, findings, rows = specimen.sites, specimen.findings, specimen.unit.rows
    is_repeat = _are_repeats(findings)
    if not is_repeat.any():
        return specimen, []
    merged = specimen.changed_to(sites.select(unduplicated(findings)))
    repeats = findings.bumps.select(is_repeat)
    first, later = repeats[0], list(dict.fromkeys(rows[repeats.pairs["j"]].tolist()))
    evidence = Repeat(*first.labels, "symmetry-copy", len(later))
    if rows[first.i] == rows[first.j]:
        evidence = evidence._replace(relation="special-position")
    elif sites.operator_between(first.i, first.j, first.image) == "x,y,z":
        evidence = evidence._replace(relation="same-place")
    n_bumps = max(len(specimen.bumps) - len(merged.bumps), len(repeats))
    return merged, [Verdict("duplicate", True, later, n_bumps, len(later), evidence)]


def unduplicated(findings: Findings) -> NDArray[np.intp]:
    """The atoms that are left when the first of each set of duplicates stands for all."""
    return without_duplicates(findings.sites, findings.bumps.unsorted[_are_repeats(findings)])


def _are_repeats(findings: Findings) -> NDArray[np.bool_]:
    """Like atoms at one place with unlike occupancies are two rows of a site that is too full."""
    bumps, occupancies = findings.bumps.unsorted, findings.sites.occupancies
    is_duplicate = are_duplicates(findings.sites, bumps)
    if occupancies is not None:
        is_duplicate &= abs(occupancies[bumps["i"]] - occupancies[bumps["j"]]) < 1 - FULL
    return is_duplicate


def are_own_images(specimen: Specimen) -> bool:
    """Whether all that bumps deeply is one row with its own images, some too far off to merge."""
    rows, deep = specimen.unit.rows, specimen.bumps[specimen.bumps["distance"] < _ON_EACH_OTHER]
    n_rows = len(np.union1d(rows[deep["i"]], rows[deep["j"]]))
    return n_rows == 1 and bool((deep["distance"] > ONE_PLACE).any())
