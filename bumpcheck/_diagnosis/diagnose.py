"""Findings in, faults out.

Each explanation that can be tested is tried first: the structure is corrected as it says, and its
bumps are counted again. Rules on geometry and occupancy then sort the bumps that are left.
"""

import numpy as np

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import counted
from bumpcheck._core.analysis import Analysis, find_bumps
from bumpcheck._core.disorder import are_duplicates, without_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.clusters import clusters_of
from bumpcheck._diagnosis.faults import Cause, Fault, Verdict
from bumpcheck._diagnosis.fragments import Fragments
from bumpcheck._diagnosis.independent_atoms import listing_of, with_listing
from bumpcheck._diagnosis.local_causes import LocalCauses
from bumpcheck._diagnosis.misplaced import Misplacement, misplacements
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._diagnosis.whole_cell import Rescaling, Setting, better_settings, group_of, rescaling

_MOST_MISPLACED = 8
_MOST_CLASHES = 20_000  # distinct bumps; more are no local faults
_CHAOS = 2.6  # a mean misfit


def diagnose(found: Findings, search: PairSearch) -> list[Fault]:
    """The worst first."""
    if not found.bumps:
        return []
    numbers = np.arange(len(found.sites))
    if found.n_atoms < len(found.sites):
        numbers, found = Analysis(search, merges_duplicates=True).after_merging(found.sites)
    listed = listed_findings(found)
    rows = listing_of(listed.sites).rows
    order = rows.argsort(kind="stable")
    starts = rows[order].searchsorted(np.arange(rows.max() + 2)).tolist()
    faults = []
    for verdict in verdicts(listed, search):
        atoms = np.concatenate([order[starts[row] : starts[row + 1]] for row in verdict.rows])
        labels = dict.fromkeys(listed.sites.label(order[starts[row]]) for row in verdict.rows)
        severity = "serious" if verdict.is_serious else "mild"
        faults.append(
            Fault(
                verdict.cause,
                severity,
                tuple(numbers[atoms].tolist()),
                tuple(labels),
                verdict.n_bumps,
                verdict.advice,
            )
        )
    return faults


def listed_findings(found: Findings) -> Findings:
    """The same, for sites that have a listing."""
    sites = with_listing(found.bumps)
    return (
        found
        if sites is found.sites
        else found._replace(bumps=found.bumps.among(sites, np.arange(len(sites))))
    )


def verdicts(found: Findings, search: PairSearch) -> list[Verdict]:
    """The worst first. The sites must have a listing."""
    try:
        listed = _verdicts(found, search)
    except LimitError:
        listed = [_unknown(found)]
    return sorted(listed, key=lambda v: (not v.is_serious, v.cause == "duplicate", -v.weight))


def _verdicts(found: Findings, search: PairSearch) -> list[Verdict]:
    merged, duplicates = _without_duplicates(found, search)
    if not merged.bumps:
        return duplicates
    rescaled = rescaling(merged, search)
    if rescaled is not None:
        return [*duplicates, _wrong_cell(merged, rescaled)]

    given = Surroundings(merged.sites, search)
    settings = better_settings(found, given, search)
    cures = misplacements(merged, given, search)
    if settings and not (cures and _is_better(cures[0], settings[0], search)):
        return [_wrong_setting(found, settings[0])]

    listed = duplicates
    while cures and len(listed) < _MOST_MISPLACED:
        listed.append(_misplaced(merged, cures[0]))
        merged = cures[0].after
        if not merged.bumps:
            return listed
        given = Surroundings(merged.sites, search)
        cures = misplacements(merged, given, search)
    if _is_chaos(merged, given):
        return [_unknown(found)]
    causes = LocalCauses(given, Fragments(given, search))
    return listed + [causes.verdict(cluster) for cluster in clusters_of(merged, given)]


