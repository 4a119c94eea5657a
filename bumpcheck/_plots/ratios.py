"""The distribution of min_ratio over a screening run."""

import numpy as np
from matplotlib.figure import Figure

from bumpcheck._plots.figures import BLUE, GREY, RED, new_figure
from bumpcheck._screening.summary import BIN_WIDTH, Summary


def draw_ratios(summary: Summary, limit: float) -> Figure:
    figure = new_figure(8, 4.2)
    ax = figure.add_subplot()
    n_bins = int(2 * limit / BIN_WIDTH) + 1
    counts = {"bumping": np.zeros(n_bins), "clean": np.zeros(n_bins)}
    for (status, place), count in summary.ratios.items():
        counts[status][min(place, n_bins - 1)] += count
    edges = BIN_WIDTH * np.arange(n_bins + 1)
    ax.stairs(counts["bumping"] + counts["clean"], edges, fill=True, color=BLUE, label="clean")
    ax.stairs(counts["bumping"], edges, fill=True, color=RED, label="bumping")
    ax.axvline(limit, color=GREY, linestyle="--", label=f"limit, {limit:g}")
    # Logarithmic, because the few that bump are what one looks for.
    ax.set_ylim(0.6, 2 * max((counts["bumping"] + counts["clean"]).max(), 5))
    ax.set(yscale="log", xlim=(0, edges[-1]), ylabel="structures", title=summary.headline)
    ax.set_xlabel("min_ratio, the lowest d / d0 (the last bar holds all higher values)")
    ax.yaxis.set_major_formatter("{x:,.0f}")
    ax.legend(frameon=False, loc="upper left")
    return figure
