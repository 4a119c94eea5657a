"""A close-up on matplotlib's axes."""

import textwrap

from matplotlib.axes import Axes
from matplotlib.patches import Circle, Wedge
from matplotlib.patheffects import withStroke

from bumpcheck._core.findings import Findings
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._reports.close_up.drawing import shapes_of
from bumpcheck._reports.close_up.scene import scene_of
from bumpcheck._reports.close_up.shapes import HEIGHT, WIDTH, Disc, Line, Text
from bumpcheck._reports.figures import literal

_TITLE_SIZE, _TITLE_COLUMNS = 13, 80


def draw_close_up(findings: Findings, fault: Fault, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(8, 6), layout="constrained").add_subplot()
    ax.set(xlim=(0, WIDTH), ylim=(HEIGHT, 0), aspect="equal")
    ax.set_axis_off()
    ax.apply_aspect()
    # Text and lines keep their proportion to the atoms, so that labels fit on axes of any size.
    zoom = ax.get_window_extent().width * 72 / ax.figure.dpi / WIDTH
    shapes = shapes_of(scene_of(findings.bumps, fault), findings.sites)
    for order, shape in enumerate(shapes):
        if isinstance(shape, Line):
            xs, ys = (shape.x1, shape.x2), (shape.y1, shape.y2)
            ax.plot(xs, ys, color=shape.colour, linewidth=zoom * shape.width, zorder=order)
        elif isinstance(shape, Disc):
            _draw_disc(ax, shape, zoom, order)
        else:
            _draw_text(ax, shape, zoom, order)
    lines = textwrap.wrap(f"{fault.cause}, {fault}", _TITLE_COLUMNS, max_lines=4)
    ax.set_title("\n".join(map(literal, lines)), fontsize=zoom * _TITLE_SIZE)
    return ax


def _draw_disc(ax: Axes, disc: Disc, zoom: float, order: int) -> None:
    centre, end = (disc.x, disc.y), 360 * disc.share - 90
    ax.add_patch(Circle(centre, disc.radius, fc="white", lw=0, zorder=order))
    ax.add_patch(Wedge(centre, disc.radius, -90, end, fc=disc.colour, lw=0, zorder=order))
    ax.add_patch(Circle(centre, disc.radius, fill=False, ec=disc.edge, lw=zoom, zorder=order))


def _draw_text(ax: Axes, text: Text, zoom: float, order: int) -> None:
    ax.text(
        text.x,
        text.y,
        literal(text.text),
        color=text.colour,
        fontsize=zoom * text.size,
        fontweight="bold" if text.is_bold else "normal",
        ha="center",
        va="center",
        path_effects=[withStroke(linewidth=3 * zoom, foreground="white")],
        zorder=order,
    )
