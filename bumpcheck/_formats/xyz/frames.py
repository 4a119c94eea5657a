"""An xyz file cut into frames, which are parsed later, so that a bad one costs only itself."""

import re
from collections.abc import Iterator
from itertools import takewhile
from typing import NamedTuple, TextIO

from bumpcheck._base.errors import LimitError
from bumpcheck._formats.common.raw_structures import Extent
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._kernels.reading.atom_lines import after_lines, after_rows, frame_body

_CHUNK = 8192  # small, since damage to a compressed file costs the chunk that it is in
_BLANK = " \t\n\x1a"
_LINES_OF_REMARK, _LINES_OF_PROSE = 20, 10**6
_ALL = 2**62
_WORDS = re.compile(r"[A-Za-z]{3}|[-=*#]{3}")
_ATOM_LINE = r"[ \t]*+\w++(?:[ \t]++[-+]?\.?\d[-+.\dEeDd]*+){3}"
_ATOM = re.compile(rf"^{_ATOM_LINE}", re.MULTILINE)
_FRAME = re.compile(rf"^[ \t]*+\d++[ \t]*+\n.*+\n{_ATOM_LINE}|Properties=", re.MULTILINE)


class XyzFrame(NamedTuple):
    line: int  # that of its count, from 1; so also the index of its comment
    n_rows: int
    comment: str
    rows: str
    vectors: tuple[str, ...]  # VEC lines, which give the cell in an old dialect
    is_before_prose: bool = False
    is_run_in: bool = False  # whether its count ends the last line of a frame that was cut short

    @property
    def extent(self) -> Extent:
        last = self.line + 1 + self.n_rows + len(self.vectors)
        if self.is_run_in:
            return Extent(self.line + 1, last, restored=f"{self.n_rows}\n")
        return Extent(self.line, last)


class Damage(NamedTuple):
    """Lines that are no whole frame."""

    extent: Extent
    error: ValueError


class _Lines:
    def __init__(self, text: TextIO, max_bytes: int) -> None:
        self._text, self.max_bytes = text, max_bytes
        self._buffer, self._start = "", 0
        self.lacking = 0  # how many of the lines last asked for were not there

    def take(self, count: int, are_rows: bool = False) -> str:
        """Rows end early at the count of another frame. Past the limit, nothing is taken."""
        after = after_rows if are_rows else after_lines
        end, self.lacking = after(self._buffer, self._start, count)
        while self.lacking and self._buffer.find("\n", end) < 0:
            if len(self._buffer) - self._start > self.max_bytes + _CHUNK:
                raise too_many_bytes(self.max_bytes)
            if not self._read_more():
                break
            end, self.lacking = after(self._buffer, 0, count)
        if end - self._start > self.max_bytes:
            raise too_many_bytes(self.max_bytes)
        start, self._start = self._start, end
        return self._buffer[start:end]

    def take_body(self, count: int) -> tuple[str, str, str] | None:
        """A frame's comment and rows, and the next count, if they are all at hand."""
        found = frame_body(self._buffer, self._start, count)
        if found is None or found[3] - self._start > self.max_bytes:
            return None
        self._start = found[3]
        return found[:3]

    def put_back(self, text: str) -> None:
        if self._buffer.endswith(text, 0, self._start):
            self._start -= len(text)
        else:
            self._buffer, self._start = text + self._buffer[self._start :], 0

    def skip_rows(self) -> int:
        """Up to the count of the next frame, holding none of them. Returns how many there were."""
        n_skipped = 0
        while True:
            self._start, lacking = after_rows(self._buffer, self._start, _ALL)
            n_skipped += _ALL - lacking
            if self._buffer.find("\n", self._start) >= 0:
                return n_skipped
            if len(self._buffer) - self._start > _CHUNK:
                self._buffer, self._start = "-", 0  # stands for the start of a long line
            if not self._read_more():
                return n_skipped

    def _read_more(self) -> bool:
        rest = self._buffer[self._start :]
        more = self._text.read(max(_CHUNK, len(rest)))
        if not more and (not rest or rest.endswith("\n")):
            return False
        self._buffer, self._start = rest + (more or "\n"), 0
        return True


