"""The structures that an output of pw.x prints: the first, and one for each ionic step."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.input_rows import BOHR, InputRow
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    calculated,
    count_in,
    vectors_in,
)
from bumpcheck._formats.common.number_rows import NumberRows
from bumpcheck._formats.common.tokens import to_float
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._formats.espresso.structure import UNITS, elements_of

_PROGRAM = "Program PWSCF"
_ALAT = re.compile(r"\s*(?:lattice parameter \(\w+\)\s*|celldm\(1\))=\s*([\d.]+)")
_SITES = re.compile(r"\s*site n\..*\((?:alat|a_0) units\)")
_CARD = re.compile(r"(CELL_PARAMETERS|ATOMIC_POSITIONS) \((\w+)(?:=\s*([\d.]+))?\)")
_SAME = 1e-6  # Å


def _steps(lines: LineReader) -> Iterator[Found]:
    alat, n_atoms, cell = 0.0, 0, None
    last: Sites | None = None  # None between runs, where an input may be echoed
    for line in lines:
        if stated := _ALAT.match(line):
            alat = BOHR * to_float(stated[1], lines.number) or alat
        elif "number of atoms/cell" in line:
            n_atoms = count_in(line.partition("=")[2], lines.number, "atoms")
        elif "crystal axes:" in line:
            cell = alat * vectors_in(lines.take(3), decimals=6)
        elif _PROGRAM in line or "JOB DONE" in line:
            last = None
        elif cell is not None and _SITES.match(line):
            rows = lines.atom_rows(n_atoms)
            last = _sites(rows, 1, alat * vectors_in(_after("=", rows), decimals=7), cell)
            yield calculated(last)
        elif last is not None and cell is not None and (card := _CARD.match(line)):
            axes = _axes(card, alat, cell, lines.number)
            if card[1] == "CELL_PARAMETERS":
                cell = vectors_in(lines.take(3), decimals=9) @ axes
                continue
            rows = lines.atom_rows(n_atoms)
            before, last = last, _sites(rows, 0, rows.floats(range(1, 4)) @ axes, cell)
            if not _is_repeated(before, last):  # as the final coordinates are
                yield calculated(last)
    if cell is None:
        raise ValueError("no structure: this is no output of pw.x, or its run ended at the start")


def _after(mark: str, rows: NumberRows) -> NumberRows:
    return NumberRows([text.partition(mark)[2] for text in rows.texts], rows.lines)


def _axes(
    card: re.Match[str], alat: float, cell: NDArray[np.float64], line: int
) -> NDArray[np.float64]:
    """What the numbers of a card multiply."""
    if card[2] == "crystal" and card[1] == "ATOMIC_POSITIONS":
        return cell
    units = {**UNITS, "alat": BOHR * to_float(card[3], line) if card[3] else alat}
    if card[2] not in units:
        raise ValueError(f"line {line}: the unit {card[2]!r:.40} is unknown")
    return np.eye(3) * units[card[2]]


def _sites(
    rows: NumberRows, column: int, positions: NDArray[np.float64], cell: NDArray[np.float64]
) -> Sites:
    notes: list[str] = []
    labels = [
        InputRow(line, 0, word) for word, line in zip(rows.words(column), rows.lines, strict=True)
    ]
    sites = plain_sites(positions, elements_of(labels, notes), cell, True)
    sites.notes = tuple(notes)
    return sites


def _is_repeated(first: Sites, second: Sites) -> bool:
    if len(first) != len(second):
        return False
    steps = np.vstack([first.positions - second.positions, first.cell - second.cell])
    return bool(abs(steps).max() < _SAME)


_FILES = LineFiles(_steps)
ESPRESSO_OUTPUT = Format(
    name="espresso-out",
    suffixes=("pwo",),
    common_suffixes=("out", "log"),
    looks_like=lambda head: _PROGRAM in head,
    split=_FILES.split,
    parts=_FILES.parts,
    holds_few=False,
)
