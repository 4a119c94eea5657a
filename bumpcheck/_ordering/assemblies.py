"""The groups of one assembly exclude each other, however far apart their atoms are."""

from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.atoms import joined
from bumpcheck._connectivity.graph import AS_LISTED
from bumpcheck._core.disorder import ROUNDING
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.neighbours import ROOM_FOR_BOTH, CandidateBonds

_WIDEST = 25.0  # Å between two parts of an assembly that no bonds join


def rival_groups(
    candidates: CandidateAtoms,
    near: CandidateBonds,
    fragments: NDArray[np.intp],
    search: PairSearch,
) -> Iterator[tuple[int, int]]:
    """Pairs of atoms, each the first of its fragment, from two groups of one copy of an assembly.

    Files reuse PART 1 and 2 for unrelated disorder. So the occupancies must leave room for only one
    group, and without an assembly's name the atoms must be unlike and in one molecule.
    """
    tags, shares = candidates.tags, candidates.occupancies
    grouped = np.flatnonzero((tags.groups > 0) & (fragments != FIXED) & ~near.is_hydrogen)
    atoms = grouped[np.unique(fragments[grouped], return_index=True)[1]]
    for assembly in np.unique(tags.assemblies[atoms]).tolist():
        own = atoms[tags.assemblies[atoms] == assembly]
        groups = [own[tags.groups[own] == group] for group in np.unique(tags.groups[own])]
        if len(groups) < 2 or sum(shares[each].min() for each in groups) > ROOM_FOR_BOTH:
            continue
        if assembly:
            pairs = {*_in_one_molecule(own, candidates, near)}
            pairs.update(() if near.is_wrapped else _listed_together(own, candidates, search))
        else:
            own = _with_unlike_rivals(own, candidates, near, fragments)
            pairs = {
                (i, j)
                for i, j in _in_one_molecule(own, candidates, near)
                if abs(shares[i] + shares[j] - 1) < ROUNDING / 4
            }
        for i, j in sorted(pairs):
            if tags.groups[i] != tags.groups[j] and shares[i] + shares[j] <= ROOM_FOR_BOTH:
                yield i, j


def _in_one_molecule(
    atoms: NDArray[np.intp], candidates: CandidateAtoms, near: CandidateBonds
) -> Iterator[tuple[int, int]]:
    """In a polymer a row of the file comes twice, and then bonds tell nothing."""
    tags, copies = candidates.tags, defaultdict(list)
    molecules = joined(len(tags.groups), near.bonds["i"], near.bonds["j"])
    for atom in atoms.tolist():
        copies[molecules[atom], tags.operations[atom]].append(atom)
    for members in copies.values():
        rows = {(*tags.listed[atom], candidates.sites.kinds[atom]) for atom in members}
        if len(rows) == len(members):
            yield from combinations(members, 2)


def _listed_together(
    atoms: NDArray[np.intp], candidates: CandidateAtoms, search: PairSearch
) -> Iterator[tuple[int, int]]:
    tags, sites = candidates.tags, candidates.ordered(atoms)
    width = min(np.linalg.norm(np.ptp(tags.listed[atoms], axis=0)) + AS_LISTED, _WIDEST)
    pairs = search.pairs_closer_than(sites, np.full((len(sites.species),) * 2, width))
    pairs["i"], pairs["j"] = atoms[pairs["i"]], atoms[pairs["j"]]
    is_alike = tags.operations[pairs["i"]] == tags.operations[pairs["j"]]
    pairs = pairs[is_alike & (tags.mismatches(pairs) < AS_LISTED / 100)]
    return zip(pairs["i"].tolist(), pairs["j"].tolist(), strict=True)


def _with_unlike_rivals(
    atoms: NDArray[np.intp],
    candidates: CandidateAtoms,
    near: CandidateBonds,
    fragments: NDArray[np.intp],
) -> NDArray[np.intp]:
    """The atoms whose fragment lies on none of its own formula: a mixture is another compound."""
    formulas = np.bincount(fragments + 1, np.sqrt(2 + candidates.sites.kinds))[fragments + 1]
    i, j, groups = near.clashes["i"], near.clashes["j"], candidates.tags.groups
    are_alike = (groups[i] != groups[j]) & np.isclose(formulas[i], formulas[j])
    return atoms[~np.isin(fragments[atoms], fragments[np.append(i[are_alike], j[are_alike])])]
