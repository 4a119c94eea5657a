"""What the input files of plane-wave codes have in common: rows of words, edited in place."""

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.arithmetic import evaluate

BOHR = 0.529177210903  # Å, CODATA 2018

_WORD = re.compile(r"[^\s,]+")
_LARGEST = 1e30  # keeps products of coordinates finite


class InputRow(NamedTuple):
    """A line that holds something, without its comment."""

    line: int  # counted from 1
    start: int  # in the whole text
    text: str

    @property
    def words(self) -> list[str]:
        return _WORD.findall(self.text)

    def vector(self, first: int = 0) -> list[float]:
        """The three numbers from word number `first` on."""
        values = [evaluate(word, self.line) for word in self.words[first : first + 3]]
        if len(values) < 3 or max(map(abs, values)) > _LARGEST:
            raise self.error("expected three numbers")
        return values

    def error(self, cause: str) -> ValueError:
        return ValueError(f"line {self.line}: {cause}, in {self.text.strip()!r:.70}")


def rows_of(text: str, comment_marks: str) -> Iterator[InputRow]:
    comment, start = re.compile(f"[{comment_marks}]"), 0
    for number, line in enumerate(text.split("\n"), 1):
        content = comment.split(line, maxsplit=1)[0]
        if _WORD.search(content):
            yield InputRow(number, start, content)
        start += len(line) + 1


class Edits:
    """Changes to parts of a text that do not overlap."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._spans: list[tuple[int, int, str]] = []

    def replace(self, start: int, end: int, new: str) -> None:
        self._spans.append((start, end, new))

    def set_words(self, row: InputRow, new: Mapping[int, str]) -> None:
        for place, word in enumerate(_WORD.finditer(row.text)):
            if place in new and new[place] != word[0]:
                self.replace(row.start + word.start(), row.start + word.end(), new[place])

    def set_vectors(
        self, rows: Sequence[InputRow], first: int, vectors: NDArray[np.float64], unit: float
    ) -> None:
        """Numbers that are still right keep their spelling. `unit` is the length of 1, in Å."""
        digits = max(10, int(np.log10(unit)) + 8)
        for row, vector in zip(rows, vectors.tolist(), strict=True):
            pairs = enumerate(zip(row.vector(first), vector, strict=True), first)
            moved = {k: new for k, (old, new) in pairs if abs(new - old) * unit > 1e-9}
            self.set_words(row, {k: _decimal(new, digits) for k, new in moved.items()})

    def set_lines(self, first: InputRow, last: InputRow, new: Sequence[str]) -> None:
        """Whole lines, with their comments."""
        end = self._text.find("\n", last.start) + 1 or len(self._text)
        self.replace(first.start, end, "".join(f"{line}\n" for line in new))

    def drop(self, row: InputRow) -> None:
        self.set_lines(row, row, [])

    def keep_only(self, rows: Sequence[InputRow], kept: NDArray[np.intp]) -> None:
        for place in np.delete(np.arange(len(rows)), kept).tolist():
            self.drop(rows[place])

    def result(self) -> str:
        parts: list[str] = []
        position = 0
        for start, end, new in sorted(self._spans):
            parts += self._text[position:start], new
            position = end
        return "".join(parts) + self._text[position:]


def vector_text(vector: NDArray[np.float64]) -> str:
    return " ".join(f"{_decimal(value, 10):>15}" for value in vector.tolist())


def _decimal(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}"
