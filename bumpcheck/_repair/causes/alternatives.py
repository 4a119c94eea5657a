"""The remedy for unmarked disorder: one whole alternative stays."""

from dataclasses import replace

import numpy as np

from bumpcheck._base.text import counted, listed
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import listing_of
from bumpcheck._ordering.candidates import FULL
from bumpcheck._ordering.order import arrangement_of
from bumpcheck._repair.causes.steps import Step


def with_one_alternative(
    found: Findings, verdicts: list[Verdict], search: PairSearch
) -> Step | None:
    """Disorder that is marked stays as it is. None if no atom has a rival."""
    sites = found.sites
    is_suspect = np.isin(listing_of(sites).rows, [row for each in verdicts for row in each.rows])
    is_whole = sites.disorder_tags().groups == 0
    if sites.occupancies is not None:
        is_whole &= sites.occupancies >= FULL
    whole = np.flatnonzero(is_whole)
    if not is_suspect[whole].any():
        return None
    plain = replace(sites.select(whole), occupancies=None, shares=None, uncertainties=None)
    dropped = np.delete(whole, arrangement_of(plain, is_suspect[whole], search, None).origins)
    if not len(dropped):
        return None
    kept = np.delete(np.arange(len(sites)), dropped)
    action = (
        "Alternatives were listed as fully present, and one of each stays. Dropped "
        f"{counted(len(dropped), 'atom')} ({sites.select(dropped).formula()}): "
        f"{listed([sites.label(atom) for atom in dropped.tolist()])}."
    )
    return Step(sites.select(kept), kept, [action], is_choice=True)
