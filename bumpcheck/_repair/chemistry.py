"""Whether a repair has left the chemistry whole. Each answer is a clause, or None if it has."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import counted
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.disorder import present_together
from bumpcheck._core.molecules import are_metals, sound_bonds
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.tally import lengths_of
from bumpcheck._ordering.fragments import MOST_BONDS
from bumpcheck._repair.parents import are_hydrogens

_BROKEN = 1.2  # times its former length
_TRUE_BOND = 1.15  # the most, times the usual length; that of an aromatic bond for carbon
_BONDED = 0.28  # Å beyond the usual length
_TO_METAL = 1.25  # times d0
_IN_CLUSTERS = ("B", "P", "As", "Sb", "Se", "Te", "Ge", "Si")


def damage(before: Sites, after: Sites, search: PairSearch) -> str | None:
    """The bonds between non-metals that a move has pulled apart."""
    try:
        bonds = sound_bonds(before, search, search.bonds(before))[0]
        graph = _Graph(before, search)
    except LimitError:  # a heap of atoms has no bonds to speak of
        return None
    usual = lengths_of(bonds, before.kinds, contact_rules(before.species).kind_pairs["usual"])
    lengths = np.linalg.norm(after.vectors(bonds), axis=1)
    is_broken = (lengths > _BROKEN * bonds["distance"]) & (bonds["distance"] < _TRUE_BOND * usual)
    is_broken &= lengths > _TRUE_BOND * usual
    for number in np.flatnonzero(is_broken)[:1000]:  # alternatives only seem to be bonded
        is_broken[number] = not all(map(graph.is_in_triangle, bonds[number].tolist()[:2]))
    if not is_broken.any():
        return None
    worst = np.where(is_broken, lengths / bonds["distance"], 0).argmax()
    i, j, _, distance = bonds[worst]
    return (
        f"{counted(is_broken.sum(), 'bond')} broken: {before.label(i)} #{i} and {before.label(j)} "
        f"#{j} went from {distance:.2f} to {lengths[worst]:.2f} Å"
    )


def flaws_at(sites: Sites, is_chosen: NDArray[np.bool_], search: PairSearch) -> str | None:
    """The first of these atoms, or of their neighbours, that no sound structure would have."""
    graph = _Graph(sites, search)
    flaws = map(graph.flaw_of, np.flatnonzero(graph.with_neighbours(is_chosen)).tolist())
    return next(filter(None, flaws), None)


def beside_dropped(sites: Sites, kept: NDArray[np.intp], search: PairSearch) -> NDArray[np.bool_]:
    """For each atom: whether it seems bonded to one that is not kept."""
    return _Graph(sites, search).with_neighbours(np.bincount(kept, minlength=len(sites)) == 0)


class _Graph:
    """Bonds by distance alone, so that no rule on valence can hide a surplus one."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        self._sites, self._is_hydrogen = sites, are_hydrogens(sites)
        self._elements = np.array([elements_on(name)[0] for name in sites.species])[sites.kinds]
        self._longest = contact_rules(sites.species).kind_pairs["usual"] + _BONDED
        is_metal = are_metals(sites)
        of_metal = np.bincount(sites.kinds, is_metal, len(sites.species)) > 0
        to_metal = _TO_METAL * np.maximum(search.potential.table(sites.species), self._longest)
        pairs = search.pairs_closer_than(
            sites, np.where(of_metal | of_metal[:, None], to_metal, self._longest)
        )
        pairs = pairs[~self._is_hydrogen[pairs["i"]] | ~self._is_hydrogen[pairs["j"]]]
        self._is_lone = np.bincount(np.append(pairs["i"], pairs["j"]), minlength=len(sites)) == 0
        pairs = pairs[~is_metal[pairs["i"]] & ~is_metal[pairs["j"]]]
        self._all: NDArray[Any] = pairs
        if sites.is_disordered:
            pairs = pairs[present_together(sites, pairs)]
        ends, vectors = np.append(pairs["i"], pairs["j"]), sites.vectors(pairs)
        order = ends.argsort(kind="stable")
        self._starts = ends[order].searchsorted(np.arange(len(sites) + 1))
        self._others = np.append(pairs["j"], pairs["i"])[order]
        self._vectors = np.vstack([vectors, -vectors])[order]

    def with_neighbours(self, is_chosen: NDArray[np.bool_]) -> NDArray[np.bool_]:
        pairs = self._all[is_chosen[self._all["i"]] | is_chosen[self._all["j"]]]
        is_chosen = is_chosen.copy()
        is_chosen[pairs["i"]] = is_chosen[pairs["j"]] = True
        return is_chosen

    def flaw_of(self, atom: int) -> str | None:
        element, label = self._elements[atom], self._sites.label(atom)
        if self._is_lone[atom] and element in ("H", "C"):
            return f"{label} is bonded to nothing"
        others = self._bonds_of(atom)[0]
        n_bonds = np.count_nonzero(self._elements[others] != "B")
        if element != "B" and n_bonds > {**MOST_BONDS, "H": 1}.get(element, n_bonds):
            return f"{label} has {n_bonds} bonds"
        return f"{label} is in a ring of three" if self.is_in_triangle(atom) else None

    def is_in_triangle(self, atom: int) -> bool:
        others, vectors = self._bonds_of(atom)
        counts = ~self._is_hydrogen[others] & ~np.isin(self._elements[others], _IN_CLUSTERS)
        if self._is_hydrogen[atom] or self._elements[atom] == "B":
            return False
        kinds, vectors = self._sites.kinds[others[counts]], vectors[counts]
        gaps = np.linalg.norm(vectors[:, None] - vectors, axis=2)
        return bool(np.triu(gaps < self._longest[kinds[:, None], kinds], 1).any())

    def _bonds_of(self, atom: int) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """Without the partial neighbours, which may take turns."""
        own = slice(self._starts[atom], self._starts[atom + 1])
        others, vectors, shares = self._others[own], self._vectors[own], self._sites.occupancies
        counts = slice(None) if shares is None else shares[others] > 0.51
        return others[counts], vectors[counts]
