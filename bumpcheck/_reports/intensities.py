"""Observed and calculated intensities, back to back."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from bumpcheck._reports.figures import BLUE, GREY, RED


class Intensities(NamedTuple):
    spacings: NDArray[np.float64]
    observed: NDArray[np.float64]
    calculated: NDArray[np.float64]


def draw_intensities(
    intensities: Intensities, wavelength: float | None, title: str, ax: Axes | None
) -> Axes:
    spacings, observed, calculated = intensities
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9, 4.5), layout="constrained").add_subplot()
    places, name = 0.5 / spacings, "sin θ / λ (1/Å)"
    if wavelength is not None:
        places, name = 2 * np.degrees(np.arcsin(np.minimum(places * wavelength, 1))), "2θ (°)"
    scale = 100 / observed.max()
    ax.vlines(places, 0, scale * observed, color=BLUE, label="observed")
    ax.vlines(places, 0, -scale * calculated, color=RED, label="calculated")
    ax.plot(places, scale * (observed - calculated), "k.", markersize=3, label="difference")
    ax.axhline(0, color=GREY, linewidth=0.6)
    ax.yaxis.set_major_formatter(lambda value, _: f"{abs(value):g}")
    ax.set(xlabel=name, ylabel="intensity, % of the strongest", title=title)
    ax.legend(frameon=False, loc="upper right")
    return ax
