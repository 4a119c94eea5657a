"""Diagnose, apply the remedy of the first cause, and diagnose again until none is left."""

from contextlib import suppress
from dataclasses import replace

import numpy as np

from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import listing_of, with_listing
from bumpcheck._repair.causes import whole_cell
from bumpcheck._repair.causes.alternatives import with_one_alternative
from bumpcheck._repair.causes.hydrogens import with_sound_hydrogens
from bumpcheck._repair.causes.misplaced import put_back
from bumpcheck._repair.causes.steps import Refusal, Step, refusal
from bumpcheck._repair.chemistry import beside_dropped, flaws_at
from bumpcheck._repair.options import Options
from bumpcheck._repair.revision import Revision

_ROUNDS = 24
_FEW = 0.15  # of the rows
_CONFLICTS_SHOWN = 3
_OF_THE_WHOLE = {
    "duplicate": whole_cell.merged,
    "cell": whole_cell.rescaled,
    "symmetry": whole_cell.in_best_setting,
}


def mended(
    revision: Revision, search: PairSearch, options: Options, awaits_ordering: bool = False
) -> Revision:
    """Any bumps that are left can only be pushed apart, or be settled by the ordering."""
    for _ in range(_ROUNDS):
        found = find_bumps(revision.sites, search)
        if not found.bumps:
            break
        found = with_listing(found)
        faults = verdicts(found, search)
        may_choose = options.molecules is False  # else they are molecules, and not alternatives
        step = _crossing_alternatives(found, faults, search) if may_choose else None
        step = step or _for_tested_cause(found, faults[0], search)
        if step is None and not awaits_ordering:
            _refuse_occupancies(faults)
            step = with_one_alternative(found, faults, search) if may_choose else None
            step = step or with_sound_hydrogens(found, faults, search)
        if step is None or set(step.actions) <= set(revision.actions[-len(step.actions) :]):
            break
        revision = after_step(revision, found.sites, step, search)
    return revision


def refuse_harm(given: ConstrainedSites, revision: Revision, search: PairSearch) -> None:
    """If a remedy has moved an atom against its constraint, or a choice has left loose ends."""
    sites = revision.sites
    if given.blocked is not None:
        against = given.blocked[revision.origins] @ (sites.positions - revision.former)[:, :, None]
        for atom in np.flatnonzero(abs(against).max(axis=(1, 2), initial=0) > 1e-6)[:1]:
            raise refusal(f"{sites.label(atom)} is out of place, but is fixed. Release it.")
    if revision.has_lost_neighbour is not None:
        flaw = flaws_at(sites, revision.has_lost_neighbour, search)
        if flaw:
            raise refusal(f"the alternatives cannot be told apart: with the best choice, {flaw}.")


def _crossing_alternatives(
    found: Findings, faults: list[Verdict], search: PairSearch
) -> Step | None:
    """A few duplicates may be where two alternatives cross, each with its own hydrogens."""
    n_rows = len(listing_of(found.sites).fractions)
    if faults[0].cause == "duplicate" and len(faults[0].rows) < _FEW * n_rows:
        with suppress(Refusal):
            return with_one_alternative(found, faults[1:], search)
    return None


def _for_tested_cause(found: Findings, first: Verdict, search: PairSearch) -> Step | None:
    if first.cause in _OF_THE_WHOLE:
        return _OF_THE_WHOLE[first.cause](found, first)
    return put_back(found, first, search) if first.cause == "misplaced-atom" else None


def _refuse_occupancies(faults: list[Verdict]) -> None:
    conflicts = [each.advice.partition(". ")[0] for each in faults if each.cause == "occupancy"]
    if conflicts:
        n_more = len(conflicts) - _CONFLICTS_SHOWN
        shown = "; ".join(conflicts[:_CONFLICTS_SHOWN]) + f"; and {n_more:,} more" * (n_more > 0)
        raise refusal(f"{shown}. Correct the occupancies, or choose among them with order=True.")


def after_step(revision: Revision, before: Sites, step: Step, search: PairSearch) -> Revision:
    """The step works on a listing, which the revision's own sites may not have."""
    given, sites, old = revision.sites, step.sites, listing_of(before)
    new = listing_of(sites)
    if step.is_choice:
        revision = revision.with_losses(beside_dropped(before, step.atoms, search))
    is_subset = len(np.unique(step.atoms)) == len(step.atoms)
    has_new_symmetry = not np.array_equal(old.operators, new.operators) or not is_subset
    if given.listing is None:
        scale = np.linalg.norm(sites.cell) / np.linalg.norm(before.cell)
        plain = given.select(step.atoms)
        cell = sites.cell if given.pbc.all() else given.cell * scale
        sites = replace(plain, positions=sites.positions, cell=cell)
    elif np.array_equal(old.fractions, new.fractions) and not has_new_symmetry:
        counts, left = np.bincount(old.rows), np.bincount(new.rows)
        if (left[new.rows] < counts[new.rows]).any():  # the choice has broken the symmetry
            sites, revision = sites.without_listing(), replace(revision, is_remade=True)
    revision = revision.then(sites, step.atoms, *step.actions)
    revision = replace(revision, has_new_symmetry=revision.has_new_symmetry or has_new_symmetry)
    return revision.as_new_start() if step.is_whole_cell else revision
