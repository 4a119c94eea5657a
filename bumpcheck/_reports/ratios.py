"""The distribution of min_ratio over a screening run."""

from collections.abc import Mapping

import numpy as np
from matplotlib.figure import Figure

from bumpcheck._reports.figures import BLUE, GREY, RED, new_figure


def draw_ratios(
    histogram: Mapping[tuple[str, int], int], bin_width: float, limit: float, title: str
) -> Figure:
    """`histogram` counts the structures by status and bin."""
    figure = new_figure(8, 4.2)
    ax = figure.add_subplot()
    n_bins = int(2 * limit / bin_width) + 1
    counts = {"bumping": np.zeros(n_bins), "clean": np.zeros(n_bins)}
    for (status, place), count in histogram.items():
        counts[status][min(place, n_bins - 1)] += count
    edges = bin_width * np.arange(n_bins + 1)
    ax.stairs(counts["bumping"] + counts["clean"], edges, fill=True, color=BLUE, label="clean")
    ax.stairs(counts["bumping"], edges, fill=True, color=RED, label="bumping")
    ax.axvline(limit, color=GREY, linestyle="--", label=f"limit, {limit:g}")
    # Logarithmic, because the few that bump are what one looks for.
    ax.set_ylim(0.6, 2 * max((counts["bumping"] + counts["clean"]).max(), 5))
    ax.set(yscale="log", xlim=(0, edges[-1]), ylabel="structures", title=title)
    ax.set_xlabel("min_ratio, the lowest d / d0 (the last bar holds all higher values)")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, loc="upper left")
    return figure
