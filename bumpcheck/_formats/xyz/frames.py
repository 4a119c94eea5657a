"""An xyz file cut into frames, which are parsed later, so that a bad one costs only itself."""

from collections.abc import Iterator
from typing import NamedTuple, TextIO

from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._kernels.reading.atom_lines import after_lines

_CHUNK = 8192  # small, since damage to a compressed file costs the chunk that it is in


class Frame(NamedTuple):
    line: int  # that of its count, from 1; so also the index of its comment
    n_rows: int
    comment: str
    rows: str
    vectors: tuple[str, ...]  # VEC lines, which give the cell in an old dialect


class _Lines:
    def __init__(self, text: TextIO, max_bytes: int) -> None:
        self._text, self._max_bytes = text, max_bytes
        self._buffer, self._start = "", 0
        self.lacking = 0  # how many of the lines last asked for were past the end

    def take(self, count: int) -> str:
        end, self.lacking = after_lines(self._buffer, self._start, count)
        while self.lacking:
            rest = self._buffer[self._start :]
            if len(rest) > self._max_bytes:
                raise too_many_bytes(self._max_bytes)
            more = self._text.read(max(_CHUNK, len(rest)))
            if not more and (not rest or rest.endswith("\n")):
                break
            self._buffer, self._start = rest + (more or "\n"), 0
            end, self.lacking = after_lines(self._buffer, 0, count)
        if end - self._start > self._max_bytes:
            raise too_many_bytes(self._max_bytes)
        start, self._start = self._start, end
        return self._buffer[start:end]


def frames(text: TextIO, limits: Limits, first_line: int = 1) -> Iterator[Frame]:
    lines, number = _Lines(text, limits.max_bytes), first_line
    line = lines.take(1)
    while line:
        word = line.strip(" \t\n\x1a")
        if not word:
            line, number = lines.take(1), number + 1
            continue
        if not word.isdecimal() or len(word) > 100:
            raise ValueError(
                f"line {number}: expected the number of atoms in a frame, not {word!r:.60}"
            )
        count = int(word)
        if count > limits.max_atoms:
            raise too_many_atoms(limits.max_atoms)
        comment, rows = lines.take(1), lines.take(count)
        if lines.lacking:
            raise ValueError(f"the frame at line {number} ends before its {count:,} atoms do")
        vectors: tuple[str, ...] = ()
        line = lines.take(1)
        while len(vectors) < 3 and line.lstrip().startswith("VEC"):
            vectors, line = (*vectors, line), lines.take(1)
        yield Frame(number, count, comment[:-1], rows.rstrip("\x1a\n"), vectors)
        number += 2 + count + len(vectors)
