"""XDATCAR: frames under one header, or each under its own where the cell changes."""

import re
from collections.abc import Iterable, Iterator
from itertools import islice

import numpy as np

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.number_rows import require_cell, row_of
from bumpcheck._formats.common.raw_structures import Extent
from bumpcheck._formats.vasp.frame import VaspFrame, header_after, rows_after
from bumpcheck._formats.vasp.header import (
    FIRST_SPECIES_LINE,
    MOST_LINES,
    Header,
    leading_numbers,
    new_header,
    read_header,
    spaced,
)
from bumpcheck._formats.vasp.species import species_of
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

STEP = re.compile(r"\s*((direct|cartesian) +)?[ck]onfig(uration)?\s*=", re.IGNORECASE)
_CUT_NUMBER = re.compile(r"\s*\S*\.(\d{6,})\s+\S*\.(\d{6,})\s+[-0-9]*\.?(\d*)")


class _Lookahead:
    """A text's lines, with a view of those to come."""

    def __init__(self, lines: Iterator[str]) -> None:
        self._lines = lines
        self._ahead: list[str] = []
        self.number = 1  # of the next

    def peek(self, count: int) -> list[str]:
        self._ahead += islice(self._lines, max(0, count - len(self._ahead)))
        return self._ahead[:count]

    def take(self) -> str:
        """Empty at the end."""
        self.number += 1
        return self._ahead.pop(0) if self._ahead else next(self._lines, "")


def frames_of(source: Source, limits: Limits) -> Iterator[tuple[VaspFrame | ValueError, Extent]]:
    """Frames that share a header in the file share the same object."""
    with source.text() as text:
        lines, first = _Lookahead(bounded_lines(text, limits.max_bytes)), 1
        if not lines.peek(1):
            raise ValueError("no structure: the file is empty")
        header = _take_header(lines)
        species = species_of(header, source)
        while True:
            if sum(header.counts) > limits.max_atoms:
                raise too_many_atoms(limits.max_atoms)
            mode, first_line = lines.take().rstrip("\n"), lines.number
            rows = _take_rows(lines, header, limits)
            extent = Extent(first, lines.number - 1, "".join(line + "\n" for line in header.lines))
            if rows is None:
                yield too_many_bytes(limits.max_bytes), extent
            else:
                yield VaspFrame(header, species, mode, rows, first_line), extent
            while _is_at_spare_line(lines):
                lines.take()
            if not lines.peek(1):
                return
            first = lines.number
            if _is_at_header(lines, header):
                header = _take_header(lines)
                species = species_of(header, source)


def _is_at_spare_line(lines: _Lookahead) -> bool:
    """A blank line is needed only before numbers, where it stands for a title or a comment."""
    ahead = lines.peek(2)
    return bool(ahead) and not ahead[0].strip(" \t\n\x1a") and not leading_numbers(ahead[-1])


def _take_header(lines: _Lookahead) -> Header:
    size = FIRST_SPECIES_LINE + 3
    while size < MOST_LINES and not _holds_counts_and_more(lines.peek(size)):
        size *= 2
    header = read_header([line.rstrip("\n") for line in lines.peek(size)], lines.number)
    for _ in header.lines:
        lines.take()
    return header


def _holds_counts_and_more(lines: list[str]) -> bool:
    kinds = ["n" if leading_numbers(line) else "w" for line in lines[FIRST_SPECIES_LINE:]]
    return "nw" in "".join(kinds)


def _is_at_header(lines: _Lookahead, previous: Header) -> bool:
    ahead = lines.peek(2)
    if len(ahead) < 2 or STEP.match(ahead[0]):
        return False
    is_same = [line.rstrip("\n") for line in ahead] == previous.lines[:2]
    return is_same or len(leading_numbers(spaced(ahead[1]))) == 1


def _take_rows(lines: _Lookahead, header: Header, limits: Limits) -> list[str] | None:
    """Fewer than the header counts if the frame is cut short; None if they are past the limit."""
    rows, size = [], 0
    for _ in range(sum(header.counts)):
        [line] = lines.peek(1) or [""]
        is_title = line.rstrip("\n") == header.lines[0] and not leading_numbers(line)
        if not line.strip() or STEP.match(line) or is_title:
            break
        lines.take()
        size += len(line)
        if size <= limits.max_bytes and (line.endswith("\n") or not _is_cut(line)):
            rows.append(line.rstrip("\n\x1a"))
    return rows if size <= limits.max_bytes else None


def _is_cut(last_line: str) -> bool:
    """Whether its third number has lost digits, as in a file that is still being written."""
    digits = _CUT_NUMBER.fullmatch(last_line[:200])
    return digits is not None and len(digits[1]) == len(digits[2]) > len(digits[3])


def rewrite_xdatcar(frames: list[VaspFrame], changes: list[Change]) -> str:
    repeats_header = any(change.has_new_cell or change.has_fewer_atoms for change in changes)
    lines, previous = [], None
    for frame, change in zip(frames, changes, strict=True):
        if repeats_header or frame.header is not previous:
            lines += header_after(frame, change)
        lines += [frame.mode, *rows_after(frame, change)]
        previous = frame.header
    return "\n".join([*lines, ""])


def new_xdatcar(changes: Iterable[Change]) -> Iterator[str]:
    first, repeats_header = None, False
    for change in changes:
        require_cell(change.after, "an XDATCAR")
        first = first or new_header(change.after)
        repeats_header |= new_header(change.after) != first
    for number, change in enumerate(changes):
        if repeats_header or number == 0:
            yield from new_header(change.after)
        yield f"Direct configuration={number + 1:6}"
        yield from map(row_of, change.after.positions @ np.linalg.inv(change.after.cell))
