"""Sites in, findings out: the core of BumpAnalyzer. Duplicates are merged here alone."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import counted
from bumpcheck._core.bumps import Bumps
from bumpcheck._core.disorder import without_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.search import score_of


class Analysis(NamedTuple):
    search: PairSearch
    merges_duplicates: bool = False
    by_composition: bool = False  # take the limits from each structure's own formula

    def for_sites(self, sites: Sites) -> "Analysis":
        if not (self.by_composition and len(sites)):
            return self
        return Analysis(self.search.by_composition_of(sites), self.merges_duplicates)

    def findings(self, sites: Sites) -> Findings:
        """With the atoms numbered as in `sites`, even if some are merged."""
        own = self.for_sites(sites)
        if not self.merges_duplicates:
            return find_bumps(sites, own.search)
        kept, found = own.after_merging(sites)
        return found._replace(bumps=found.bumps.among(sites, kept))

    def after_merging(self, sites: Sites) -> tuple[NDArray[np.intp], Findings]:
        """The atoms that remain, and the findings for a structure of those alone."""
        found = find_bumps(sites, self.search)
        if not self.merges_duplicates:
            return np.arange(len(sites)), found
        kept = without_duplicates(sites, found.bumps.unsorted)
        if len(kept) < len(sites):
            found = find_bumps(sites.select(kept), self.search)
        return kept, found

    def score(self, sites: Sites) -> float:
        if self.merges_duplicates:
            return self.findings(sites).score
        return score_of(self.for_sites(sites).search.energy(sites), len(sites))


def find_bumps(sites: Sites, search: PairSearch) -> Findings:
    energy, close = search.bumps(sites)
    return Findings(Bumps(sites, close, search.potential), energy, len(sites.kinds))


def close_contacts(found: Findings, search: PairSearch) -> str:
    """A phrase on the contacts that the search leaves out, or "" if there are none.

    Those of atoms that bump anyway are the same fault, and are not counted.
    """
    if search.potential.contacts:
        return ""
    try:
        bumps = find_bumps(found.sites, search.with_contacts).bumps
    except LimitError:
        return ""
    is_bumping = found.are_bumping
    contacts = np.flatnonzero(~is_bumping[bumps.pairs["i"]] & ~is_bumping[bumps.pairs["j"]])
    if not len(contacts):
        return ""
    worst = bumps[contacts[0]]
    return (
        f"{counted(len(contacts), 'close contact')} between atoms that are not bonded, the worst "
        f"{worst.labels[0]}–{worst.labels[1]} at {worst.distance:.3f} Å (limit {worst.limit:.3f} Å)"
    )
