"""Pairs of atoms, each with its own normal length."""

from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.pairs.tally import NO_PAIRS, pairs_within


class ClosePairs(NamedTuple):
    pairs: NDArray[Any]  # records with the fields i <= j, image and distance
    lengths: NDArray[np.float64]  # d0, which contacts raise and shared sites lower

    @property
    def ratios(self) -> NDArray[np.float64]:
        return self.pairs["distance"] / self.lengths

    def select(self, which: NDArray[Any]) -> "ClosePairs":
        """By flags or by indices."""
        indices = np.flatnonzero(which) if which.dtype == bool else which
        # For records, take is several times as fast as an index.
        return ClosePairs(self.pairs.take(indices), self.lengths.take(indices))

    def within(self, ratio: float) -> "ClosePairs":
        return ClosePairs(*pairs_within(self.pairs, self.lengths, ratio))


NONE_CLOSE = ClosePairs(NO_PAIRS, np.empty(0))
