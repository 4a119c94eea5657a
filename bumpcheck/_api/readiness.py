"""audit and add_hydrogens: whether a structure is fit to simulate, and the commonest remedy."""

import warnings
from dataclasses import replace
from typing import Any, TypeVar

from bumpcheck._api.potential import potential_core
from bumpcheck._audit.audit import findings_of
from bumpcheck._audit.findings import AuditFinding
from bumpcheck._base.faces import public
from bumpcheck._bridges.composition import amounts_of
from bumpcheck._bridges.constrained import constrained_sites
from bumpcheck._bridges.ordered_copies import add_notes
from bumpcheck._bridges.reading import AnyStructure, to_sites
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._core.statements import scaled_to
from bumpcheck._repair.hydrogens import hydrogenated
from bumpcheck._repair.objects import copy_after
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.revision import Revision

StructureT = TypeVar("StructureT")


@public
def audit(structure: AnyStructure, *, formula: Any = None) -> tuple[AuditFinding, ...]:
    """What makes a Structure, Molecule or Atoms unfit to simulate, apart from bumps.

    There is at most one finding of each kind. A mask, a bond table and attached hydrogens are
    known only to a file, so use `screen` with `audit=True` for those.

    Args:
        structure: It is not changed.
        formula: What it should contain, for the cell or in proportion: a text, a mapping or a
            Composition.
    """
    sites = to_sites(structure)
    stated = None if formula is None else scaled_to(sites.amounts(), amounts_of(formula))
    return tuple(findings_of(sites, PairSearch(potential_core(None)), stated)) if len(sites) else ()


@public
def add_hydrogens(structure: StructureT, *, formula: Any = None) -> StructureT:
    """A copy with the H that it lacks, after its own atoms, and every X–H at its neutron length.

    No other atom moves. Whatever stays doubtful is a UserWarning that names the atoms.

    Args:
        structure: A Structure, Molecule or Atoms. It is not changed.
        formula: What it should contain, for the cell or in proportion: a text, a mapping or a
            Composition. Give it if you can, since it settles most doubts.
    """
    stated, given = None if formula is None else amounts_of(formula), constrained_sites(structure)
    if not (given.sites.pbc.any() or given.sites.charge):
        given.sites = replace(given.sites, charge=round(getattr(structure, "charge", 0)))
    search, revision = PairSearch(potential_core(None)).with_contacts, Revision.of(given.sites)
    if len(given.sites):
        revision = hydrogenated(revision, Request(given, search, Options()), stated)
    for bump in find_bumps(revision.sites, search).bumps[:1]:
        names = " and ".join(f"{revision.sites.label(atom)} #{atom}" for atom in (bump.i, bump.j))
        revision = revision.with_notes(f"the result bumps: {names} are {bump.distance:.2f} Å apart")
    copy = copy_after(structure, revision)
    add_notes(copy, [*map(str, revision.remedies), *revision.notes])
    for note in revision.notes:
        warnings.warn(note, stacklevel=2)
    return copy
