"""A powder profile: observed, calculated and their difference, with a tick for each reflection."""

from typing import NamedTuple

import numpy as np
from matplotlib.axes import Axes
from numpy.typing import NDArray

from bumpcheck._reports.figures import BLUE, GREY, RED


class Curves(NamedTuple):
    two_theta: NDArray[np.float64]
    observed: NDArray[np.float64]
    calculated: NDArray[np.float64]
    ticks: NDArray[np.float64]


def draw_profile(curves: Curves, title: str, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(9, 4.5), layout="constrained").add_subplot()
    two_theta, observed, calculated, ticks = curves
    height, difference = np.ptp(observed), observed - calculated
    floor = min(observed.min(), 0)
    baseline = floor - 0.09 * height - difference.max()
    ax.plot(two_theta, observed, ".", color=BLUE, markersize=2, label="observed")
    ax.plot(two_theta, calculated, color=RED, linewidth=0.7, label="calculated")
    ax.plot(two_theta, baseline + difference, color=GREY, linewidth=0.7, label="difference")
    ax.vlines(
        ticks, floor - 0.06 * height, floor - 0.02 * height, "black", lw=0.6, label="reflections"
    )
    ax.set(xlabel="2θ (°)", ylabel="intensity", title=title, xlim=two_theta[[0, -1]])
    ax.set_yticks([tick for tick in ax.get_yticks() if floor <= tick <= observed.max()])
    ax.legend(frameon=False, loc="upper right", markerscale=3)
    return ax
