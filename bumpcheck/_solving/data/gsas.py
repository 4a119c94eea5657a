"""GSAS raw data: a title, then banks, each headed by

    BANK number points records binning start step 0 0 layout

with angles in centidegrees (Larson and Von Dreele, GSAS manual, LAUR 86-748).
"""

import re

import numpy as np

from bumpcheck._solving.data.points import Points
from bumpcheck._solving.data.records import (
    detectors_and_counts,
    even_angles,
    number,
    record_fields,
)

BANK = re.compile(r"BANK[ \t]*\d+[ \t]+\d+[ \t]+\d+[ \t]+[A-Za-z]")

_TIME_OF_FLIGHT = ("SLOG", "RALF", "TIME_MAP", "LOG6", "TOF")

_Lines = list[tuple[int, str]]


def read_gsas(lines: list[str]) -> Points:
    banks = [k for k, text in enumerate(lines) if BANK.match(text)]
    line = banks[0] + 1
    end = banks[1] if len(banks) > 1 else len(lines)
    body = [
        (k, text)
        for k, text in enumerate(lines[line:end], start=line + 1)
        if text.strip() and not text.startswith("#")
    ]
    _, size, _, binning, *rest = lines[line - 1][4:].upper().split()
    if binning in _TIME_OF_FLIGHT:
        raise ValueError(
            f"line {line}: {binning} marks time-of-flight data; "
            "only profiles at constant wavelength are read"
        )
    if binning not in ("CONS", "CONST"):
        raise ValueError(
            f"line {line}: the binning is {binning:.20}; only CONST, in 2theta, is read"
        )
    layout = next((word for word in rest[2:] if word.isalpha()), "STD")
    if layout in ("FXYE", "FXY"):
        points = _point_a_line(body, layout, int(size), line)
    elif layout in ("STD", "ESD") and len(rest) >= 2:
        start, step = (number(word, line) / 100 for word in rest[:2])
        points = _records(body, layout, int(size), line, start, step)
    else:
        raise ValueError(f"line {line} should give the start, the step and STD, ESD, FXY or FXYE")
    if len(banks) > 1:
        note = f"only the first of {len(banks)} banks was read"
        return points._replace(notes=(*points.notes, note))
    return points


def _point_a_line(body: _Lines, layout: str, size: int, line: int) -> Points:
    width = len(layout) - 1
    rows = []
    for k, text in body:
        words = text.split()
        if len(words) != width:
            raise ValueError(f"line {k} should be {width} numbers, not {text.strip()!r:.80}")
        rows.append([number(word, k) for word in words])
    _check_size(len(rows), size, line)
    centidegrees, counts, *sigmas = np.array(rows).T
    notes = (f"line {line} announces {size} points; all {len(rows)} were read",)
    return Points(
        centidegrees / 100,
        counts,
        sigmas[0] if sigmas else None,
        lines=[k for k, _ in body],
        notes=notes if len(rows) > size else (),
    )


def _records(body: _Lines, layout: str, size: int, line: int, start: float, step: float) -> Points:
    per_point = 2 if layout == "ESD" else 1
    found = record_fields(body, size * per_point)
    _check_size(len(found) // per_point, size, line)
    found = found[: size * per_point]
    angles = even_angles(start, step, size, line)
    if abs(angles[-1]) > 180:
        raise ValueError(
            f"line {line}: the scan would end at {angles[-1]:g}°; if this is time of flight, "
            "only profiles at constant wavelength are read"
        )
    lines = [k for k, _ in found[::per_point]]
    notes: tuple[str, ...] = ()
    if body[-1][0] > lines[-1]:
        notes = (f"what follows the {size} announced points, after line {lines[-1]}, was not read",)
    if layout == "ESD":
        values = np.array([number(field, k) for k, field in found])
        return Points(angles, values[::2], values[1::2], lines=lines, notes=notes)
    detectors, counts = detectors_and_counts(found)
    return Points(angles, counts, None, np.fmax(detectors, 1), lines, notes)


def _check_size(found: int, size: int, line: int) -> None:
    if found < size or not size:
        raise ValueError(f"line {line} announces {size} points, and {found} follow")
