"""How different two models in one cell are, whatever their origin, hand and choice of axes."""

from collections.abc import Sequence
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import species_name, split_species, symbol_of
from bumpcheck._core.geometry import minimum_image
from bumpcheck._symmetry.expansion import Expansion

_Points = NDArray[np.float64]

_SETTLED_TRIALS = 4
_SAME_METRIC = 1e-3  # as a share of the product of two axes


class Matcher:
    def __init__(self, expansion: Expansion, written: Sequence[str], cell: _Points) -> None:
        """`written` is each site's species. Isotopes differ, as they do for neutrons."""
        names = [species_name(symbol_of(name), split_species(name)[1]) for name in written]
        distinct = list(dict.fromkeys(names))
        kinds = np.array([distinct.index(name) for name in names])[expansion.atom_sites]
        self._kinds, self._cell = kinds, cell
        self._turns = turns_of(expansion.operators[:, :, :3], cell, _SAME_METRIC)
        self._anchors = np.flatnonzero(kinds == np.bincount(kinds).argmin())
        lasts = expansion.independent + expansion.multiplicities - 1
        self._sample = np.union1d(expansion.independent, lasts)

    def distance(self, first: _Points, second: _Points) -> float:
        return float(self.gaps(first, second).max())

    def gaps(self, first: _Points, second: _Points) -> _Points:
        """In Å from each atom of the first to the second model, and in a second row the reverse.

        The origins tried are those that put an atom of the rarest kind on another.
        """
        centred = first - first[self._anchors[0]]
        trials = [centred @ turn.T + second[k] for turn in self._turns for k in self._anchors]
        trials.sort(key=lambda moved: _longest(self._to_nearest(moved, second, self._sample)))
        return min((self._settled(moved, second) for moved in trials[:_SETTLED_TRIALS]), key=np.max)

    def _settled(self, moved: _Points, fixed: _Points) -> _Points:
        everyone = np.arange(len(moved))
        drift = self._to_nearest(moved, fixed, everyone).mean(axis=0)
        moved = moved + drift @ np.linalg.inv(self._cell)
        both_ways = [self._to_nearest(a, b, everyone) for a, b in ((moved, fixed), (fixed, moved))]
        return np.linalg.norm(both_ways, axis=2)

    def _to_nearest(self, points: _Points, others: _Points, atoms: NDArray[np.intp]) -> _Points:
        """The vector from each of the atoms to the nearest of its kind among the others."""
        vectors = np.empty((len(atoms), 3))
        for kind in np.unique(self._kinds[atoms]):
            own = self._kinds[atoms] == kind
            apart = (others[self._kinds == kind] - points[atoms[own], None]) @ self._cell
            apart = minimum_image(apart, self._cell)[0]
            vectors[own] = apart[np.arange(len(apart)), (apart**2).sum(axis=2).argmin(axis=1)]
        return vectors


def _longest(vectors: _Points) -> float:
    return float(np.linalg.norm(vectors, axis=1).max())


def turns_of(rotations: _Points, cell: _Points, tolerance: float) -> list[_Points]:
    """The symmetries of the cell, but only one of any that the group's rotations relate."""
    matrices = np.array(list(product((0, 1, -1), repeat=9)), dtype=float).reshape(-1, 3, 3)
    metric = cell @ cell.T
    changes = abs(matrices.transpose(0, 2, 1) @ metric @ matrices - metric)
    allowed = tolerance * np.sqrt(np.outer(*[metric.diagonal()] * 2))
    keeps_cell = (changes < allowed).all(axis=(1, 2))
    turns: list[_Points] = []
    covered: set[bytes] = set()
    for turn in matrices[keeps_cell]:
        if turn.astype(int).tobytes() not in covered:
            turns.append(turn)
            covered.update(related.tobytes() for related in (turn @ rotations).round().astype(int))
    return turns
