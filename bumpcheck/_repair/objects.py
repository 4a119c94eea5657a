"""Repair of a Structure, Molecule or Atoms."""

from typing import Any

import numpy as np

from bumpcheck._bridges.constrained import constrained_sites
from bumpcheck._bridges.copies import follow_charge, rebuilt
from bumpcheck._bridges.new_hydrogens import append_hydrogens
from bumpcheck._bridges.ordered_copies import make_ordered
from bumpcheck._bridges.reading import is_atoms, to_sites
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._repair.failure import unresolved
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.pipeline import ordered_sites, repair_sites
from bumpcheck._repair.report import Outcome
from bumpcheck._repair.revision import Revision


def repair_object(structure: Any, search: PairSearch, options: Options) -> tuple[Any, Outcome]:
    given = constrained_sites(structure, with_types=options.keep_symmetry)
    outcome = repair_sites(given, search, options)
    return _checked_copy(structure, outcome, search, options), outcome


def ordered_objects(
    structure: Any, search: PairSearch, options: Options, count: int
) -> list[tuple[Any, Outcome, float]]:
    """Each with its Ewald energy, the lowest first."""
    request = Request(constrained_sites(structure, with_types=False), search, options)
    return [
        (_checked_copy(structure, outcome, search, options), outcome, energy)
        for outcome, energy in ordered_sites(request, count)
    ]


def _checked_copy(structure: Any, outcome: Outcome, search: PairSearch, options: Options) -> Any:
    copy = copy_after(structure, outcome.revision, options.order)
    # The copy has been through another library's hands, so it is what gets checked.
    remaining = find_bumps(to_sites(copy), search)
    if remaining.bumps:
        advice = f"a plain Structure or Atoms, not a {type(structure).__name__}"
        raise unresolved(remaining, [advice])
    return copy


def copy_after(structure: Any, revision: Revision, is_ordered: bool = False) -> Any:
    sites, kept = revision.sites, revision.kept
    old = sites.select(np.arange(len(kept))) if revision.parents else sites
    copy = rebuilt(structure, kept, old)
    if is_ordered:
        make_ordered(copy, old)
    if revision.parents:
        append_hydrogens(copy, sites, np.array(revision.parents))
    if (is_ordered or revision.parents) and not is_atoms(copy):
        follow_charge(copy, structure, revision.n_cells)
    return copy
