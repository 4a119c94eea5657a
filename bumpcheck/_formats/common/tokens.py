"""Numbers and names of atoms in the lines of a text file."""

import math
import re
from collections.abc import Sequence
from functools import lru_cache

from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES

DUMMY = ""  # the element of a site that is no atom

_NUMBER = re.compile(r"([+-]?(?:\d+\.?\d*|\.\d+))(?:[edq]([+-]?\d+))?", re.IGNORECASE | re.ASCII)
_DUMMY_NAMES = frozenset(["x", "xx", "q", "bq", "du", "dum", "dummy", "lp", "gh", "va", "vac"])
_NAMES_SHOWN = 5
_LONGEST_TITLE = 200


def to_float(word: str, line: int) -> float:
    """A finite number, in Fortran's spelling too. `line` counts from 1, for the error."""
    parts = _NUMBER.fullmatch(word[:100].replace("−", "-"))
    number = float(f"{parts[1]}e{parts[2] or 0}") if parts and len(word) <= 100 else math.nan
    if not math.isfinite(number):
        raise ValueError(f"line {line}: expected a number, not {word!r:.40}")
    return number


def to_floats(words: Sequence[str], count: int, line: int) -> list[float]:
    """The first `count` of the words."""
    if len(words) < count:
        raise ValueError(f"line {line}: expected {count} numbers, not {' '.join(words)!r:.60}")
    return [to_float(word, line) for word in words[:count]]


def with_words(line: str, start: int, new: Sequence[str]) -> str:
    """The line with its words replaced from number `start` on, and its spaces as they were."""
    parts = re.split(r"(\S+)", line)
    parts[2 * start + 1 : 2 * (start + len(new)) : 2] = new
    return "".join(parts)


@lru_cache(maxsize=4096)
def element_named(label: str) -> str | None:
    """That of "Fe", "FE1", "Fe_up", "D" or "26"; DUMMY for "X" and the like; else None."""
    if label.isascii() and label.isdigit():
        number = int(label[:9])
        return (DUMMY, *ELEMENTS)[number] if number <= len(ELEMENTS) else None
    letters = re.match(r"[A-Za-z]*", label)[0]  # type: ignore[index]
    if letters.lower() in _DUMMY_NAMES:
        return DUMMY
    symbol = letters.capitalize()
    return symbol if symbol in ELEMENTS else ISOTOPES.get(symbol)


def title_in(lines: Sequence[str]) -> str | None:
    """The first line, unless it is blank or Tripos's placeholder, ****."""
    title = lines[0].strip()[:_LONGEST_TITLE] if lines else ""
    return title if title.strip("*") else None


def some(names: Sequence[str]) -> str:
    """The first few, for a note."""
    more = f" and {len(names) - _NAMES_SHOWN:,} more" if len(names) > _NAMES_SHOWN else ""
    return ", ".join(name[:40] for name in names[:_NAMES_SHOWN]) + more
