"""The stages of every repair, whatever kind of source the sites came from."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.molecules import Molecules
from bumpcheck._core.analysis import Analysis, find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.ewald import ewald_energy
from bumpcheck._repair import actions, notes
from bumpcheck._repair.causes.harm import refuse_harm
from bumpcheck._repair.causes.mending import mended
from bumpcheck._repair.causes.pushing import pushed_apart
from bumpcheck._repair.causes.steps import Refusal
from bumpcheck._repair.constraints import constraints_of, molecules_of
from bumpcheck._repair.deletion import atoms_to_keep
from bumpcheck._repair.failure import refuse_a_heap
from bumpcheck._repair.hydrogens import with_all_hydrogens
from bumpcheck._repair.moving.freedom import Constraints
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.ordering import ordered, orderings
from bumpcheck._repair.report import Outcome
from bumpcheck._repair.revision import Revision
from bumpcheck._repair.symmetry import without_duplicate_rows


def repair_sites(
    given: ConstrainedSites, search: PairSearch, options: Options, wants_symmetry: bool = False
) -> Outcome:
    """If it `wants_symmetry`, a listed one is given up only where the repair needs that."""
    if not isinstance(options.molecules, bool):
        given = replace(given, molecules=options.molecule_numbers(len(given.sites)))
    revision = _symmetric_if_possible(Request(given, search, options), wants_symmetry)
    if wants_symmetry and not revision.keeps_symmetry:
        revision = revision.with_notes(
            "the symmetry is not kept, since the repair needs to break it"
        )
    return _outcome(revision, Request(given, search, options))


def ordered_sites(request: Request, count: int) -> list[tuple[Outcome, float]]:
    """Distinct orderings, each with its Ewald energy in eV, which is 0 without ions."""
    results = []
    for revision, chosen in orderings(Revision.of(request.given.sites), request, count):
        outcome, energy = _outcome(_without_bumps(revision, request), request), 0.0
        if chosen.ions is not None:
            charges = chosen.ions.charges[chosen.found.sites.kinds]
            energy = ewald_energy(outcome.after, charges, request.search)
        results.append((outcome, energy))
    return sorted(results, key=lambda result: round(result[1], 6))


def _outcome(revision: Revision, request: Request) -> Outcome:
    given, search, options = request
    findings = find_bumps(given.sites, search)
    if not notes.is_a_random_start(findings):
        revision = revision.with_notes(notes.on_contacts_left(revision.sites, search))
    revision = revision.with_notes(*notes.on_what_is_lacking(revision, request))
    return Outcome.of(given.sites, len(findings.bumps), revision, options.by_cause)


def _stages(options: Options) -> list[Callable[[Revision, Request], Revision]]:
    has_rigid_molecules = options.molecules is True and not (options.delete or options.by_cause)
    stages: list[tuple[bool, Callable[[Revision, Request], Revision]]] = [
        (options.by_cause and options.order, partial(mended, awaits_ordering=True)),
        (options.order, ordered),
        (options.by_cause, mended),
        (options.by_cause, refuse_harm),
        (has_rigid_molecules, _with_short_bonds_lengthened),
        (options.merge_duplicates, _merged),
        (True, _without_bumps),
        (options.hydrogens, with_all_hydrogens),
    ]
    return [stage for is_wanted, stage in stages if is_wanted]


def _revised(request: Request) -> Revision:
    revision = Revision.of(request.given.sites)
    for stage in _stages(request.options):
        revision = stage(revision, request)
    return revision


def _symmetric_if_possible(request: Request, wants_symmetry: bool) -> Revision:
    sites, options = request.given.sites, request.options
    if sites.listing is None or not sites.has_symmetry:
        return _revised(request)
    symmetric, groups = (
        request._replace(options=replace(options, keep_symmetry=True)),
        sites.listing.groups,
    )
    has_negative = groups is not None and (groups < 0).any()  # the symmetry defines such groups
    if options.keep_symmetry or (has_negative and not options.order):
        return _revised(symmetric)
    tried = []
    if wants_symmetry or (groups is not None and not options.order):
        try:
            tried.append(_revised(symmetric))
        except Refusal:
            raise
        except UnresolvedBumpsError:
            pass
    if not tried or _n_deleted(tried[0]):
        tried.append(_revised(request))
    return min(tried, key=_n_deleted)


def _n_deleted(revision: Revision) -> int:
    return sum(len(each.atoms) for each in revision.finishing if each.kind == "drop")


def _with_short_bonds_lengthened(revision: Revision, request: Request) -> Revision:
    """An H that is too near its parent would count as a molecule of its own."""
    given, sites = request.given, revision.sites
    is_held = Constraints(given.blocked).held_atoms(len(given.sites))[revision.origins]
    after = Connectivity(sites, request.search).parents.lengthened(~is_held)
    if after is sites:
        return revision
    return revision.with_finishing(actions.pushed(sites, after, "Bonds to H were short")).then(
        after
    )


def _merged(revision: Revision, request: Request) -> Revision:
    sites = revision.sites
    if sites.listing is None:
        kept, findings = Analysis(request.search, merges_duplicates=True).after_merging(sites)
        fewer = findings.sites
    else:
        kept, fewer = without_duplicate_rows(find_bumps(sites, request.search))
    merged = np.delete(np.arange(len(sites)), kept)
    if len(merged):
        note = f"merged {counted(len(merged), 'duplicate atom')}"
        revision = revision.with_finishing(actions.merged(merged)).with_notes(note)
    return revision.then(fewer, kept)


def _without_bumps(revision: Revision, request: Request) -> Revision:
    """The atoms that still bump are deleted or pushed apart."""
    given, search, options = request
    sites, findings = revision.sites, find_bumps(revision.sites, search)
    if not options.delete:
        refuse_a_heap(findings)
    start = given.reduced_to(sites, revision.origins)
    molecules = None if options.molecules is False else molecules_of(start, search)
    revision = replace(revision, keeps_symmetry=sites.has_symmetry or not given.sites.has_symmetry)
    if not _needs_repair(findings, search, molecules):
        return revision

    constraints = constraints_of(start, findings, molecules, options)
    if constraints.symmetry is None and sites.has_symmetry:
        revision = replace(revision, keeps_symmetry=False)
    if not options.by_cause:
        revision = revision.with_notes(notes.on_hidden_faults(findings, request))
    if options.delete:
        left = atoms_to_keep(sites, search, constraints, molecules)
        gone, after = np.delete(np.arange(len(sites)), left), sites.select(left)
        done = actions.deleted(sites, gone, after, revision.origins)
        revision = revision.with_finishing(done).with_notes(done.description).then(after, left)
    elif options.by_cause:
        after, done = pushed_apart(start, findings, search, options)
        revision = revision.with_remedies(done).then(after)
    else:
        after = separated(findings, search, constraints, molecules)
        revision = revision.with_finishing(actions.pushed(sites, after)).then(after)
        revision = revision.with_notes(
            *notes.on_a_push(findings, after, request, revision.is_remade)
        )
    return revision


def _needs_repair(findings: Findings, search: PairSearch, molecules: Molecules | None) -> bool:
    """Molecules may be threaded, or have contacts that only seem to be bonds."""
    if findings.bumps or molecules is None:
        return bool(findings.bumps)
    rigid = RigidMolecules(findings.sites, molecules, search)
    return bool(rigid.findings(rigid.start).bumps or len(rigid.threaded(rigid.start)))