def _without_duplicates(found: Findings, search: PairSearch) -> tuple[Findings, list[Verdict]]:
    sites, bumps = found.sites, found.bumps.unsorted
    is_duplicate = are_duplicates(sites, bumps)
    if sites.occupancies is not None:  # unlike shares are two rows of a site that is too full
        is_duplicate &= abs(sites.occupancies[bumps["i"]] - sites.occupancies[bumps["j"]]) < 0.01
    if not is_duplicate.any():
        return found, []
    merged = find_bumps(sites.select(without_duplicates(sites, bumps[is_duplicate])), search)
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


def _is_better(cure: Misplacement, setting: Setting, search: PairSearch) -> bool:
    return (
        not cure.after.bumps
        and Surroundings(cure.after.sites, search).mean_misfit <= setting.misfit
    )


def _is_chaos(found: Findings, given: Surroundings) -> bool:
    """Whether there is no sound structure for the bumps to be faults of."""
    bumps, sites = found.bumps.unsorted, found.sites
    if len(bumps) > _MOST_CLASHES * len(given.listing.operators):
        return True
    if given.mean_misfit < _CHAOS or len(given.firsts) < 5:
        return False
    # Alternatives make every bond look odd, but their deepest bumps are between like atoms.
    deep = bumps[
        (bumps["distance"] < 1.1) & ~given.is_hydrogen[bumps["i"]] & ~given.is_hydrogen[bumps["j"]]
    ]
    shares = np.bincount(sites.kinds[~given.is_hydrogen]) / max((~given.is_hydrogen).sum(), 1)
    by_chance = (shares**2).sum()
    are_alike = sites.kinds[deep["i"]] == sites.kinds[deep["j"]]
    is_sound = np.mean(given.misfits < 1.5) > 0.25
    return not (is_sound or len(deep) > 3 and are_alike.mean() > (3 + by_chance) / 4)


def _misplaced(before: Findings, cure: Misplacement) -> Verdict:
    bumps, rows = before.bumps.unsorted, listing_of(before.sites).rows
    count = len(bumps) - len(cure.after.bumps)
    label = before.sites.label(int(np.argmax(rows == cure.row)))
    n_own = int(((rows[bumps["i"]] == cure.row) | (rows[bumps["j"]] == cure.row)).sum())
    if n_own < count:
        evidence = f"moving it alone removes {counted(count, 'bump')}"
    elif count == len(bumps):
        evidence = "the one bump is its own" if count == 1 else f"all {count:,} bumps are its own"
    else:
        evidence = f"it takes part in {counted(count, 'bump')}"
    advice = f"{label} is misplaced; {evidence}. Try fix --by-cause."
    return Verdict("misplaced-atom", True, [cure.row], count, cure.place.gain, advice)


def _wrong_cell(found: Findings, rescaled: Rescaling) -> Verdict:
    advice = f"every distance is short by a factor of {rescaled.factor:.3g}"
    if rescaled.mistake:
        advice += f", as if the lengths were {rescaled.mistake}"
    return _of_the_whole("cell", found, f"{advice}. Check the cell, or try fix --by-cause.")


def _wrong_setting(found: Findings, setting: Setting) -> Verdict:
    own = group_of(listing_of(found.sites).operators)
    assert own is not None
    advice = f"the sites suit {setting.group.xhm()}, and not {own.xhm()}. Try fix --by-cause."
    return _of_the_whole("symmetry", found, advice)


def _unknown(found: Findings) -> Verdict:
    advice = (
        "the bumps have no cause that can be named, as in a random or collapsed cell. If the atoms "
        "have no bonds yet, try fix --by-composition."
    )
    return _of_the_whole("unknown", found, advice)


def _of_the_whole(cause: Cause, found: Findings, advice: str) -> Verdict:
    bumps, rows = found.bumps.unsorted, listing_of(found.sites).rows
    order = found.bumps.ratios.argsort()
    ends = np.column_stack([rows[bumps["i"][order]], rows[bumps["j"][order]]]).ravel()
    distinct, firsts = np.unique(ends, return_index=True)
    return Verdict(cause, True, distinct[firsts.argsort()].tolist(), len(bumps), np.inf, advice)
