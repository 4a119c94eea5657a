"""A cell in projection, with its bonds and its bumps."""

from contextlib import suppress
from itertools import product
from typing import Any

import numpy as np
from ase.data import atomic_numbers
from ase.data.colors import jmol_colors
from matplotlib.axes import Axes
from matplotlib.collections import EllipseCollection, LineCollection
from matplotlib.lines import Line2D
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._core import bonding
from bumpcheck._core.bumps import Bump
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import Sites
from bumpcheck._reports.colours import BOND, MARK
from bumpcheck._reports.figures import GREY, literal
from bumpcheck._reports.labels import place_labels

_MOST_BONDED = 5000  # atoms; the bonds of more would be a grey blur
_MOST_ATOMS, _MOST_MARKED, _MOST_LABELLED = 20_000, 2_000, 8


def draw_structure(findings: Findings, ax: Axes | None) -> Axes:
    if ax is None:
        from matplotlib import pyplot

        ax = pyplot.figure(figsize=(8, 6), layout="constrained").add_subplot()
    bumps = findings.bumps
    sites, pairs = bumps.sites, bumps.pairs[:_MOST_MARKED]
    view = _view(sites)
    inside = _wrapped(sites)
    starts, ends = inside[pairs["i"]] @ view, (inside[pairs["i"]] + sites.vectors(pairs)) @ view

    bonds, beyond, partners = _bonds(sites, inside)

    # A partner beyond the cell's edge is drawn there too.
    shown = np.arange(0, len(sites), len(sites) // _MOST_ATOMS + 1)
    points = np.vstack([inside[shown] @ view, beyond @ view, starts, ends])
    atoms = np.concatenate([shown, partners, pairs["i"], pairs["j"]])
    faded = np.arange(len(atoms)) < (len(shown) + len(partners) if bumps else 0)
    _draw_atoms(ax, sites, points, atoms, faded)
    sticks: Any = (bonds @ view)[:, :, :2]
    width = np.clip(18 / np.sqrt(len(sites) + 1), 0.5, 2)
    ax.add_collection(LineCollection(sticks, colors=BOND, linewidths=width, zorder=2.5))
    corners = _draw_cell(ax, sites, view)
    segments: Any = np.stack([starts, ends], axis=1)[:, :, :2]
    ax.add_collection(LineCollection(segments, colors=MARK, linewidths=3, zorder=4))
    middles = (starts + ends)[:, :2] / 2
    ax.scatter(
        middles[:, 0],
        middles[:, 1],
        s=22,
        color=MARK,
        edgecolors="white",
        linewidths=0.6,
        zorder=5,
    )

    extent = np.vstack([points, corners, np.zeros((0 if len(points) else 1, 3))])[:, :2]
    low, high = extent.min(axis=0) - 1, extent.max(axis=0) + 1
    ax.set(xlim=(low[0], high[0]), ylim=(low[1], high[1]), aspect="equal")
    ax.set_title(findings.summary())
    ax.set_axis_off()
    worst = [k for k in bumps.distinct()[0][:_MOST_LABELLED] if k < len(middles)]
    texts = [_label_of(bumps[k]) for k in worst]
    place_labels(ax, texts, middles[worst], points[len(shown) + len(partners) :, :2], MARK)
    return ax


def _label_of(bump: Bump) -> str:
    return literal(f"{bump.labels[0]:.20}–{bump.labels[1]:.20}  {bump.distance:.2f} Å")


def _bonds(
    sites: Sites, inside: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]]:
    """The ends of each stick; and the places and numbers of the partners outside the cell.

    Those are added for bonds between non-metals. Other bonds that leave the cell are left out.
    """
    near = None
    if len(sites) <= _MOST_BONDED:
        with suppress(LimitError):
            near = bonding.bonds(sites, 1.0)
    if near is None:
        return np.empty((0, 2, 3)), np.empty((0, 3)), np.empty(0, dtype=np.intp)
    i, j = near.i, near.j
    vectors = sites.positions[j] + near.images @ sites.cell - sites.positions[i]
    leaves = np.linalg.norm(inside[i] + vectors - inside[j], axis=1) > 0.01
    is_nonmetal = np.array([NONMETALS.issuperset(elements_on(n)) for n in sites.species], bool)
    is_followed = leaves & is_nonmetal[sites.kinds[i]] & is_nonmetal[sites.kinds[j]]
    sticks = np.stack([inside[i], inside[i] + vectors], axis=1)
    return sticks[is_followed | ~leaves], sticks[is_followed, 1], j[is_followed]


