"""Completing the hydrogens as the last step of a repair."""

from collections.abc import Mapping
from contextlib import suppress
from dataclasses import replace

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._connectivity.atoms import elements_of
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.search import PairSearch
from bumpcheck._hydrogens.complete import completed
from bumpcheck._repair import actions
from bumpcheck._repair.constraints import constraints_of
from bumpcheck._repair.failure import unresolved
from bumpcheck._repair.moving.freedom import Constraints
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.revision import Revision


def with_all_hydrogens(revision: Revision, request: Request) -> Revision:
    statements = request.given.sites.statements
    revision = hydrogenated(revision, request, statements.formula if statements else None)
    remaining = find_bumps(revision.sites, request.search)
    if remaining.bumps:
        raise unresolved(remaining, ["without hydrogens=True, as the H have no room"])
    return revision


def hydrogenated(
    revision: Revision, request: Request, formula: Mapping[str, float] | None
) -> Revision:
    """Hydrogens that bump are pushed clear, as far as that can be done without other atoms."""
    given, search, options = request
    before = revision.sites if revision.keeps_symmetry else revision.sites.without_listing()
    is_held = Constraints(given.blocked).held_atoms(len(given.sites))[revision.origins]
    sites, parents, doubts = completed(before, search, formula, is_held)
    if len(parents):
        revision = revision.with_remedies(actions.hydrogens_added(before, parents))
        revision = revision.with_new_atoms(sites, parents)
    done = actions.set_to_neutron_lengths(before, sites)
    revision = revision.then(sites).with_remedies(*[done] * bool(done.atoms)).with_notes(*doubts)
    if before.has_symmetry and not sites.has_symmetry:
        revision = replace(revision, keeps_symmetry=False)
    is_free = (elements_of(sites) == "H") & ~np.append(is_held, np.zeros(len(parents), bool))
    return _pushed_clear(revision, is_free, search, options)


def _pushed_clear(
    revision: Revision, is_free: np.ndarray, search: PairSearch, options: Options
) -> Revision:
    sites, found = revision.sites, find_bumps(revision.sites, search)
    if not (found.are_bumping & is_free).any():
        return revision
    start = ConstrainedSites(sites, np.eye(3) * ~is_free[:, None, None])
    options = Options(keep_symmetry=sites.has_symmetry, margin=options.margin)
    with suppress(UnresolvedBumpsError):
        moved = separated(found, search, constraints_of(start, found, None, options), None)
        revision = revision.with_remedies(actions.pushed(sites, moved, "Some H bumped")).then(moved)
    return revision
