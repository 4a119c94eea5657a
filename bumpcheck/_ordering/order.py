"""Disordered sites in, one arrangement of whole atoms out. No atom is moved."""

from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.choice import OrderingObjective, choose
from bumpcheck._ordering.conflicts import conflicts_among
from bumpcheck._ordering.fragments import FIXED, fragments_of
from bumpcheck._ordering.neighbours import CandidateBonds
from bumpcheck._ordering.objective import objective_of
from bumpcheck._ordering.rules import rules_for

_ROUNDS = 5


class Arrangement(NamedTuple):
    found: Findings  # with contacts
    origins: NDArray[np.intp]  # for each atom, its site in the input
    surpluses: dict[str, float]  # by element, over what the occupancies add up to
    amounts: list[float]  # how many there are on average of each kind of fragment


def arrangement_of(
    sites: Sites, search: PairSearch, generator: np.random.Generator | None
) -> Arrangement:
    """Without a generator, it is the likeliest."""
    search, candidates = search.with_contacts, CandidateAtoms.of(sites)
    is_kept = np.ones(len(candidates.sites), dtype=bool)
    amounts: list[float] = []
    if candidates.is_open.any():
        is_kept, found, amounts = _chosen(candidates, search, generator)
    else:
        found = find_bumps(candidates.ordered(np.flatnonzero(is_kept)), search)

    excess = is_kept - candidates.occupancies
    elements, places = np.unique(candidates.elements, return_inverse=True)
    surpluses = dict(zip(elements.tolist(), np.bincount(places, excess).tolist(), strict=True))
    return Arrangement(found, candidates.origins[is_kept], surpluses, amounts)


def _chosen(
    candidates: CandidateAtoms, search: PairSearch, generator: np.random.Generator | None
) -> tuple[NDArray[np.bool_], Findings, list[float]]:
    """Contacts depend on the bonds, so those of each choice become rules for the next."""
    near = CandidateBonds(candidates, search)
    conflicts = conflicts_among(candidates, near, search)
    fragments = fragments_of(candidates, near, conflicts)
    rules = rules_for(candidates, near, conflicts, fragments)
    objective = objective_of(candidates, fragments, rules.listed(), generator)
    for _ in range(_ROUNDS):
        is_chosen = choose(rules.listed(), objective, np.random.default_rng(0))
        is_kept = (fragments == FIXED) | is_chosen[fragments]
        atoms = np.flatnonzero(is_kept)
        found = find_bumps(candidates.ordered(atoms), search)
        bumps, depths = found.bumps.unsorted, 1 - found.bumps.ratios / search.potential.outer
        if not rules.avoid(atoms[bumps["i"]], atoms[bumps["j"]], depths):
            break
    for centre, lost in rules.stranded(is_kept)[:1]:
        label = candidates.sites.label
        names = ", ".join(dict.fromkeys(map(label, lost)))
        raise UnresolvedBumpsError(
            f"no arrangement leaves {label(centre)} its bonds: {names} "
            "all clash with atoms that must be there. Check their occupancies."
        )
    if not is_kept.any():
        raise UnresolvedBumpsError("the cell holds under half of any atom. Try a supercell.")
    return is_kept, found, _mean_amounts(objective)


def _mean_amounts(objective: OrderingObjective) -> list[float]:
    """Fragments of one composition can stand in for each other."""
    sizes = abs(objective.contents).sum(axis=1)
    amounts: defaultdict[bytes, float] = defaultdict(float)
    for contents, mean, size in zip(
        objective.contents, abs(objective.means).sum(axis=1), sizes, strict=True
    ):
        amounts[contents.tobytes()] += mean / size if size else 0
    return list(amounts.values())
