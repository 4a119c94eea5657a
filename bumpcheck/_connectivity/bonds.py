"""A list of pairs as seen from each atom: its bonds, and the angles between them."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.tally import PAIR

# Degrees. A ring of three has 60, and a ring of four about 88 but never under 80.
ACUTE, NARROW = 76.0, 80.0
_MOST_NEIGHBOURS = 24  # of a centre; a heap of atoms has no angles to speak of


class Bond(NamedTuple):
    """As seen from one of its ends."""

    atom: int  # the other end
    vector: NDArray[np.float64]
    length: float
    pair: int  # its place in the list of pairs


class Angles(NamedTuple):
    ends: NDArray[Any]  # pairs of atoms that are bonded to one centre
    centres: NDArray[np.intp]
    degrees: NDArray[np.float64]
    lengths: NDArray[np.float64]  # of the two bonds

    @property
    def atoms(self) -> NDArray[np.intp]:
        return np.column_stack([self.ends["i"], self.ends["j"], self.centres])

    def select(self, which: NDArray[np.bool_]) -> "Angles":
        return Angles(
            self.ends[which], self.centres[which], self.degrees[which], self.lengths[which]
        )


class Adjacency:
    """Each pair from both its ends, in order of the atom and then of the length."""

    def __init__(self, sites: Sites, pairs: NDArray[Any]) -> None:
        self.pairs = pairs
        centres, lengths = np.append(pairs["i"], pairs["j"]), np.tile(pairs["distance"], 2)
        order = np.lexsort((lengths, centres))
        signs = np.where(order < len(pairs), 1, -1)[:, None]
        self._places = order % max(len(pairs), 1)
        self.centres, self.lengths = centres[order].astype(np.intp), lengths[order]
        self.others = np.append(pairs["j"], pairs["i"])[order].astype(np.intp)
        self.vectors = signs * sites.vectors(pairs)[self._places]
        self._images = signs * pairs["image"][self._places]
        self._starts = self.centres.searchsorted(np.arange(len(sites) + 1))

    @property
    def counts(self) -> NDArray[np.intp]:
        return np.diff(self._starts)

    def around(self, atom: int) -> tuple[NDArray[np.intp], NDArray[np.float64]]:
        """The other atoms, and the vector to each."""
        own = slice(self._starts[atom], self._starts[atom + 1])
        return self.others[own], self.vectors[own]

    def bonds_of(self, atom: int) -> list[Bond]:
        own = slice(self._starts[atom], self._starts[atom + 1])
        columns = self.lengths[own].tolist(), self._places[own].tolist()
        return list(map(Bond, self.others[own].tolist(), self.vectors[own], *columns))

    def angles(self, is_terminal: NDArray[np.bool_]) -> Angles:
        """The bond angles that have one of the flagged atoms at an end."""
        is_centre = np.bincount(self.centres, is_terminal[self.others], len(is_terminal)) > 0
        is_centre &= self.counts <= _MOST_NEIGHBOURS
        bonds = np.flatnonzero(is_centre[self.centres])
        n_later = self._starts[self.centres[bonds] + 1] - bonds - 1
        first = np.repeat(bonds, n_later)
        second = first + 1 + np.arange(len(first)) - np.repeat(n_later.cumsum() - n_later, n_later)
        is_wanted = is_terminal[self.others[first]] | is_terminal[self.others[second]]
        first, second = first[is_wanted], second[is_wanted]

        ends = np.zeros(len(first), PAIR)
        ends["i"], ends["j"] = self.others[first], self.others[second]
        ends["image"] = self._images[second] - self._images[first]
        ends["distance"] = np.linalg.norm(self.vectors[second] - self.vectors[first], axis=1)
        lengths = np.column_stack([self.lengths[first], self.lengths[second]])
        products = np.einsum("ij,ij->i", self.vectors[first], self.vectors[second])
        cosines = products / np.maximum(lengths.prod(axis=1), np.finfo(float).tiny)
        return Angles(
            ends, self.centres[first], np.degrees(np.arccos(cosines.clip(-1, 1))), lengths
        )
