"""Findings in, faults out.

Each explanation that can be tested is tried first: the structure is corrected as it says, and its
bumps are counted again. Rules on geometry and occupancy then sort the bumps that are left.
"""

import numpy as np

from bumpcheck._base.errors import LimitError
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis import whole_cell
from bumpcheck._diagnosis.clusters import clusters_of
from bumpcheck._diagnosis.duplicates import are_own_images, without_duplicates_of
from bumpcheck._diagnosis.faults import Fault, Verdict
from bumpcheck._diagnosis.fragments import Fragments
from bumpcheck._diagnosis.independent_atoms import listing_of, with_listing
from bumpcheck._diagnosis.local_causes import LocalCauses
from bumpcheck._diagnosis.misplaced import Misplacement, misplacement
from bumpcheck._diagnosis.surroundings import Surroundings

_MOST_MISPLACED = 8
_MOST_LOCAL_BUMPS = 20_000  # distinct ones
_FEW_ROWS = 8  # so few can be explained in several ways
_LESS_LIKELY = 0.3  # as a mean misfit


def diagnose(found: Findings, search: PairSearch) -> list[Fault]:
    """The worst first."""
    if not found.bumps:
        return []
    numbers = np.arange(len(found.sites))
    if found.n_atoms < len(found.sites):
        numbers, found = Analysis(search, merges_duplicates=True).after_merging(found.sites)
    found = with_listing(found)
    rows = listing_of(found.sites).rows
    order = rows.argsort(kind="stable")
    starts = rows[order].searchsorted(np.arange(rows.max() + 2)).tolist()

    def fault(verdict: Verdict) -> Fault:
        members = [order[starts[row] : starts[row + 1]] for row in verdict.rows]
        return Fault(
            verdict.cause,
            "serious" if verdict.is_serious else "mild",
            tuple(numbers[np.concatenate(members)].tolist()),
            tuple(dict.fromkeys(found.sites.label(atoms[0]) for atoms in members)),
            verdict.n_bumps,
            verdict.advice,
        )

    ranked = sorted(
        verdicts(found, search),
        key=lambda each: (not each.is_serious, each.cause == "duplicate", -each.weight),
    )
    return list(map(fault, ranked))


def verdicts(found: Findings, search: PairSearch) -> list[Verdict]:
    """Each takes those before it as mended. The sites must have a listing."""
    try:
        return _verdicts(found, search)
    except LimitError:
        return [whole_cell.no_cause(found)]


def _verdicts(found: Findings, search: PairSearch) -> list[Verdict]:
    squeezed = whole_cell.by_pressure(found)
    if squeezed is not None:
        return [squeezed]
    left, listed = without_duplicates_of(found, search)
    if not left.bumps:
        return listed
    rescaled = whole_cell.rescaling(left, search)
    if rescaled is not None and len(listing_of(found.sites).fractions) > _FEW_ROWS:
        return [*listed, rescaled.verdict(left)]
    if listed and are_own_images(found):  # of an atom that a typo has moved off its position
        left, listed = found, []

    if len(left.bumps) > _MOST_LOCAL_BUMPS * len(listing_of(found.sites).operators):
        return [whole_cell.no_cause(found)]
    given = Surroundings(left.sites, search)
    settings, cure = (
        whole_cell.better_settings(found, given, search),
        misplacement(left, given, search),
    )
    if rescaled is not None or settings:
        by_move, by_setting = (
            _misfit_after(cure, search),
            settings[0].misfit if settings else np.inf,
        )
        if rescaled is not None:
            by_scale = rescaled.misfit + (-_LESS_LIKELY if rescaled.mistake else _LESS_LIKELY)
            if by_scale < min(by_move, by_setting):
                return [*listed, rescaled.verdict(left)]
        if by_setting < by_move + 0.01:
            return [whole_cell.wrong_setting(found, settings)]

    while cure is not None and len(listed) < _MOST_MISPLACED:
        listed.append(cure.verdict(left))
        left = cure.after
        if not left.bumps:
            return listed
        given = Surroundings(left.sites, search)
        cure = misplacement(left, given, search)
    fragments = Fragments(given, search)
    if whole_cell.is_chaos(left, given) and not fragments.are_all_sound():
        return [whole_cell.no_cause(found)]
    causes = LocalCauses(given, fragments)
    return listed + [causes.verdict(cluster) for cluster in clusters_of(left, given)]


def _misfit_after(cure: Misplacement | None, search: PairSearch) -> float:
    if cure is None or cure.after.bumps:
        return np.inf
    handicap = 0 if cure.place.slip else _LESS_LIKELY
    return Surroundings(cure.after.sites, search).mean_misfit + handicap
