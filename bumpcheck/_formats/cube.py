"""The atoms of a Gaussian cube file. The values on its grid are not read."""

from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.input_rows import BOHR
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    Parsed,
    without_dummies,
)
from bumpcheck._formats.common.number_rows import NumberRows
from bumpcheck._formats.common.tokens import DUMMY, with_words
from bumpcheck._formats.common.unit_cell import plain_sites

_SYMBOLS = (DUMMY, *ELEMENTS)
_LEAST_WIDTH = 1.5  # Å; a thinner grid is a slice
_ROUNDING = 1e-3


def _structure(lines: LineReader) -> Iterator[Found]:
    lines.take(2)
    grid = lines.take(4)
    rows = lines.atom_rows(abs(int(grid.integers([0])[0, 0])))  # negative where orbitals follow
    yield Found(partial(_parse, grid, rows), rows.size)


def _parse(grid: NumberRows, rows: NumberRows) -> Parsed:
    counts, vectors = grid.integers([0])[1:], grid.floats(range(1, 4))
    is_in_bohr = counts[0, 0] > 0
    unit = BOHR if is_in_bohr else 1.0
    numbers = rows.integers([0])[:, 0]
    rows.require((numbers >= 0) & (numbers < len(_SYMBOLS)), "expected an atomic number")
    x = _first_coordinate(rows.texts[0])
    rows.require([len(text.split()) == x + 3 for text in rows.texts], "expected an atom")
    positions, cell = unit * rows.floats(range(x, x + 3)), unit * abs(counts) * vectors[1:]

    is_cell = not vectors[0].round(3).any() and _holds(cell, positions)
    if is_cell:
        notes = ["the grid starts at the origin and spans the atoms, so it was taken as the cell"]
    else:
        notes = ["read as a molecule: the grid does not look like a cell"]
    if not is_in_bohr:
        notes.append("the counts of the grid are negative, so lengths were taken to be in Å")
    sites = plain_sites(positions, [_SYMBOLS[n] for n in numbers], cell * is_cell, is_cell)
    sites.notes = tuple(notes)
    stored = StoredStructure(sites, name=None, extras=("the values on the grid",))
    parsed = without_dummies(stored, rows.lines)
    return parsed if is_in_bohr else Parsed(stored)


def _first_coordinate(line: str) -> int:
    """Some programs leave out the charge."""
    return 1 if len(line.split()) == 4 else 2


def _holds(cell: NDArray[np.float64], positions: NDArray[np.float64]) -> bool:
    """Whether the atoms span less than the cell, so that none can be another's copy."""
    if np.linalg.matrix_rank(cell) < 3:
        return False
    inverse = np.linalg.inv(cell)
    is_wide = np.linalg.norm(inverse, axis=0).max() < 1 / _LEAST_WIDTH
    return bool(is_wide and np.ptp(positions @ inverse, axis=0).max() < 1 - _ROUNDING)


def _moved(line: str, position: NDArray[np.float64]) -> str:
    words = [f"{value / BOHR:z.6f}" for value in position.tolist()]
    return with_words(line, _first_coordinate(line), words)


_FILES = LineFiles(_structure, _moved)
CUBE = Format(
    name="cube",
    suffixes=("cube", "cub"),
    split=_FILES.split,
    document=_FILES.document,
    write=write_with_ase,
    holds_one=True,
)
