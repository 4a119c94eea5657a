"""Repair of a Structure, Molecule or Atoms."""

from typing import Any

from bumpcheck._bridges.constrained import constrained_sites
from bumpcheck._bridges.copies import follow_charge, rebuilt
from bumpcheck._bridges.ordered_copies import make_ordered
from bumpcheck._bridges.reading import is_atoms, to_sites
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._repair.failure import unresolved
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.pipeline import ordered_sites, repair_sites
from bumpcheck._repair.report import Outcome


def repair_object(structure: Any, search: PairSearch, options: Options) -> tuple[Any, Outcome]:
    given = constrained_sites(structure, with_types=options.keep_symmetry)
    outcome = repair_sites(given, search, options)
    return _copy_after(structure, outcome, search, options), outcome


def ordered_objects(
    structure: Any, search: PairSearch, options: Options, count: int
) -> list[tuple[Any, Outcome, float]]:
    """Each with its Ewald energy, the lowest first."""
    request = Request(constrained_sites(structure, with_types=False), search, options)
    return [
        (_copy_after(structure, outcome, search, options), outcome, energy)
        for outcome, energy in ordered_sites(request, count)
    ]


def _copy_after(structure: Any, outcome: Outcome, search: PairSearch, options: Options) -> Any:
    copy = rebuilt(structure, outcome.revision.origins, outcome.after)
    if options.order:
        make_ordered(copy, outcome.after)
        if not is_atoms(copy):
            follow_charge(copy, structure, outcome.revision.n_cells)
    # The copy has been through another library's hands, so it is what gets checked.
    remaining = find_bumps(to_sites(copy), search)
    if remaining.bumps:
        advice = f"a plain Structure or Atoms, not a {type(structure).__name__}"
        raise unresolved(remaining, [advice])
    return copy
