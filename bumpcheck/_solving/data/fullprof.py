"""FullProf's layouts that give a start and a step in place of each angle."""

import re

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.data.points import Points
from bumpcheck._solving.data.records import (
    detectors_and_counts,
    even_angles,
    is_number,
    number,
    record_fields,
)

_Values = NDArray[np.float64]

_MOST_TITLE_LINES = 20


def is_multidetector(lines: list[str]) -> bool:
    """A title; a line with the step third; the start alone; the monitor; then records."""
    if len(lines) < 5:
        return False
    scan, start, monitor = (text.split() for text in lines[1:4])
    return (
        len(scan) >= 3
        and len(start) == 1
        and len(monitor) >= 1
        and all(map(is_number, scan[:3] + start + monitor[:2]))
        and scan[0].isdigit()
        and scan[1].isdigit()
        and "." in scan[2]
    )


def read_multidetector(lines: list[str]) -> Points:
    """The layout of D1A, D2B, 3T2 and G4.2, which FullProf calls Ins = 6."""
    end = next((k for k in range(4, len(lines)) if lines[k].strip() == "-1000"), None)
    if end is None:
        raise ValueError("the closing line, -1000, is missing, so the file may be cut short")
    found = record_fields(enumerate(lines[4:end], start=5))
    detectors, counts = detectors_and_counts(found)
    angles = even_angles(number(lines[2], 3), number(lines[1].split()[2], 2), len(found), 2)
    # Counts that were scaled from one monitor count to another keep the errors of the first.
    monitor, measured = (number(word, 4) for word in [*lines[3].split(), "0"][:2])
    scale = monitor / measured if min(monitor, measured) >= 1 else 1
    readings = _readings(detectors, counts) / min(max(scale, 1e-9), 1e9)
    return Points(angles, counts, None, readings, [k for k, _ in found])


def _readings(detectors: _Values, counts: _Values) -> _Values:
    """A blank or a 0 stands for one detector, unless the 0 comes with no counts."""
    is_unmeasured = (detectors == 0) & (counts == 0) & (detectors > 0).any()
    return np.where(is_unmeasured, 0, np.fmax(detectors, 1))


def without_xydata_heading(lines: list[str]) -> list[str]:
    """The five lines after XYDATA (Ins = 10) are remarks or keywords, and columns follow."""
    heading = []
    for line, text in enumerate(lines[:6], start=1):
        words = text.split()
        if words[:1] == ["INTER"] and len(words) > 1 and number(words[1], line) != 1:
            raise ValueError(f"line {line}: angles that INTER rescales are not read")
        heading.append(text if all(map(is_number, words)) else "# " + text)
    return heading + lines[6:]


def range_line(lines: list[str]) -> int | None:
    """The index of the line of start, step and end, if counts follow it and not columns."""
    for k, text in enumerate(lines[:_MOST_TITLE_LINES]):
        words = _words(text)[:3]
        if len(words) < 2 or not all(map(is_number, words[:2])):
            continue
        if len(words) < 3 or not is_number(words[2]):
            return None
        start, step, end = (number(word, k + 1) for word in words)
        is_range = 0 < step <= 1 and start + 10 * step < end <= 180
        return k if is_range and not _are_columns(lines[k + 1 : k + 30]) else None
    return None


def read_free_format(lines: list[str], first: int) -> Points:
    """Start, step and end, then the counts, any number to a line (Ins = 0).

    At PSI as many sigmas follow (Ins = 8).
    """
    line = first + 1
    start, step, end = (number(word, line) for word in _words(lines[first])[:3])
    size = round(min((end - start) / step, 1e9)) + 1
    old = _old_multidetector(lines, line, size)
    if old:
        detectors, counts = detectors_and_counts(old)
        angles = even_angles(start, step, size, line)
        return Points(angles, counts, None, _readings(detectors, counts), [k for k, _ in old])
    found = [
        (k, number(word, k))
        for k, text in enumerate(lines[line:], start=line + 1)
        for word in _words(text)
    ]
    counts = np.array([count for _, count in found])
    if len(counts) in (2 * size, 2 * size - 2) and _are_sigmas(*np.split(counts, 2)):
        counts, sigmas = np.split(counts, 2)
        angles = even_angles(start, step, len(counts), line)
        return Points(angles, counts, sigmas, lines=[k for k, _ in found[: len(counts)]])
    # Writers differ on whether the end itself is measured, and some fill the last line with zeros.
    if len(counts) < size - 1 or counts[size:].any():
        raise ValueError(
            f"line {line} announces {size} counts, from {start:g}° to {end:g}° in steps of "
            f"{step:g}°, and {len(counts)} follow"
        )
    counts = counts[:size]
    return Points(even_angles(start, step, len(counts), line), counts, lines=[k for k, _ in found])


def is_d1b(lines: list[str]) -> bool:
    """Three lines of text; ten numbers on the scan; the number of points alone; then records."""
    words = lines[3].split() if len(lines) > 5 else []
    return len(words) >= 8 and all(map(is_number, words)) and lines[4].strip().isdigit()


def _are_sigmas(counts: _Values, sigmas: _Values) -> bool:
    return bool(
        np.mean(sigmas < np.maximum(counts, 2)) > 0.95 and sigmas.sum() < 0.6 * counts.sum()
    )


def _old_multidetector(lines: list[str], line: int, size: int) -> list[tuple[int, str]]:
    """The fields, if each has a number of detectors before its count (Ins = 1)."""
    first = lines[line] if line < len(lines) else ""
    if not re.match(r"([ \d]\d [ \d.]{4}[\d.]){10}", first):
        return []
    found = record_fields(enumerate(lines[line:], start=line + 1), size)
    if len(found) < size:
        raise ValueError(f"line {line} announces {size} counts, and {len(found)} follow")
    return found[:size]


def _words(text: str) -> list[str]:
    return re.split("[!#]", text, maxsplit=1)[0].split()


def _are_columns(lines: list[str]) -> bool:
    """Whether short rows follow whose first numbers go one way, as angles do."""
    rows = [words for words in map(_words, lines) if words and is_number(words[0])]
    if len(rows) < 3 or not all(2 <= len(words) <= 4 for words in rows[:-1]):
        return False
    steps = np.diff(np.clip([number(words[0], 0) for words in rows], -1e9, 1e9))
    is_small = (steps != 0) & (abs(steps) < 1)
    return bool(is_small.mean() > 0.5 or (steps > 0).all())
