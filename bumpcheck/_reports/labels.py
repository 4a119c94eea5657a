"""Boxed labels with leaders, on matplotlib's axes."""

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from bumpcheck._reports.placing import LabelPlacer

_Array = NDArray[np.float64]

_FONT_SIZE = 10  # points, as all sizes here
_GAPS = (10, 20, 34, 50)


def place_labels(
    ax: Axes, texts: list[str], places: _Array, keep_clear: _Array, colour: str
) -> None:
    """The axes must have their limits. The first labels get the best places."""
    ax.apply_aspect()
    to_points = 72 / ax.figure.dpi
    placer = LabelPlacer(ax.get_window_extent().get_points() * to_points)
    placer.avoid(ax.transData.transform(keep_clear) * to_points, 5.0, 1)
    for text, place in zip(texts, places, strict=True):
        anchor = ax.transData.transform(place) * to_points
        half = np.array([0.29 * len(text), 0.7]) * _FONT_SIZE + 2
        ax.annotate(
            text,
            xy=tuple(place),
            xytext=tuple(placer.place(anchor, half, _GAPS)),
            textcoords="offset points",
            ha="center",
            va="center",
            color=colour,
            fontsize=_FONT_SIZE,
            bbox={"boxstyle": "round,pad=0.15", "fc": "white", "ec": colour, "lw": 0.5},
            arrowprops={"arrowstyle": "-", "color": colour, "lw": 0.8},
            zorder=6,
        )
