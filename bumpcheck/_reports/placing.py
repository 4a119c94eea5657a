"""Places for labels, beside their points and clear of each other where there is room."""

from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]

_DIRECTIONS = np.array([(np.cos(a), np.sin(a)) for a in np.radians(np.arange(0, 360, 30))])
_LABEL_WEIGHT, _OUTSIDE_WEIGHT = 1000, 100


class LabelPlacer:
    """Sizes are in points. The first labels get the best places."""

    def __init__(self, frame: _Array) -> None:
        self._frame = frame  # its lowest and its highest corner
        self._centres, self._halves = np.empty((0, 2)), np.empty((0, 2))
        self._weights = np.empty(0)

    def avoid(self, centres: _Array, halves: _Array | float, weight: float) -> None:
        """Boxes that a label should not cover, by their centres and half sizes."""
        self._centres = np.vstack([self._centres, centres])
        self._halves = np.vstack([self._halves, np.broadcast_to(halves, centres.shape)])
        self._weights = np.append(self._weights, np.full(len(centres), weight))

    def place(self, anchor: _Array, half: _Array, gaps: Sequence[float]) -> _Array:
        """The offset from the anchor to the centre of a label of this half size."""
        to_edge = (half / np.maximum(abs(_DIRECTIONS), 1e-9)).min(axis=1, keepdims=True)
        offsets = np.vstack([_DIRECTIONS * (to_edge + gap) for gap in gaps])
        tried = anchor + offsets
        covers = (abs(tried[:, None] - self._centres) < half + self._halves).all(axis=2)
        is_outside = ((tried - half < self._frame[0]) | (tried + half > self._frame[1])).any(axis=1)
        distances = np.repeat(gaps, len(_DIRECTIONS))
        best = (covers @ self._weights + _OUTSIDE_WEIGHT * is_outside + distances / 20).argmin()
        self.avoid(tried[[best]], half, _LABEL_WEIGHT)
        return offsets[best]