def _view(sites: Sites) -> NDArray[np.float64]:
    """Columns: right, up and towards the viewer. Down the thinnest side, and a little askew."""
    points = sites.cell if sites.pbc.all() else sites.positions - sites.positions[:1]
    if sites.pbc.all():
        longest, middle, _ = points[np.argsort(-np.linalg.norm(points, axis=1), kind="stable")]
        axes = np.linalg.qr(np.column_stack([longest, middle, np.cross(longest, middle)]))[0]
        axes *= np.sign([axes[:, 0] @ longest, axes[:, 1] @ middle, 1])
    else:
        axes = np.linalg.eigh(np.cov(np.vstack([points, np.zeros((2, 3))]).T))[1][:, ::-1]
    axes[:, 2] = np.cross(axes[:, 0], axes[:, 1])
    (a, b), (c, d) = [(np.cos(angle), np.sin(angle)) for angle in np.radians([20, 14])]
    return axes @ np.array([[a, 0, -b], [0, 1, 0], [b, 0, a]]) @ [[1, 0, 0], [0, c, d], [0, -d, c]]


def _wrapped(sites: Sites) -> NDArray[np.float64]:
    vectors = sites.cell[sites.pbc]
    return sites.positions - np.floor(sites.positions @ np.linalg.pinv(vectors) + 1e-9) @ vectors


def _draw_atoms(
    ax: Axes,
    sites: Sites,
    points: NDArray[np.float64],
    atoms: NDArray[np.intp],
    faded: NDArray[np.bool_],
) -> None:
    elements = [elements_on(name)[0] for name in sites.species]
    colours = jmol_colors[[min(atomic_numbers[e], len(jmol_colors) - 1) for e in elements]]
    diameters = np.array([0.35 + 0.35 * ELEMENTS[element].single for element in elements])
    order = np.lexsort((points[:, 2], ~faded))
    kinds, paleness = sites.kinds[atoms[order]], 0.45 * faded[order, None]
    discs = EllipseCollection(
        diameters[kinds],
        diameters[kinds],
        0,
        units="xy",
        offsets=points[order, :2],
        offset_transform=ax.transData,
        facecolors=colours[kinds] * (1 - paleness) + paleness,
        edgecolors=np.tile(paleness + 0.1, 3),
        linewidths=0.7,
        zorder=3,
    )
    ax.add_collection(discs, autolim=False)
    keys = [
        Line2D([], [], ls="", marker="o", ms=9, mfc=tuple(c), mec="black") for c in colours[:16]
    ]
    ax.legend(
        keys,
        sites.species[:16],
        loc="upper center",
        bbox_to_anchor=(0.5, 0),
        ncols=8,
        frameon=False,
        handletextpad=0.1,
        columnspacing=1,
    )


def _draw_cell(ax: Axes, sites: Sites, view: NDArray[np.float64]) -> NDArray[np.float64]:
    vectors = (sites.cell * sites.pbc[:, None]) @ view
    steps = np.array(list(product((0, 1), repeat=3)))
    corners = steps @ vectors
    edges = [
        (corner[:2], (corner + vectors[axis])[:2])
        for step, corner in zip(steps, corners, strict=True)
        for axis in np.flatnonzero((step == 0) & sites.pbc)
    ]
    ax.add_collection(LineCollection(edges, colors=GREY, linewidths=0.8, zorder=2))
    for axis in np.flatnonzero(sites.pbc):
        x, y = vectors[axis, :2] / 2
        ax.annotate(
            "abc"[axis], (x, y), (-9, -11), textcoords="offset points", style="italic", color=GREY
        )
    return corners if sites.pbc.any() else corners[:0]
