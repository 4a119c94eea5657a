"""How different two models in one cell are, whatever their origin and hand."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._geometry import minimum_image

_CANDIDATES = 4


def largest_shift(
    first: NDArray[np.float64],
    second: NDArray[np.float64],
    kinds: NDArray[np.intp],
    independent: NDArray[np.intp],
    cell: NDArray[np.float64],
) -> float:
    """The origins tried are those that put an atom of the rarest kind on another."""

    def to_nearest(points: NDArray[np.float64], atoms: NDArray[np.intp], others: NDArray[np.float64]) -> NDArray[np.float64]:
        """The vector from each of the atoms to the nearest of its kind among the others."""
        vectors = np.empty((len(atoms), 3))
        for kind in np.unique(kinds[atoms]):
            own = kinds[atoms] == kind
            apart = minimum_image((others[kinds == kind] - points[atoms[own], None]) @ cell, cell)[0]
            vectors[own] = apart[np.arange(len(apart)), (apart**2).sum(axis=2).argmin(axis=1)]
        return vectors

    def longest(vectors: NDArray[np.float64]) -> float:
        return float(np.linalg.norm(vectors, axis=1).max())

    def settled(moved: NDArray[np.float64]) -> float:
        everyone = np.arange(len(kinds))
        moved = moved + to_nearest(moved, everyone, second).mean(axis=0) @ np.linalg.inv(cell)
        return max(longest(to_nearest(moved, everyone, second)), longest(to_nearest(second, everyone, moved)))

    anchors = np.flatnonzero(kinds == np.bincount(kinds).argmin())
    trials = [
        hand * (first - first[anchors[0]]) + second[anchor] for hand in (1, -1) for anchor in anchors
    ]
    sample = np.union1d(independent, np.append(independent[1:], len(kinds)) - 1)
    trials.sort(key=lambda moved: longest(to_nearest(moved, sample, second)))
    return min(map(settled, trials[:_CANDIDATES]))
