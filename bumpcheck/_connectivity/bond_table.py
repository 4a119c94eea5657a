"""Whether the bonds that a file lists follow from its coordinates.

A bond does if any image of its second atom is at that distance, since symmetry codes are often
stale. They serve only to say where an atom belongs.
"""

from collections import Counter
from functools import cached_property
from itertools import compress

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._core.statements import ListedBond

AS_TABULATED = 0.05  # Å, by the rounding of an H's coordinates in a large cell
_LONGEST = 4.0  # Å; some tables list contacts too
_MOST_STALE = 0.5  # the share of wrong bonds beyond which a table is another structure's


class BondTable:
    """`bonds` are the listed ones between atoms that are there, with a flag in `follow`."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        listed = [] if sites.statements is None else sites.statements.bonds
        labels = sites.all_labels() if listed else []
        atoms = {label: atom for atom, label in enumerate(labels)}
        self.bonds = [
            bond
            for bond in listed
            if bond.length < _LONGEST and bond.labels[0] in atoms and bond.labels[1] in atoms
        ]
        self.follow = np.zeros(0, dtype=bool)
        if self.bonds:
            ends = np.array([[atoms[label] for label in bond.labels] for bond in self.bonds])
            stands_for = np.array([atoms[label] for label in labels])
            lengths = np.array([bond.length for bond in self.bonds])
            self.follow = _are_found(ends, lengths, stands_for, sites, search)

    @cached_property
    def _n_right(self) -> Counter[str]:
        return self._n_bonds(self.follow)

    @cached_property
    def _n_wrong(self) -> Counter[str]:
        return self._n_bonds(~self.follow)

    def _n_bonds(self, is_counted: NDArray[np.bool_]) -> Counter[str]:
        counted = compress(self.bonds, is_counted & self.is_credible)
        return Counter(label for bond in counted for label in bond.labels)

    @property
    def is_credible(self) -> bool:
        return bool(self.bonds and 1 - self.follow.mean() <= _MOST_STALE)

    @property
    def is_flawless(self) -> bool:
        return bool(self.bonds and self.follow.all())

    def confirms(self, label: str) -> bool:
        return self._n_right[label] > 0 and not self._n_wrong[label]

    def lists(self, label: str) -> bool:
        return self._n_right[label] + self._n_wrong[label] > 0

    def doubted(self) -> list[str]:
        """The labels of which at least half the bonds do not follow, the surest first."""
        margins = {label: count - self._n_right[label] for label, count in self._n_wrong.items()}
        return sorted((each for each in margins if margins[each] >= 0), key=lambda e: -margins[e])

    def bonds_from(self, label: str) -> list[ListedBond]:
        """Those to other rows that have symmetry codes, each with this label first."""
        own = []
        for bond in self.bonds:
            if bond.operator is None or bond.labels.count(label) != 1:
                continue
            if bond.labels[0] != label:
                inverse = np.linalg.inv(np.vstack([bond.operator, [0, 0, 0, 1]]))[:3]
                own.append(ListedBond((label, bond.labels[0]), bond.length, inverse))
            else:
                own.append(bond)
        return own


def _are_found(
    ends: NDArray[np.intp],
    lengths: NDArray[np.float64],
    stands_for: NDArray[np.intp],
    sites: Sites,
    search: PairSearch,
) -> NDArray[np.bool_]:
    """Each pair of labels has a stretch of one number line, on which its distances lie."""
    cutoffs, kinds = np.zeros((len(sites.species),) * 2), sites.kinds[ends]
    np.maximum.at(cutoffs, tuple(kinds.T), lengths + AS_TABULATED)
    pairs = search.pairs_closer_than(sites, np.maximum(cutoffs, cutoffs.T))

    def starts(i: NDArray[np.intp], j: NDArray[np.intp]) -> NDArray[np.float64]:
        return 2 * _LONGEST * (np.minimum(i, j) * len(sites) + np.maximum(i, j))

    found = np.sort(starts(stands_for[pairs["i"]], stands_for[pairs["j"]]) + pairs["distance"])
    wanted = starts(*ends.T) + lengths
    return found.searchsorted(wanted + AS_TABULATED) > found.searchsorted(wanted - AS_TABULATED)
