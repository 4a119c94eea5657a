"""The lines that POSCAR and XDATCAR start with: comment, scale, cell, species and counts."""

import re
from collections.abc import Sequence
from itertools import groupby, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.number_rows import (
    is_number,
    number_rows_of,
    row_of,
    symbols_of,
    with_numbers,
)

FIRST_SPECIES_LINE = 5
MOST_LINES = 5000  # VASP wraps the species and the counts after every twenty


class Header(NamedTuple):
    lines: list[str]
    scale: NDArray[np.float64]  # for x, y and z
    cell: NDArray[np.float64]  # in Å
    names: list[str]  # as written; VASP 4 has none
    counts: list[int]


def words_of(line: str) -> list[str]:
    """Those before any comment."""
    return re.split("[!#]", line, maxsplit=1)[0].split()


def leading_numbers(line: str) -> list[str]:
    return list(takewhile(is_number, words_of(line)))


def read_header(lines: Sequence[str], first_line: int = 1) -> Header:
    """From lines that may go on after it."""
    if len(lines) <= FIRST_SPECIES_LINE:
        raise ValueError(f"line {first_line}: the file ends before the counts of atoms")
    scale, cell = _read_cell(lines, first_line)
    names: list[str] = []
    counts: list[int] = []
    end = FIRST_SPECIES_LINE
    for line in lines[end:MOST_LINES]:
        numbers = leading_numbers(line)
        if not counts and not numbers and words_of(line):
            names += words_of(line)
        elif numbers and all(re.fullmatch(r"\+?[0-9]{1,18}", word) for word in numbers):
            counts += map(int, numbers)
        else:
            break
        end += 1
        if names and len(counts) >= len(names):
            break
    if not counts:
        raise ValueError(f"line {first_line + end}: expected the counts of atoms")
    if names and len(counts) > len(names):
        raise ValueError(
            f"line {first_line + end - 1}: {len(counts)} counts for {len(names)} species"
        )
    if not sum(counts):
        raise ValueError("no atoms in the structure")
    return Header(list(lines[:end]), scale, cell, names, counts)


def _read_cell(
    lines: Sequence[str], first_line: int
) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    words = leading_numbers(lines[1])[:3]
    complaint = f"line {first_line + 1}: expected a scale, or three positive ones"
    if len(words) not in (1, 3):
        raise ValueError(f"{complaint}, not {lines[1].strip()!r:.60}")
    scale = number_rows_of([" ".join(words)], first_line + 1).floats(range(len(words)))[0]
    if not scale.all() or (len(scale) == 3 and scale.min() < 0):
        raise ValueError(f"{complaint}, not {lines[1].strip()!r:.60}")
    vectors = number_rows(lines[2:5], first_line + 2)
    volume = abs(np.linalg.det(vectors))
    if volume < 1e-100:
        raise ValueError(f"line {first_line + 2}: the cell has no volume")
    if scale[0] < 0:  # it is the volume
        scale = np.cbrt(-scale / volume)
    return np.full(3, scale), vectors * scale


def number_rows(lines: Sequence[str], first_line: int) -> NDArray[np.float64]:
    """The first three numbers of each line."""
    return number_rows_of([spaced(line) for line in lines], first_line).floats(range(3))


def spaced(line: str) -> str:
    """With a space before a comment, and between numbers that fill their fixed columns."""
    return re.sub(r"(?<=[0-9])(?=[!#]|-[0-9]*\.)", " ", line) if _is_tight(line) else line


def _is_tight(line: str) -> bool:
    return "!" in line or "#" in line or line.count("-") > line.count(" -")


def changed_header(
    header: Header, cell: NDArray[np.float64], counts: list[int], names: Sequence[str]
) -> list[str]:
    """Its lines for that cell and those counts. Without names it stays VASP 4's."""
    lines = list(header.lines)
    if not np.array_equal(cell, header.cell):
        if lines[1].lstrip().startswith(("-", "−")):
            lines[1] = with_numbers(spaced(lines[1]), 0, [-abs(np.linalg.det(cell))])
        for index, vector in enumerate(cell / header.scale, start=2):
            lines[index] = with_numbers(spaced(lines[index]), 0, vector)
    if counts != header.counts or list(names) != header.names:
        filled = [block for block, count in enumerate(counts) if count]
        if names:
            lines[FIRST_SPECIES_LINE:] = _species_lines([(names[b], counts[b]) for b in filled])
        else:
            lines[FIRST_SPECIES_LINE:] = [" ".join(f"{count:4}" for count in counts)]
    return lines


def new_header(sites: Sites) -> list[str]:
    """The atoms keep their order, so an element may have several blocks."""
    blocks = [(symbol, len(list(run))) for symbol, run in groupby(symbols_of(sites))]
    return [sites.formula(), "1.0", *map(row_of, sites.cell), *_species_lines(blocks)]


def _species_lines(blocks: list[tuple[str, int]]) -> list[str]:
    return [
        " ".join(f"{name:>4}" for name, _ in blocks),
        " ".join(f"{count:4}" for _, count in blocks),
    ]
