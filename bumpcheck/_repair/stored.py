"""Repair of one structure of a file, with the notes that its user must see."""

from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._chemistry.formula_limits import formula_limits
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import are_duplicates
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._repair.notes import broken_bonds, contacts_left, note_on_deletion, on_moves
from bumpcheck._repair.options import Options
from bumpcheck._repair.outcome import Outcome
from bumpcheck._repair.sites import Repaired, repair_sites


class RepairSettings(NamedTuple):
    search: PairSearch
    options: Options
    by_composition: bool = False  # take the limits from each structure's own formula

    def search_for(self, sites: Sites) -> PairSearch:
        return _search_by_composition(sites, self.search) if self.by_composition else self.search


def repair_structure(
    original: StoredStructure, settings: RepairSettings, wants_symmetry: bool
) -> tuple[Change, Outcome]:
    """If it `wants_symmetry`, a listed one is given up only where the repair needs that."""
    given, search = original.sites, settings.search_for(original.sites)
    bumps = find_bumps(given, search).bumps
    repaired = _symmetric_if_possible(original, search, settings.options, wants_symmetry)
    after, revision, deleted, keeps_symmetry = repaired
    notes = [*given.notes, *revision.cautions]
    change = Change(original, after, repaired.kept, keeps_symmetry, notes, revision.is_remade)
    if wants_symmetry and not keeps_symmetry:
        notes.append("the symmetry is not kept, since the repair needs to break it")
    if settings.options.order and revision.is_remade:
        notes += on_moves(repaired)
    n_merged = 0 if revision.actions else len(given) - len(after) - len(deleted)
    if n_merged:
        notes.append(f"merged {counted(n_merged, 'duplicate atom')}")
    if len(deleted):
        notes.append(note_on_deletion(given, deleted, after))
    elif not (n_merged or revision.actions) and are_duplicates(given, bumps.unsorted).any():
        notes.append("duplicate atoms were pushed apart; to drop them, use merge_duplicates")
    before = replace(revision.sites, positions=revision.former)
    n_dropped = len(given) - len(np.unique(repaired.kept))
    outcome = Outcome(original.name, len(bumps), before, after, notes, n_dropped, revision.actions)
    if outcome.n_moved and settings.options.molecules is False:
        notes += broken_bonds(revision.sites, after, search)
    notes += contacts_left(after, search)
    return change, outcome


def _symmetric_if_possible(
    original: StoredStructure, search: PairSearch, options: Options, wants_symmetry: bool
) -> Repaired:
    listing = original.sites.listing
    if listing is None or not original.sites.has_symmetry:
        return repair_sites(original, search, options)
    symmetric = replace(options, keep_symmetry=True)
    # Some disorder groups are defined by the symmetry.
    has_negative = listing.groups is not None and (listing.groups < 0).any()
    if options.keep_symmetry or (has_negative and not options.order):
        return repair_sites(original, search, symmetric)
    with_symmetry = None
    if wants_symmetry or (listing.groups is not None and not options.order):
        with suppress(UnresolvedBumpsError):
            with_symmetry = repair_sites(original, search, symmetric)
    if with_symmetry and not len(with_symmetry.deleted):
        return with_symmetry
    without = repair_sites(original, search, options)
    if with_symmetry and len(with_symmetry.deleted) <= len(without.deleted):
        return with_symmetry
    return without


def _search_by_composition(sites: Sites, search: PairSearch) -> PairSearch:
    if search.potential.arguments().keys() - {"contacts"}:
        raise ValueError("by_composition makes its own limits, so it cannot go with a potential")
    limits = formula_limits(sites.amounts())
    potential = Potential({"limits": limits, "contacts": search.potential.contacts})
    return PairSearch(potential, *search.strategy)
