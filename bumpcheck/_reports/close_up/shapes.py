"""A flat picture, in points from its top left corner: what the page and matplotlib both paint."""

from typing import NamedTuple, TypeAlias

WIDTH, HEIGHT = 600, 420


class Line(NamedTuple):
    x1: float
    y1: float
    x2: float
    y2: float
    colour: str
    width: float


class Disc(NamedTuple):
    x: float
    y: float
    radius: float
    colour: str
    edge: str
    share: float  # of the disc that is coloured, clockwise from the top; the rest is white


class Text(NamedTuple):
    x: float  # of its middle
    y: float
    text: str
    colour: str
    size: float
    is_bold: bool


Shape: TypeAlias = Line | Disc | Text
