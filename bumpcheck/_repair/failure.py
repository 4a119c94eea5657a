"""The errors of a repair that gives up."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.disorder import ONE_PLACE
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import Sites

_HEAP = 500  # atoms at one place


def refuse_a_heap(found: Findings) -> None:
    """Its pairs grow as the square of its atoms, and no small move would part them."""
    bumps = found.bumps.unsorted
    if len(bumps) < _HEAP**2 / 2:
        return
    counts = np.bincount(bumps["i"][bumps["distance"] < ONE_PLACE], minlength=1)
    if counts.max() > _HEAP:
        atom = int(counts.argmax())
        raise UnresolvedBumpsError(
            f"{found.sites.label(atom)} #{atom} is at one place with {counts.max():,} other "
            "atoms. Try merge_duplicates=True or delete=True."
        )


def unresolved(remaining: Findings, remedies: list[str]) -> UnresolvedBumpsError:
    worst, count = remaining.bumps[0], len(remaining.bumps)
    first, second = worst.labels
    partner = "its own image" if worst.i == worst.j else f"{second} #{worst.j}"
    remain = "1 remains" if count == 1 else f"{count:,} remain"
    return UnresolvedBumpsError(
        f"could not remove every bump: {remain}. The worst is {first} #{worst.i} and "
        f"{partner}, {worst.distance:.3f} Å apart for a limit of {worst.limit:.3f} Å. "
        f"Try {', or '.join(remedies)}."
    )


def threaded_error(
    sites: Sites, threaded: NDArray[np.intp], remedies: list[str]
) -> UnresolvedBumpsError:
    ring, chain = threaded[0]
    return UnresolvedBumpsError(
        f"could not part the molecules: a bond of {sites.label(chain)} #{chain} passes through "
        f"the ring of {sites.label(ring)} #{ring}. Try {', or '.join(remedies)}."
    )
