"""Lines that hold columns of numbers, and what formats with a compulsory cell have in common."""

import re
import warnings
from collections.abc import Iterable, Sequence
from contextlib import suppress
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.tokens import to_float, with_words

LEAST_STEP = 1e-8  # Å; a smaller one is rounding, and leaves its line as it was

_LARGEST = 1e30  # so that no product of a few numbers overflows
_NUMBER = re.compile(r"[-+−]?\.?[0-9]")


class NumberRows(NamedTuple):
    texts: Sequence[str]
    lines: Sequence[int]  # the number of each in its file, from 1

    @property
    def size(self) -> int:
        return sum(map(len, self.texts))

    def words(self, column: int) -> list[str]:
        found = []
        for text, line in zip(self.texts, self.lines, strict=True):
            words = text.split(maxsplit=column + 1)
            if len(words) <= column:
                raise ValueError(f"line {line}: column {column + 1} is missing in {text!r:.60}")
            found.append(words[column])
        return found

    def floats(self, columns: Sequence[int]) -> NDArray[np.float64]:
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            values = np.loadtxt(self.texts, usecols=tuple(columns), comments=None, ndmin=2)
            if len(values) == len(self.texts) and (abs(values) < _LARGEST).all():
                return values
        # The slow way knows Fortran's exponents, and names the line of a fault.
        listed = [list(map(to_float, self.words(column), self.lines)) for column in columns]
        values = np.array(listed).T
        self.require((abs(values) < _LARGEST).all(axis=1), "a number is too large")
        return values

    def integers(self, columns: Sequence[int]) -> NDArray[np.intp]:
        values = self.floats(columns)
        is_whole = (values == values.round()) & (abs(values) < 2**53)
        self.require(is_whole.all(axis=1), f"expected a whole number in column {columns[0] + 1}")
        return values.astype(np.intp)

    def require(self, is_right: ArrayLike, complaint: str) -> None:
        if not np.all(is_right):
            row = int(np.argmin(is_right))
            raise ValueError(f"line {self.lines[row]}: {complaint}: {self.texts[row]!r:.60}")


def number_rows_of(texts: Sequence[str], first_line: int) -> NumberRows:
    return NumberRows(texts, range(first_line, first_line + len(texts)))


def part_of(rows: NumberRows, start: int, count: int) -> NumberRows:
    return NumberRows(rows.texts[start : start + count], rows.lines[start : start + count])


def is_number(word: str) -> bool:
    """Whether it starts as one does."""
    return _NUMBER.match(word) is not None


def spelled(numbers: Iterable[float]) -> list[str]:
    """With enough digits for any unit of length."""
    return [f"{n:.12e}" if 0 < abs(n) < 1e-5 else f"{n + 0.0:.12f}" for n in numbers]


def with_numbers(line: str, start: int, numbers: Iterable[float]) -> str:
    return with_words(line, start, spelled(numbers))


def row_of(numbers: Iterable[float]) -> str:
    return " ".join(f"{round(number, 12) + 0.0:19.12f}" for number in numbers)


def symbols_of(sites: Sites) -> list[str]:
    symbols = [elements_on(name)[0] for name in sites.species]
    return [symbols[kind] for kind in sites.kinds]


def require_cell(sites: Sites, form: str) -> None:
    is_placeholder = sites.listing is not None and not sites.pbc.any()
    if is_placeholder or np.linalg.matrix_rank(sites.cell) < 3:
        raise ValueError(f"{form} needs three cell vectors, which this structure lacks; try .xyz")