def frames(text: TextIO, limits: Limits, first_line: int = 1) -> Iterator[XyzFrame | Damage]:
    lines, number = _Lines(text, limits.max_bytes), first_line
    line, is_begun = lines.take(1), first_line > 1
    while line:
        word = line.strip(_BLANK)
        if not word:
            line, number = lines.take(1), number + 1
            continue
        count = int(word) if word.isdecimal() and len(word) <= 100 else None
        if count is None and not is_begun:
            raise _no_count(number, word)
        is_begun = True
        if count is not None and count <= limits.max_atoms and (body := lines.take_body(count)):
            comment, rows, line = body  # as for nearly every frame of a large file
            yield XyzFrame(number, count, comment, rows.rstrip("\x1a\n"), ())
            number += 2 + count
            continue
        found = _irregular(lines, number, line, count, limits.max_atoms)
        yield from found
        if isinstance(found[-1], XyzFrame) and found[-1].is_before_prose:
            return
        line, number = lines.take(1), found[-1].extent.last + 1


def whole_frames(text: TextIO, limits: Limits) -> Iterator[XyzFrame]:
    for frame in frames(text, limits):
        if isinstance(frame, Damage):
            raise frame.error
        yield frame


def _irregular(
    lines: _Lines, number: int, first: str, count: int | None, max_atoms: int
) -> list[XyzFrame | Damage]:
    """What starts with the line `first`, which has that number."""
    taken = first
    try:
        if count is None:
            taken += lines.take(_ALL, are_rows=True)
            return _damaged(lines, taken, number, _no_count(number, first.strip(_BLANK)))
        taken += (comment := lines.take(1))
        if count > max_atoms:
            raise too_many_atoms(max_atoms)
        taken += (rows := lines.take(count, are_rows=True))
    except LimitError as error:
        last = number + taken.count("\n") - 1 + lines.skip_rows()
        return [Damage(Extent(number, last), error)]
    cut = ValueError(f"the frame at line {number} ends before its {count:,} atoms do")
    if lines.lacking or not comment:
        return _damaged(lines, taken, number, cut)
    frame = XyzFrame(number, count, comment[:-1], rows.rstrip("\x1a\n"), ())
    try:
        rest = lines.take(_LINES_OF_PROSE, are_rows=True)
    except LimitError:
        return [frame]
    vectors = tuple(takewhile(_is_vector, rest.splitlines(keepends=True)[:3]))
    frame, rest = frame._replace(vectors=vectors), rest[sum(map(len, vectors)) :]
    if rest.strip(_BLANK) and not vectors:
        run_in = _run_in_frame(taken + rest, number)
        if run_in and run_in.line <= frame.extent.last:
            return _damaged(lines, taken + rest, number, cut)
    lines.put_back(rest)
    return [frame._replace(is_before_prose=bool(rest.strip(_BLANK)) and _is_prose(lines))]


def _is_vector(line: str) -> bool:
    return line.lstrip().startswith("VEC")


def _damaged(lines: _Lines, text: str, number: int, error: ValueError) -> list[XyzFrame | Damage]:
    frame = _run_in_frame(text, number)
    if frame is None:
        return [Damage(Extent(number, number + text.count("\n") - 1), error)]
    lines.put_back(text[text.index("\n", len(text.rstrip(_BLANK))) + 1 :])  # blank lines
    return [Damage(Extent(number, frame.line), error), frame]


def _run_in_frame(text: str, number: int) -> XyzFrame | None:
    """A restarted run writes on where the old one stopped, which may be within a line.

    So damaged text may end in a whole frame, whose count is the end of that line.
    """
    lines = text.rstrip(_BLANK).split("\n")
    width = len(lines[-1].split())
    rows = list(takewhile(lambda row: len(row.split()) == width and "=" not in row, lines[::-1]))
    at = len(lines) - len(rows) - 2  # the index of the line with the count
    if at < 0 or not rows or width < 4 or not lines[at].rstrip().endswith(str(len(rows))):
        return None
    return XyzFrame(
        number + at, len(rows), lines[at + 1], "\n".join(rows[::-1]), (), is_run_in=True
    )


def _no_count(number: int, word: str) -> ValueError:
    return ValueError(f"line {number}: expected the number of atoms in a frame, not {word!r:.60}")


def _is_prose(lines: _Lines) -> bool:
    """Whether the rest is a report, as Chargemol appends, and neither stray atoms nor frames."""
    for n_lines in _LINES_OF_REMARK, _LINES_OF_PROSE:  # most often a frame follows at once
        try:
            rest = lines.take(n_lines)
        except LimitError:
            return False
        lines.put_back(rest)
        first_lines = rest.lstrip(_BLANK).split("\n", 3)[:3]
        if _ATOM.search("\n".join(first_lines)) or _FRAME.search(rest):
            return False
    return bool(lines.lacking and _WORDS.search(first_lines[0]))
