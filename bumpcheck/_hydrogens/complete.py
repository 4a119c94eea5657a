"""Sites in, the same with all their hydrogens out. No other atom moves."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import listed
from bumpcheck._chemistry.bonding import neutron_length
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.skeleton import Skeleton
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._core.statements import ROUNDED, scaled_to
from bumpcheck._hydrogens.counts import Counts, counts_for
from bumpcheck._hydrogens.new_atoms import listed_copies, no_copies, with_hydrogens, with_rows
from bumpcheck._hydrogens.partners import Partners
from bumpcheck._hydrogens.placing import Placing

_SHARED = 0.15  # Å beyond its neutron length, from which an H is between two atoms
_AS_IT_IS = 0.002  # Å, by a file's rounding


class Completion(NamedTuple):
    sites: Sites  # with the new atoms last, and with a listing only if they suit its symmetry
    parents: NDArray[np.intp]  # of the new atoms
    doubts: list[str]


def completed(
    sites: Sites,
    search: PairSearch,
    formula: Mapping[str, float] | None,
    is_held: NDArray[np.bool_],
) -> Completion:
    """The formula is for the cell, or in proportion."""
    graph = Connectivity(sites, search)
    sites = _with_neutron_lengths(graph, is_held)
    skeleton = Skeleton(graph if sites is graph.sites else Connectivity(sites, search))
    partners, n_wanted = Partners(skeleton), _n_lacking(sites, formula)
    stated = sites.statements.attached_hydrogens if sites.statements else {}
    labels = sites.all_labels() if stated else []
    on_atoms = {atom: stated[label] for atom, label in enumerate(labels) if label in stated}
    is_all_judged = skeleton.is_ordered.all()
    counts = counts_for(
        skeleton, partners, n_wanted if is_all_judged else None, on_atoms, sites.charge or 0
    )
    doubts = list(_doubts(skeleton, counts, formula, n_wanted))
    if not counts.n_new.any():
        return Completion(sites, np.zeros(0, np.intp), doubts)

    choices = []
    if sites.has_symmetry:
        placing = Placing(skeleton, partners, counts.n_new, listed_copies(sites, counts.n_new))
        placing.run()
        symmetric = (
            with_rows(sites, placing.vectors, counts.n_new) if placing.is_symmetric else None
        )
        if symmetric is not None and not _n_bumps(symmetric[0], len(sites), search):
            return Completion(*symmetric, doubts)
        choices += [symmetric] if symmetric else []
    placing = Placing(skeleton, partners, counts.n_new, no_copies(sites))
    placing.run()
    choices.append(with_hydrogens(sites, placing.vectors, counts.n_new))
    if len(choices) > 1:
        choices.sort(key=lambda each: _n_bumps(each[0], len(sites), search))
    return Completion(*choices[0], doubts)


def _with_neutron_lengths(graph: Connectivity, is_held: NDArray[np.bool_]) -> Sites:
    sites, bonds = graph.sites, graph.parents.bonds
    lengths = np.array([neutron_length(each) for each in graph.elements[bonds["j"]]])
    steps = lengths - bonds["distance"]
    has_one_parent = np.bincount(graph.covalent["i"], minlength=len(sites))
    has_one_parent = has_one_parent + np.bincount(graph.covalent["j"], minlength=len(sites)) == 1
    is_shared = ~has_one_parent[bonds["i"]] & (steps < -_SHARED / 2)
    chosen = (abs(steps) > _AS_IT_IS) & ~is_shared & ~is_held[bonds["i"]]
    if not chosen.any():
        return sites
    bonds, positions = bonds[chosen], sites.positions.copy()
    positions[bonds["i"]] -= (steps[chosen] / bonds["distance"])[:, None] * sites.vectors(bonds)
    return sites.moved_to(positions, sites.cell)


def _n_lacking(sites: Sites, formula: Mapping[str, float] | None) -> float | None:
    """None unless the other atoms are in the formula's proportion."""
    amounts = sites.amounts()
    wanted = scaled_to(amounts, formula or {})
    errors = {name: wanted.get(name, 0) - amounts.get(name, 0) for name in amounts | wanted}
    n_lacking = errors.pop("H", 0)
    return n_lacking if formula and all(abs(each) < ROUNDED for each in errors.values()) else None


def _doubts(
    skeleton: Skeleton, counts: Counts, formula: Mapping[str, float] | None, n_wanted: float | None
) -> Iterator[str]:
    sites = skeleton.graph.sites

    def names(atoms: NDArray[np.intp]) -> str:
        has_labels = sites.labels is not None and sites.label(atoms[0]) not in sites.species
        return listed(sites.label(atom) + f" #{atom}" * (not has_labels) for atom in atoms.tolist())

    if len(counts.doubtful):
        yield f"the number of H is doubtful on {names(counts.doubtful)}"
    is_skipped = ~skeleton.is_ordered & np.isin(skeleton.graph.elements, ("C", "N", "O"))
    if is_skipped.any():
        atoms = names(np.flatnonzero(is_skipped))
        yield f"no H was added to {atoms}, which are disordered; order=True chooses among them"
    n_more = counts.n_new.sum() - (n_wanted or 0)
    if formula and n_wanted is None:
        yield "the formula was not used for the H, since the other atoms differ from it"
    elif formula and abs(n_more) > ROUNDED:
        yield f"the H in the cell differ by {n_more:+.4g} from the formula"
    if abs(counts.charge) > ROUNDED:
        yield f"with these H the cell seems to have a charge of {counts.charge:+.3g}"


def _n_bumps(sites: Sites, n_old: int, search: PairSearch) -> int:
    return int(np.count_nonzero(search.with_contacts.bumps(sites)[1].pairs["j"] >= n_old))
