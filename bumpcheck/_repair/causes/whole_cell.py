"""The remedies for a wrong unit, a wrong setting and atoms that are listed twice."""

import numpy as np

from bumpcheck._base.text import counted, listed
from bumpcheck._core.findings import Findings
from bumpcheck._diagnosis.duplicates import unduplicated
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import first_atoms, listing_of
from bumpcheck._diagnosis.whole_cell import Rescaling, Setting, group_of
from bumpcheck._repair.causes.steps import Step, refusal, with_rows_at

_EQUAL_FIT = 0.05  # in the mean misfit


def rescaled(found: Findings, verdict: Verdict) -> Step:
    cure: Rescaling = verdict.cure
    if cure.mistake is None:
        raise refusal(f"{verdict.advice} No mistaken unit gives that factor, so it is not exact.")
    action = f"The lengths were {cure.mistake}: each is now {cure.factor:.6g} times as long."
    return Step(cure.sites, np.arange(len(found.sites)), [action], is_whole_cell=True)


def in_best_setting(found: Findings, verdict: Verdict) -> Step:
    settings: list[Setting] = verdict.cure
    best, own = settings[0], group_of(listing_of(found.sites).operators)
    assert own is not None
    for other in settings[1:]:
        if other.misfit < best.misfit + _EQUAL_FIT:
            raise refusal(
                f"the sites do not suit {own.xhm()}, but {best.group.xhm()} and "
                f"{other.group.xhm()} fit about equally. Check the space group."
            )
    action = f"The sites did not suit {own.xhm()}: the space group is now {best.group.xhm()}."
    atoms = first_atoms(found.sites)[listing_of(best.sites).rows]
    return Step(best.sites, atoms, [action], is_whole_cell=True)


def merged(found: Findings, _: Verdict) -> Step:
    """The first of each set stays. A row that meets its own image goes to the middle."""
    sites, listing, bumps = found.sites, listing_of(found.sites), found.bumps.unsorted
    kept = unduplicated(found)
    counts = np.bincount(listing.rows)
    left = np.bincount(listing.rows[kept], minlength=len(counts))
    firsts, fractions = first_atoms(sites), {}
    for row in np.flatnonzero((left > 0) & (left < counts)).tolist():
        own = bumps[(listing.rows[bumps["i"]] == row) & (listing.rows[bumps["j"]] == row)]
        own = own[own["distance"] < 2 * own["distance"].min(initial=np.inf) + 1e-6]
        signs = 1.0 * (own["i"] == firsts[row]) - (own["j"] == firsts[row])
        middle = signs @ sites.vectors(own) / (np.count_nonzero(signs) + 1)
        fractions[row] = listing.fractions[row] + middle @ np.linalg.inv(sites.cell)
    dropped = np.flatnonzero((left == 0) & (counts > 0)).tolist()

    actions = []
    if dropped:
        names = listed([sites.label(firsts[row]) for row in dropped])
        n_dropped = counted(counts[dropped].sum(), "atom")
        actions.append(f"Dropped {n_dropped} that repeated others: {names}.")
    if fractions:
        names = listed([sites.label(firsts[row]) for row in fractions])
        actions.append(f"Put on the special position that it lay just off: {names}.")
    return Step(*with_rows_at(sites, fractions | dict.fromkeys(dropped)), actions)
