"""Tripos's mol2 files, with SYBYL's atom types or those of a force field."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.atom_names import elements_by_name, letters_of
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    Parsed,
    count_in,
    without_dummies,
)
from bumpcheck._formats.common.number_rows import NumberRows, part_of
from bumpcheck._formats.common.tokens import DUMMY, with_words
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._symmetry.cells import cell_from_parameters

_SECTION = "@<TRIPOS>"
_START = _SECTION + "MOLECULE"
_NO_ATOMS = ("Du", "LP", "Any", "Hal", "Het", "Hev")
_MOST_REMARKS = 1000
_LEAST_EDGE = 2  # Å; a smaller cell stands for none


def _molecules(lines: LineReader) -> Iterator[Found]:
    if not any(_is_start(line) for line in lines):
        raise ValueError(f"no structure: the file has no {_START}")
    lines.put_back(_START)
    while found := lines.record(_lines_of_molecule(lines), _parse, title_at=1):
        yield found


def _is_start(line: str) -> bool:
    return line.lstrip().startswith(_START)


def _lines_of_molecule(lines: LineReader) -> Iterator[str]:
    """Without the comments at its end, which docking programs write for the next."""
    remarks: list[str] = []
    for number, line in enumerate(lines):
        if number and _is_start(line):
            lines.put_back(line)
            return
        remarks.append(line)
        if (line.strip() and not line.startswith("#")) or len(remarks) > _MOST_REMARKS:
            yield from remarks
            remarks.clear()


def _parse(whole: NumberRows) -> Parsed:
    line, record = whole.lines[0], part_of(whole, 1, len(whole.texts))
    counts = record.texts[1].split() if len(record.texts) > 1 else []
    n_atoms = count_in("".join(counts[:1]), line + 2, "atoms")
    rows = _section(record, "ATOM")
    if len(rows.texts) != n_atoms:
        raise ValueError(
            f"line {line}: the molecule counts {n_atoms:,} atoms, but lists {len(rows.texts):,}"
        )
    if not n_atoms:
        raise ValueError("no atoms in the structure")
    notes: list[str] = []
    positions = rows.floats(range(2, 5))
    cell = _cell(_section(record, "CRYSIN"), notes)
    elements = _elements(rows, positions, cell, notes)
    sites = plain_sites(positions, elements, cell, cell.any())
    sites.labels, sites.notes = rows.words(1), tuple(notes)
    extras = ("the bonds", "the atom types", "charges")
    return without_dummies(StoredStructure(sites, name=None, extras=extras), rows.lines)


def _section(record: NumberRows, name: str) -> NumberRows:
    texts, lines, is_inside = [], [], False
    for text, line in zip(map(str.strip, record.texts), record.lines, strict=True):
        if text.startswith(_SECTION):
            is_inside = text.split()[0] == _SECTION + name
        elif is_inside and text and not text.startswith("#"):
            texts.append(text)
            lines.append(line)
    return NumberRows(texts, lines)


def _elements(
    rows: NumberRows, positions: NDArray[np.float64], cell: NDArray[np.float64], notes: list[str]
) -> list[str]:
    types = [word.partition(".")[0] for word in rows.words(5)]
    if all(name in ELEMENTS or name in _NO_ATOMS for name in set(types)):
        return [name if name in ELEMENTS else DUMMY for name in types]
    names = [
        "X" if kind in _NO_ATOMS else kind if letters_of(kind) else name
        for kind, name in zip(types, rows.words(1), strict=True)
    ]
    # Not by its residues, which may cut through bonds, and whose names say nothing of the types.
    return elements_by_name(names, [("1", "the molecule")] * len(names), positions, cell, notes)


def _cell(rows: NumberRows, notes: list[str]) -> NDArray[np.float64]:
    if not rows.texts:
        return np.zeros((3, 3))
    *parameters, group = rows.floats(range(7))[0].tolist()
    if group != 1 or min(parameters[:3]) < _LEAST_EDGE:
        notes.append("read as a molecule: the cell and symmetry of CRYSIN were not applied")
        return np.zeros((3, 3))
    notes.append("assumed a along x and b in the xy plane")
    return cell_from_parameters(parameters)


def _moved(line: str, position: NDArray[np.float64]) -> str:
    return with_words(line, 2, [f"{value:z.4f}" for value in position.tolist()])


_FILES = LineFiles(_molecules, _moved)
MOL2 = Format(
    name="mol2",
    suffixes=("mol2",),
    looks_like=lambda head: _START in head,
    split=_FILES.split,
    document=_FILES.document,
    holds_few=False,
    rounding=0.0001,
)
