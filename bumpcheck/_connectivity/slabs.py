"""A film and its substrate, where nothing but their bumps tells them apart."""

import numpy as np

from bumpcheck._connectivity.molecules import Molecules, numbered_molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites

_VACUUM = 4.0  # Å between atoms; layered crystals have less


def stacked_slabs(sites: Sites, search: PairSearch) -> Molecules | None:
    """If every bump crosses one level, and an endless sheet lies on each side of it."""
    bumps = search.bumps(sites)[1].pairs
    if not len(bumps) or sites.pbc.sum() < 2:
        return None
    for axis in range(3):
        plane = np.delete(np.arange(3), axis)
        if not sites.pbc[plane].all():
            continue
        normal = np.cross(*sites.cell[plane])
        normal /= np.linalg.norm(normal)
        heights = sites.positions @ normal
        if sites.pbc[axis]:
            period = abs(sites.cell[axis] @ normal)
            levels = np.sort(heights % period)
            gaps = np.diff(levels, append=levels[0] + period)
            if gaps.max() < _VACUUM:
                continue
            heights = (heights - levels[gaps.argmax()] - _VACUUM / 2) % period
        lower, upper = np.sort([heights[bumps["i"]], heights[bumps["j"]]], axis=0)
        if lower.max() < upper.min():
            is_above = heights > (lower.max() + upper.min()) / 2
            slabs = numbered_molecules(sites, search, is_above.astype(np.intp))
            if slabs.is_endless.all():
                return slabs
    return None
