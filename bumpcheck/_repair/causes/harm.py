"""What no remedy may do. Each check refuses, and says what it saw."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._connectivity.atoms import joined
from bumpcheck._connectivity.defects import defects_near, left_short
from bumpcheck._connectivity.environment import SOUND, WRONG_VALENCE
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._diagnosis.local_causes import SQUEEZED
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import on_defect
from bumpcheck._repair.actions import LEAST_MOVE, described
from bumpcheck._repair.causes.steps import refusal
from bumpcheck._repair.options import Request
from bumpcheck._repair.revision import Revision

_ROUNDED = 0.1  # atoms in a cell, by which a stated formula may be off
_IN_ITS_PLACE = 0.3  # the least share of a molecule's atoms that its alternative bumps into


def refuse_harm(revision: Revision, request: Request) -> Revision:
    _refuse_moves_of_fixed_atoms(revision, request)
    if revision.has_lost_neighbour is not None:
        graph = Connectivity(revision.sites, request.search)
        for defect in defects_near(graph, revision.has_lost_neighbour):
            problem = f"with the best choice, {on_defect(defect)}"
            raise refusal(f"the alternatives cannot be told apart: {problem}.")
    return revision if request.options.order else _with_formula_checked(revision, request)


def _refuse_moves_of_fixed_atoms(revision: Revision, request: Request) -> None:
    sites, blocked = revision.sites, request.given.blocked
    if blocked is not None:
        against = blocked[revision.origins] @ (sites.positions - revision.former)[:, :, None]
        for atom in np.flatnonzero(abs(against).max(axis=(1, 2), initial=0) > LEAST_MOVE)[:1]:
            raise refusal(f"{sites.label(atom)} is out of place, but is fixed. Release it.")


def _with_formula_checked(revision: Revision, request: Request) -> Revision:
    """A formula is often computed from the atoms, so it may count a duplicate or a surplus H."""
    given, kinds = request.given.sites, {each.kind for each in revision.remedies}
    stated = given.statements.formula if given.statements and kinds - {"merge"} else {}
    before, after = given.amounts(), revision.sites.amounts()
    for element in sorted(before, key="H".__eq__):
        old, new, wanted = before[element], after.get(element, 0), stated.get(element)
        done = " ".join(map(str, revision.remedies))
        if wanted is not None and abs(new - wanted) > abs(old - wanted) + _ROUNDED:
            counts = f"{new:.6g} {element} in the cell, and the file's formula has {wanted:.6g}"
            if element == "H" and _were_surplus(revision, request):
                return revision
            raise refusal(f"the remedy would leave {counts}. It was: {done}")
        if wanted is None and new > old + _ROUNDED and "set-group" not in kinds:
            more = counted(round(new - old), "atom")
            raise refusal(f"the remedy would add {more} of {element}. It was: {done}")
    return revision


def _were_surplus(revision: Revision, request: Request) -> bool:
    """Whether each H that was dropped was on a carbon which is sound without it."""
    before, after = (
        Connectivity(each, request.search) for each in (request.given.sites, revision.sites)
    )
    touched = [atom for each in revision.remedies if each.kind != "merge" for atom in each.atoms]
    dropped = np.setdiff1d(np.array(touched, dtype=np.intp), revision.origins)
    parents = before.parents.of[dropped[before.is_hydrogen[dropped]]]
    if (parents < 0).any() or (before.elements[parents] != "C").any():
        return False
    return bool((after.environment.penalties[np.isin(revision.origins, parents)] < SOUND).all())


def refuse_a_false_choice(specimen: Specimen, dropped: NDArray[np.intp]) -> None:
    """Unless these atoms are one of two whole alternatives that lie in each other's place."""
    problem = _why_no_alternative(specimen, np.isin(np.arange(len(specimen.sites)), dropped))
    if problem is not None:
        atoms = described(specimen.sites, np.sort(dropped))
        raise refusal(f"these atoms seem to double others {atoms}. But {problem}.")


def _why_no_alternative(specimen: Specimen, is_dropped: NDArray[np.bool_]) -> str | None:
    graph, bumps, label = specimen.graph, specimen.bumps, specimen.sites.label
    depths = 1 - specimen.findings.bumps.ratios / specimen.search.potential.outer
    is_own = is_dropped[bumps["i"]] | is_dropped[bumps["j"]]
    if depths[is_own].max(initial=0) < SQUEEZED:
        return "they only graze those, which is no proof"
    stray = stray_among(specimen, bumps[is_own])
    is_heavy = is_dropped & ~graph.is_hydrogen
    if stray is not None and len(np.unique(specimen.unit.rows[is_heavy])) > 1:
        return f"without {label(stray)} alone all is sound; delete=True would drop that"
    for atom in left_short(graph, is_dropped)[:1]:
        return f"without them {label(atom)} would be short of a bond"
    if _only_touch(graph, is_dropped, specimen.findings.are_bumping):
        return "they are a whole molecule or ion, which only touches another"
    return None


def stray_among(specimen: Specimen, bumps: NDArray[np.void]) -> int | None:
    """An atom that takes part in all these bumps, and that none of its neighbours needs."""
    graph, rows = specimen.graph, specimen.unit.rows
    for atom in bumps["i"][0], bumps["j"][0]:
        is_copy = rows == rows[atom]
        if (is_copy[bumps["i"]] | is_copy[bumps["j"]]).all():
            is_own = is_copy[graph.pairs["i"]] | is_copy[graph.pairs["j"]]
            near = np.union1d(graph.pairs["i"][is_own], graph.pairs["j"][is_own])
            penalties = graph.environment.penalties_with(graph.pairs[~is_own])
            if penalties[near[~is_copy[near]]].max(initial=0) < WRONG_VALENCE:
                return int(atom)
    return None


def _only_touch(
    graph: Connectivity, is_dropped: NDArray[np.bool_], is_bumping: NDArray[np.bool_]
) -> bool:
    """Whether a dropped molecule lies mostly apart from all that stays."""
    bonds = graph.kept[~graph.overlap(graph.kept)]
    molecules = joined(len(is_dropped), bonds["i"], bonds["j"])
    is_whole = is_dropped & ~np.isin(molecules, molecules[~is_dropped]) & ~graph.is_hydrogen
    sizes = np.bincount(molecules, is_whole)
    return bool((np.bincount(molecules, is_whole & is_bumping) < _IN_ITS_PLACE * sizes).any())
