"""An xyz file cut into frames, which are parsed later, so that a bad one costs only itself."""

import re
from collections.abc import Iterator
from typing import NamedTuple, TextIO

from bumpcheck._base.errors import LimitError
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._kernels.reading.atom_lines import after_lines, frame_body

_CHUNK = 8192  # small, since damage to a compressed file costs the chunk that it is in
_BLANK = " \t\n\x1a"
_LINES_OF_PROSE = 10**6
_WORDS = re.compile(r"[A-Za-z]{3}|[-=*#]{3}")
_ATOM_LINE = r"[ \t]*+\w++(?:[ \t]++[-+]?\.?\d[-+.\dEeDd]*+){3}"
_ATOM = re.compile(rf"^{_ATOM_LINE}", re.MULTILINE)
_FRAME = re.compile(rf"^[ \t]*+\d++[ \t]*+\n.*+\n{_ATOM_LINE}|Properties=", re.MULTILINE)


class Frame(NamedTuple):
    line: int  # that of its count, from 1; so also the index of its comment
    n_rows: int
    comment: str
    rows: str
    vectors: tuple[str, ...]  # VEC lines, which give the cell in an old dialect
    is_before_prose: bool = False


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

    def take_body(self, count: int) -> tuple[str, str, str] | None:
        """A frame's comment and rows, and the next count, if they are all at hand."""
        found = frame_body(self._buffer, self._start, count)
        if found is None or found[3] - self._start > self._max_bytes:
            return None
        self._start = found[3]
        return found[:3]


def frames(text: TextIO, limits: Limits, first_line: int = 1) -> Iterator[Frame]:
    lines, number = _Lines(text, limits.max_bytes), first_line
    line = lines.take(1)
    while line:
        word = line.strip(_BLANK)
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
        if body := lines.take_body(count):  # as for nearly every frame of a large file
            comment, rows, line = body
            yield Frame(number, count, comment, rows.rstrip("\x1a\n"), ())
            number += 2 + count
            continue
        comment, rows = lines.take(1), lines.take(count)
        if lines.lacking:
            raise ValueError(f"the frame at line {number} ends before its {count:,} atoms do")
        vectors: tuple[str, ...] = ()
        line = lines.take(1)
        while len(vectors) < 3 and line.lstrip().startswith("VEC"):
            vectors, line = (*vectors, line), lines.take(1)
        frame = Frame(number, count, comment[:-1], rows.rstrip("\x1a\n"), vectors)
        number += 2 + count + len(vectors)
        while line and not line.strip(_BLANK):
            line, number = lines.take(1), number + 1
        if line and not line.strip(_BLANK).isdecimal() and _is_prose(line, lines):
            yield Frame(*frame[:-1], is_before_prose=True)
            return
        yield frame


def _is_prose(line: str, lines: _Lines) -> bool:
    """Whether the rest is a report, as Chargemol appends, and neither stray atoms nor frames."""
    try:
        rest = line + lines.take(_LINES_OF_PROSE)
    except LimitError:
        return False
    if not lines.lacking or not _WORDS.search(line):
        return False
    first_lines = "\n".join(rest.split("\n", 3)[:3])
    return not (_ATOM.search(first_lines) or _FRAME.search(rest))
