"""Numbers in the fixed columns that GSAS and FullProf inherit from Fortran."""

import re
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

NumberedLines = Iterable[tuple[int, str]]

_NUMBER = re.compile(r"[+-]?(?:\d+(?:\.\d*)?|\.\d+)(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_FIELD = 8


def is_number(word: str) -> bool:
    return _NUMBER.fullmatch(word.strip()) is not None


def number(word: str, line: int) -> float:
    if not is_number(word):
        raise ValueError(f"line {line}: {word.strip()!r:.40} is not a number")
    return float(word.lower().replace("d", "e"))


def fields(text: str, line: int) -> list[str]:
    """A record of up to ten fields, each of which ends at a multiple of eight characters."""
    text = text[:80].rstrip()  # what follows is a card's sequence number
    if len(text) % _FIELD:
        raise ValueError(f"line {line} is not in columns of 8 characters: {text!r}")
    return [text[k : k + _FIELD] for k in range(0, len(text), _FIELD)]


def record_fields(lines: NumberedLines, most: float = np.inf) -> list[tuple[int, str]]:
    """Each field with its line. Only the last record may be short, or later angles would shift."""
    found: list[tuple[int, str]] = []
    for line, text in lines:
        if len(found) >= most:
            break
        if len(found) % 10 and text.strip():
            raise ValueError(f"line {found[-1][0]} should have ten fields of 8 characters")
        found += [(line, field) for field in fields(text, line)]
    return found


def detectors_and_counts(
    found: list[tuple[int, str]],
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Two characters give the number of detectors (nan if blank), and six their mean count."""
    detectors = [number(field[:2], line) if field[:2].strip() else np.nan for line, field in found]
    return np.array(detectors), np.array([number(field[2:], line) for line, field in found])


def even_angles(start: float, step: float, size: int, line: int) -> NDArray[np.float64]:
    if not (0 < abs(step) < 180 and abs(start) <= 180):
        raise ValueError(f"line {line}: a scan cannot start at {start:g}° in steps of {step:g}°")
    return start + step * np.arange(size)
