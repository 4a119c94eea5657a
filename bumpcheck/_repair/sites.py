"""The one road of every repair, whatever kind of source the sites came from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.analysis import Analysis, find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import Molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.causes.mending import mended, refuse_harm
from bumpcheck._repair.causes.pushing import pushed_apart
from bumpcheck._repair.deletion import atoms_to_keep
from bumpcheck._repair.failure import refuse_a_heap
from bumpcheck._repair.moving.assembly import Assembly
from bumpcheck._repair.moving.freedom import Restraints
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options
from bumpcheck._repair.ordering import ordered
from bumpcheck._repair.parents import Parents
from bumpcheck._repair.restraints import molecules_of, restraints_of
from bumpcheck._repair.revision import Revision
from bumpcheck._repair.symmetry import without_duplicate_rows


class Repaired(NamedTuple):
    sites: Sites
    revision: Revision  # the same atoms before they were pushed apart
    deleted: NDArray[np.intp]  # their numbers in the input; without merged duplicates
    keeps_symmetry: bool

    @property
    def kept(self) -> NDArray[np.intp]:
        """For each atom, its number in the input."""
        return self.revision.origins

    def account(self, given: Sites) -> tuple[str, ...]:
        """The actions, and that they were all, if some atoms are where the input has them."""
        actions, places = self.revision.actions, given.positions[self.kept]
        is_local = np.array_equal(self.revision.former, places)
        if actions and is_local and (abs(self.sites.positions - places) < 1e-6).all(axis=1).any():
            return (*actions, "No other atom moved.")
        return actions


def repair_sites(given: ConstrainedSites, search: PairSearch, options: Options) -> Repaired:
    if not isinstance(options.molecules, bool):
        given = replace(given, molecules=options.molecule_numbers(len(given.sites)))
    revision = _revised(given, search, options)
    kept, found = _after_merging(revision.sites, search, options)
    revision = revision.then(found.sites, kept)

    if not options.delete:
        refuse_a_heap(found)

    start, none = given.reduced_to(found.sites, revision.origins), kept[:0]
    molecules = None if options.molecules is False else molecules_of(start, search)
    keeps_symmetry = found.sites.has_symmetry or not given.sites.has_symmetry
    if not _needs_repair(found, search, molecules):
        return Repaired(found.sites, revision, none, keeps_symmetry)

    restraints = restraints_of(start, found, molecules, options)
    keeps_symmetry &= restraints.symmetry is not None or not found.sites.has_symmetry
    if options.delete:
        left = atoms_to_keep(found.sites, search, restraints, molecules)
        fewer = revision.then(found.sites.select(left), left)
        return Repaired(fewer.sites, fewer, np.delete(revision.origins, left), keeps_symmetry)
    if options.by_cause:
        moved, action = pushed_apart(start, found, search, options)
        return Repaired(moved, revision.with_action(action), none, keeps_symmetry)
    return Repaired(separated(found, search, restraints, molecules), revision, none, keeps_symmetry)


def _revised(given: ConstrainedSites, search: PairSearch, options: Options) -> Revision:
    """After all that comes before pushing atoms apart, or deleting them."""
    revision = Revision.of(given.sites)
    if options.by_cause and options.order:
        revision = mended(revision, search, options, awaits_ordering=True)
    if options.order:
        revision = ordered(revision, search, options)
    if options.by_cause:
        revision = mended(revision, search, options)
        refuse_harm(given, revision, search)
    elif options.molecules is True and not options.delete:
        # An H that is too near its parent would count as a molecule of its own.
        is_held = Restraints(given.blocked).held_atoms(len(given.sites))[revision.origins]
        revision = replace(revision, sites=Parents(revision.sites, search).lengthened(~is_held))
    return revision


def _after_merging(
    sites: Sites, search: PairSearch, options: Options
) -> tuple[NDArray[np.intp], Findings]:
    if sites.listing is not None and options.merge_duplicates:
        kept, fewer = without_duplicate_rows(find_bumps(sites, search))
        return kept, find_bumps(fewer, search)
    return Analysis(search, options.merge_duplicates).after_merging(sites)


def _needs_repair(found: Findings, search: PairSearch, molecules: Molecules | None) -> bool:
    """Molecules may be threaded, or have contacts that only seem to be bonds."""
    if found.bumps or molecules is None:
        return bool(found.bumps)
    assembly = Assembly(found.sites, molecules, search)
    return bool(assembly.findings(assembly.start).bumps or len(assembly.threaded(assembly.start)))
