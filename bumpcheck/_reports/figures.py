"""What the pictures share."""

from matplotlib.figure import Figure

from bumpcheck._base.text import printable

BLUE, RED, GREY = "#2a6fbb", "#d62728", "#666666"


def new_figure(width: float, height: float) -> Figure:
    """A figure for a file. It needs no display, and leaves pyplot alone."""
    return Figure(figsize=(width, height), layout="constrained")


def literal(text: str) -> str:
    """Text from a file, which matplotlib must not typeset as mathematics."""
    return printable(text).replace("$", r"\$")
