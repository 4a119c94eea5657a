"""A scene as shapes, in the order in which they are painted."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._reports.close_up.captions import captions_of, occupancy_of
from bumpcheck._reports.close_up.scene import Scene
from bumpcheck._reports.close_up.shapes import HEIGHT, WIDTH, Disc, Line, Shape, Text
from bumpcheck._reports.close_up.viewpoint import projected
from bumpcheck._reports.colours import BOND, FAINT_INK, HALO, INK, MARK, colour_of, paler
from bumpcheck._reports.placing import LabelPlacer

_MARGIN, _KEY_HEIGHT = 36, 26
_LARGEST_SCALE = 120  # points to an Å
_PALENESS_BY_SHELL = (0, 0.3, 0.6)
_GAPS = (2, 10, 22, 38, 56)
_LETTER_WIDTH = 0.62  # times the font size


def shapes_of(scene: Scene, sites: Sites) -> list[Shape]:
    drawing = _Drawing(scene, sites)
    return [
        drawing.halo(),
        *drawing.bonds(),
        *drawing.discs(scene.shells > 0),
        *drawing.bumps(),
        *drawing.discs(scene.shells == 0),
        *drawing.labels(),
        *drawing.key(),
    ]


class _Drawing:
    def __init__(self, scene: Scene, sites: Sites) -> None:
        self._scene, self._sites = scene, sites
        self._elements = [elements_on(sites.species[k])[0] for k in sites.kinds[scene.atoms]]
        seen = projected(scene)
        flat, self._depths = seen[:, :2] * (1, -1), seen[:, 2]
        self._size = np.array([WIDTH, HEIGHT - _KEY_HEIGHT], dtype=float)
        extent = np.maximum(np.ptp(flat, axis=0), 1e-6)
        scale = min(_LARGEST_SCALE, *((self._size - 2 * _MARGIN) / extent))
        middle = (flat.min(axis=0) + flat.max(axis=0)) / 2
        self._points = (flat - middle) * scale + self._size / 2
        self._radii = self._radii_at(scale)

    def _radii_at(self, scale: float) -> NDArray[np.float64]:
        """Atoms shrink until their bump shows. Of two at one place, one rings the other."""
        singles = np.array([ELEMENTS[element].single for element in self._elements])
        radii = np.maximum(scale * (0.09 + 0.16 * singles), 4)
        for a, b, _ in self._scene.bumps:
            gap = np.linalg.norm(self._points[a] - self._points[b])
            if gap > 12:
                radii[[a, b]] = np.minimum(radii[[a, b]], 0.38 * gap)
            else:
                radii[b] = 0.6 * radii[a]
        return radii

    def halo(self) -> Disc:
        x, y = self._points[0]
        return Disc(x, y, self._radii[0] + 6, HALO, HALO, 1)

    def bonds(self) -> list[Line]:
        shells, points = self._scene.shells, self._points
        return [
            _line(points[a], points[b], paler(BOND, _PALENESS_BY_SHELL[shells[[a, b]].min()]), 3)
            for a, b in self._scene.bonds
        ]

    def bumps(self) -> list[Line]:
        return [_line(self._points[a], self._points[b], MARK, 4) for a, b, _ in self._scene.bumps]

    def discs(self, is_drawn: NDArray[np.bool_]) -> list[Disc]:
        discs = []
        for k in np.lexsort((self._depths, -self._radii)):  # a small atom is never under a large
            if is_drawn[k]:
                paleness = _PALENESS_BY_SHELL[self._scene.shells[k]]
                colour, edge = paler(colour_of(self._elements[k]), paleness), paler(INK, paleness)
                share = min(occupancy_of(self._sites, self._scene.atoms[k]), 1)
                x, y = self._points[k]
                discs.append(Disc(x, y, self._radii[k], colour, edge, share))
        return discs

    def labels(self) -> list[Shape]:
        scene, placer = self._scene, self._placer()
        captions = captions_of(self._sites, scene.atoms)
        shapes: list[Shape] = []

        def label_atom(k: int, colour: str, size: float, is_bold: bool) -> None:
            lines = [Text(0, 0, captions[k].name, colour, size, is_bold)]
            if captions[k].disorder:
                lines.append(Text(0, 0, captions[k].disorder, colour, size - 2, False))
            shapes.extend(_label(placer, self._points[k], self._radii[k], lines))

        for a, b, bump in scene.bumps:
            distance = Text(0, 0, f"{bump.distance:.2f} Å", MARK, 14, True)
            shapes += _label(placer, self._points[[a, b]].mean(axis=0), 3, [distance])
        for k in np.flatnonzero(scene.shells == 0).tolist():
            label_atom(k, INK, 14, is_bold=True)
        named = {captions[k] for k in np.flatnonzero(scene.shells == 0)}
        for k in np.flatnonzero(scene.shells == 1).tolist():
            if self._elements[k] != "H" and captions[k] not in named:
                named.add(captions[k])
                label_atom(k, FAINT_INK, 12, is_bold=False)
        return sorted(shapes, key=lambda shape: isinstance(shape, Text))

    def _placer(self) -> LabelPlacer:
        scene, points = self._scene, self._points
        placer = LabelPlacer(np.array([(0, 0), self._size]))
        for shell, weight in enumerate((30, 5, 2)):
            in_shell = scene.shells == shell
            placer.avoid(points[in_shell], 0.85 * self._radii[in_shell, None], weight)
        for a, b in scene.bonds:
            placer.avoid(np.linspace(points[a], points[b], 8)[1:-1], 1, 0.4)
        for a, b, _ in scene.bumps:
            placer.avoid(np.linspace(points[a], points[b], 10)[1:-1], 2, 4)
        return placer

    def key(self) -> list[Shape]:
        elements = list(dict.fromkeys(self._elements))[:12]
        shapes: list[Shape] = []
        for place, element in enumerate(elements):
            x, y = WIDTH / 2 + 46 * (place - len(elements) / 2) + 14, HEIGHT - _KEY_HEIGHT / 2
            shapes.append(Disc(x, y, 5, colour_of(element), INK, 1))
            shapes.append(Text(x + 11 + 3 * len(element), y, element, FAINT_INK, 12, False))
        return shapes


def _label(
    placer: LabelPlacer, anchor: NDArray[np.float64], radius: float, lines: list[Text]
) -> list[Shape]:
    """The lines, one under the other beside the anchor, and a leader if they stand far off."""
    width = max(_LETTER_WIDTH * line.size * len(line.text) for line in lines)
    height = sum(line.size for line in lines)
    half = np.array([width, height]) / 2 + 2
    offset = placer.place(anchor, half, [radius + gap for gap in _GAPS])
    x, top = anchor + offset - (0, height / 2)
    shapes: list[Shape] = []
    for line in lines:
        shapes.append(line._replace(x=x, y=top + line.size / 2))
        top += line.size
    direction = offset / np.linalg.norm(offset)
    to_edge = (half / np.maximum(abs(direction), 1e-9)).min()
    start, end = anchor + radius * direction, anchor + offset - to_edge * direction
    if np.linalg.norm(end - start) > _GAPS[0] + 1:
        shapes.append(_line(start, end, lines[0].colour, 0.8))
    return shapes


def _line(start: NDArray[np.float64], end: NDArray[np.float64], colour: str, width: float) -> Line:
    return Line(start[0], start[1], end[0], end[1], colour, width)
