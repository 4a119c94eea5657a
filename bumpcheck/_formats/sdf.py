"""MDL's molfiles, V2000 and V3000, and the SD files that hold many."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES
from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    Lines,
    Parsed,
    count_in,
    without_dummies,
)
from bumpcheck._formats.common.number_rows import NumberRows, part_of
from bumpcheck._formats.common.tokens import DUMMY, to_float, with_words
from bumpcheck._formats.common.unit_cell import plain_sites

_END, _V3000 = "$$$$", "M  V30 "
_COUNTS = re.compile(r"(?:.*\n){3}[ \d]{6}.*V[23]000")
_NO_ATOM = re.compile(r"R[#\d]*|[*AQLXM]|[AQXM]H|LP|Lp|Du|Pol|(NOT)?\[.*")  # queries and markers
_SHORTEST_REAL_BOND = 1.05  # Å, without hydrogen; drawings often have 1 or 0.825


def _records(lines: Lines) -> Iterator[Found]:
    while (rows := lines.until(_END)).texts:
        if any(text.strip() not in ("", _END) for text in rows.texts):
            yield Found(partial(_parse, rows), rows.size)


def _parse(record: NumberRows) -> Parsed:
    if len(record.texts) < 5:
        raise ValueError(f"line {record.lines[-1]}: the record ends before its atoms")
    is_v3000 = "V3000" in record.texts[3]
    rows, positions, symbols, bonds = _table_3000(record) if is_v3000 else _table_2000(record)
    if not symbols:
        raise ValueError("no atoms in the structure")
    elements = [_element_of(symbol) for symbol in symbols]
    rows.require([element is not None for element in elements], "the symbol is no element")
    sites = plain_sites(positions, [each or DUMMY for each in elements], np.zeros((3, 3)), False)
    if _is_drawing(record.texts[1], positions, bonds, symbols):
        raise ValueError(
            "this is a 2D drawing, whose distances mean nothing; make 3D coordinates first, "
            "as with `obabel --gen3d`"
        )
    extras = ("the bonds", "the data fields")
    return without_dummies(StoredStructure(sites, name=None, extras=extras), rows.lines)


_Table = tuple[NumberRows, NDArray[np.float64], list[str], list[list[int]]]


def _table_2000(record: NumberRows) -> _Table:
    counts, line = record.texts[3], record.lines[3]
    n_atoms, n_bonds = count_in(counts[:3], line, "atoms"), count_in(counts[3:6], line, "bonds")
    rows, bond_rows = part_of(record, 4, n_atoms), part_of(record, 4 + n_atoms, n_bonds)
    if len(rows.texts) < n_atoms:
        raise ValueError(f"line {line}: the record ends before its {n_atoms} atoms do")
    positions = [
        [to_float(text[start : start + 10].strip(), number) for start in (0, 10, 20)]
        for text, number in zip(rows.texts, rows.lines, strict=True)
    ]
    following = part_of(record, 4 + n_atoms, 1)
    is_atom = [text[5:26:10] == "..." for text in following.texts]
    following.require(np.logical_not(is_atom), f"the record counts {n_atoms} atoms, but has more")
    bonds = [
        [count_in(text[start : start + 3], number, "an atom") - 1 for start in (0, 3)]
        for text, number in zip(bond_rows.texts, bond_rows.lines, strict=True)
    ]
    bond_rows.require([0 <= min(ends) <= max(ends) < n_atoms for ends in bonds], "no such atom")
    return rows, np.array(positions), [text[30:34].strip() for text in rows.texts], bonds


def _table_3000(record: NumberRows) -> _Table:
    """A line that ends in a hyphen goes on in the next. The bonds are not needed."""
    texts: list[str] = []
    numbers: list[int] = []
    goes_on = False
    for text, number in zip(record.texts[4:], record.lines[4:], strict=True):
        content = text.removeprefix(_V3000).rstrip()
        if goes_on:
            texts[-1] = texts[-1][:-1] + content
        else:
            texts.append(content)
            numbers.append(number)
        goes_on = text.startswith(_V3000) and content.endswith("-")
    if "BEGIN ATOM" not in texts:
        return NumberRows([], []), np.empty((0, 3)), [], []
    start = texts.index("BEGIN ATOM") + 1
    if "END ATOM" not in texts[start:]:
        raise ValueError(f"line {numbers[-1]}: the record ends before its atoms do")
    rows = part_of(NumberRows(texts, numbers), start, texts.index("END ATOM", start) - start)
    return rows, rows.floats(range(2, 5)), rows.words(1), []


def _element_of(symbol: str) -> str | None:
    if _NO_ATOM.fullmatch(symbol):
        return DUMMY
    symbol = symbol.capitalize()
    return symbol if symbol in ELEMENTS else ISOTOPES.get(symbol)


def _is_drawing(
    header: str, positions: NDArray[np.float64], bonds: list[list[int]], symbols: list[str]
) -> bool:
    """The header need not say so. Then its bonds may show that a flat molecule is not real."""
    if len(positions) == 1 or positions[:, 2].any():
        return False
    if header[20:22].upper() in ("2D", "0D") or header.rstrip().endswith("2D"):
        return True
    if not positions.any():
        return True
    if "3D" in header or not bonds:
        return False
    heavy = [(i, j) for i, j in bonds if "H" not in (symbols[i], symbols[j])]
    lengths = [np.linalg.norm(positions[i] - positions[j]) for i, j in heavy]
    has_flat_carbon = any(
        count > 3 and symbol == "C"
        for count, symbol in zip(np.bincount(np.ravel(bonds)), symbols, strict=False)
    )
    return has_flat_carbon or bool(heavy and np.median(lengths) < _SHORTEST_REAL_BOND)


def _moved(line: str, position: NDArray[np.float64]) -> str:
    if line.startswith(_V3000):
        return with_words(line, 4, [f"{value:z.4f}" for value in position.tolist()])
    return "".join(f"{value:z10.4f}" for value in position.tolist()) + line[30:]


_FILES = LineFiles(_records, _moved)
SDF = Format(
    name="sdf",
    ase_names=("mol",),
    suffixes=("sdf", "sd"),
    common_suffixes=("mol",),
    looks_like=lambda head: bool(_COUNTS.match(head)),
    split=_FILES.split,
    document=_FILES.document,
    write=write_with_ase,
    holds_few=False,
    rounding=0.0001,
)
