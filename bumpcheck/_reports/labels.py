"""Labels that stand beside their points, and clear of each other where there is room."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

_Array = NDArray[np.float64]

_FONT_SIZE = 10  # points, as all sizes here
_GAPS = (10, 20, 34, 50)
_DIRECTIONS = np.array([(np.cos(a), np.sin(a)) for a in np.radians(np.arange(0, 360, 30))])


def place_labels(
    ax: Axes, texts: list[str], places: _Array, keep_clear: _Array, colour: str
) -> None:
    """The axes must have their limits. The first labels get the best places."""
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    frame = ax.get_window_extent().get_points() * to_points
    centres = ax.transData.transform(keep_clear) * to_points
    halves = np.full(centres.shape, 5.0)
    weights = np.ones(len(centres))
    for text, place in zip(texts, places, strict=True):
        anchor = ax.transData.transform(place) * to_points
        half = np.array([0.29 * len(text), 0.7]) * _FONT_SIZE + 2
        to_edge = (half / np.maximum(abs(_DIRECTIONS), 1e-9)).min(axis=1, keepdims=True)
        offsets = np.vstack([_DIRECTIONS * (to_edge + gap) for gap in _GAPS])
        tried = anchor + offsets
        covers = (abs(tried[:, None] - centres) < half + halves).all(axis=2)
        is_outside = ((tried - half < frame[0]) | (tried + half > frame[1])).any(axis=1)
        distances = np.repeat(_GAPS, len(_DIRECTIONS))
        best = (covers @ weights + 100 * is_outside + distances / 20).argmin()
        centres, halves = np.vstack([centres, tried[best]]), np.vstack([halves, half])
        weights = np.append(weights, 1000)
        ax.annotate(
            text,
            xy=tuple(place),
            xytext=tuple(offsets[best]),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=_FONT_SIZE,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": colour, "lw": 0.5},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.8},
            zorder=6,
        )
