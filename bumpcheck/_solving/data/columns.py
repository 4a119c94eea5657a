"""Profiles as columns of text: 2θ, the counts and perhaps their sigma."""

import re

import numpy as np

from bumpcheck._solving.data.number_table import ANGLE, Table, column_numbers, parse_table
from bumpcheck._solving.data.points import Points

_COUNTS = re.compile(r"(i|y|int|intensity|intensities|counts?|cts|cps)(o|obs|meas|total)?")
_SIGMA = re.compile(r"(s|e|σ|su|sd|esd|std|sig|sigma|err|errors?|uncertainty)(i|y|obs|yobs)?|d[iy]")
_NOT_SIGMA = re.compile(r".*(calc|bkg|back|diff|weight|time|monitor|temp|spacing).*|w|wt|bg|d|q")
_OTHER_AXIS = re.compile(r"(q|q[an]m?-?1|d|d-?spacing|theta|θ|omega|energy|channel)(/.*)?")
_TIME_OF_FLIGHT = re.compile(r"\btof\b|time.of.flight", re.IGNORECASE)
_AXIS_TITLE = re.compile(r"\W*(q|d|d.spacing)[ _]*([(\[].*|(a|nm)\^-1)\s*", re.IGNORECASE)


def read_columns(text: str) -> Points:
    table = parse_table(text)
    _check_axis(table)
    chosen = _chosen_columns(table)
    angles, counts, *sigmas = (np.array(column_numbers(table.rows, k)) for k in chosen)
    unused = [name for k, name in enumerate(table.names) if k not in chosen]
    notes = (f"these columns were not used: {', '.join(unused)}",) if unused else ()
    lines = [row.line for row in table.rows]
    return Points(angles, counts, sigmas[0] if sigmas else None, lines=lines, notes=notes)


def _check_axis(table: Table) -> None:
    names = table.names
    if {"h", "k", "l"} <= set(names):
        raise ValueError(
            "the header names h, k and l, so this is a list of reflections, not a profile; "
            'integrated intensities are read with kind = "powder"'
        )
    if any(map(ANGLE.fullmatch, names)):
        return
    if names and _OTHER_AXIS.fullmatch(names[0]):
        raise ValueError(f"the first column is {names[0]}; a profile needs 2theta in degrees")
    for text in table.heading[-3:]:
        if _TIME_OF_FLIGHT.search(text):
            raise ValueError("the header names time of flight; only constant wavelength is read")
        if _AXIS_TITLE.fullmatch(text[:80]):
            raise ValueError(f"the axis is {text.strip():.40}; a profile needs 2theta in degrees")


def _chosen_columns(table: Table) -> list[int]:
    """Those of the angle, the counts and any sigma: by name, or else by position."""
    names, first = table.names, table.rows[0]
    angle, counts = _first_named(ANGLE, names), _first_named(_COUNTS, names)
    width = len(first.cells)
    if width <= 3 and (angle is None or counts is None):
        angle, counts = (1, 0) if angle == 1 and width == 2 else (angle or 0, (angle or 0) + 1)
    if angle is None or counts is None or counts >= width:
        raise ValueError(
            f"line {first.line} has {width} numbers; a profile has 2theta, counts and perhaps "
            'sigma, or a header that names them, and h k l I is read with kind = "powder"'
        )
    sigma = _first_named(_SIGMA, names)
    if sigma is None and width == 3 and not (names and _NOT_SIGMA.fullmatch(names[2])):
        sigma = 2
    if sigma is None or sigma in (angle, counts):
        return [angle, counts]
    return [angle, counts, sigma]


def _first_named(pattern: re.Pattern[str], names: list[str]) -> int | None:
    return next((k for k, name in enumerate(names) if pattern.fullmatch(name)), None)
