"""Repair of one structure of a file, with the notes that its user must see."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import are_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._repair.causes.steps import Refusal
from bumpcheck._repair.notes import (
    broken_bonds,
    contacts_left,
    note_on_deletion,
    on_hidden_faults,
    on_moves,
)
from bumpcheck._repair.options import Options
from bumpcheck._repair.outcome import Outcome
from bumpcheck._repair.sites import Repaired, repair_sites


class RepairSettings(NamedTuple):
    search: PairSearch
    options: Options
    by_composition: bool = False  # take the limits from each structure's own formula

    def search_for(self, sites: Sites) -> PairSearch:
        return self.search.by_composition_of(sites) if self.by_composition else self.search


def repair_structure(
    original: StoredStructure, settings: RepairSettings, wants_symmetry: bool
) -> tuple[Change, Outcome]:
    """If it `wants_symmetry`, a listed one is given up only where the repair needs that."""
    given, search, options = original.sites, settings.search_for(original.sites), settings.options
    found = find_bumps(given, search)
    repaired = _symmetric_if_possible(original, search, options, wants_symmetry)
    after, revision, _, keeps_symmetry = repaired
    notes = [*given.notes, *revision.cautions]
    if wants_symmetry and not keeps_symmetry:
        notes.append("the symmetry is not kept, since the repair needs to break it")
    notes += _on_the_repair(found, repaired, search, options) + contacts_left(after, search)

    actions = repaired.account(given) if options.by_cause else revision.actions
    is_remade = revision.is_remade or (
        revision.has_new_symmetry and not (keeps_symmetry and original.has_editable_symmetry)
    )
    change = Change(original, after, repaired.kept, keeps_symmetry, notes, is_remade, actions)
    before = replace(revision.sites, positions=revision.former)
    n_dropped = len(given) - len(np.unique(repaired.kept))
    n_dropped = max(len(given) - len(after), 0) if revision.has_new_symmetry else n_dropped
    outcome = Outcome(original.name, len(found.bumps), before, after, notes, n_dropped, actions)
    return change, outcome


def _on_the_repair(
    found: Findings, repaired: Repaired, search: PairSearch, options: Options
) -> list[str]:
    given, (after, revision, deleted, _), notes = found.sites, repaired, []
    n_merged = 0 if revision.actions else len(given) - len(after) - len(deleted)
    if n_merged:
        notes.append(f"merged {counted(n_merged, 'duplicate atom')}")
    if len(deleted):
        notes.append(note_on_deletion(given, deleted, after))
    elif not (n_merged or revision.actions) and are_duplicates(given, found.bumps.unsorted).any():
        notes.append("duplicate atoms were pushed apart; to drop them, use merge_duplicates")
    is_pushed = not np.array_equal(after.positions, revision.sites.positions)
    if options.by_cause or not (is_pushed or len(deleted)):
        return notes
    if revision.is_remade:
        notes += on_moves(repaired)
    if is_pushed and options.molecules is False:
        notes += broken_bonds(revision.sites, after, search)
    left = find_bumps(revision.sites, search) if revision.actions and is_pushed else found
    return notes + on_hidden_faults(left, search, options)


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
        try:
            with_symmetry = repair_sites(original, search, symmetric)
        except UnresolvedBumpsError as error:
            if isinstance(error, Refusal):
                raise
    if with_symmetry and not len(with_symmetry.deleted):
        return with_symmetry
    without = repair_sites(original, search, options)
    if with_symmetry and len(with_symmetry.deleted) <= len(without.deleted):
        return with_symmetry
    return without
