"""The ionic steps of a vasprun.xml. They are found line by line, so a run need not have ended."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    calculated,
    vectors_in,
)
from bumpcheck._formats.common.number_rows import NumberRows, part_of
from bumpcheck._formats.common.tokens import element_named
from bumpcheck._formats.common.unit_cell import blocked_along, plain_sites

_FIRST_CELL = re.compile(r"<rc>\s*<c>\s*(\w*)")
_MISSPELT = {"X": "Xe", "r": "Zr"}  # by some versions of VASP


def _steps(lines: LineReader) -> Iterator[Found]:
    """Where a run ended before its first step, the structure that it began with."""
    names: list[str] = []
    waiting, is_fixed = None, None
    for line in lines:
        if '<array name="atoms"' in line:
            names = _elements(lines.until("</array>"))
        elif names and "<structure" in line and ("name=" not in line or "initialpos" in line):
            rows = lines.until("</structure>")
            cell = vectors_in(_array(rows, "basis", 3), decimals=20)
            positions = vectors_in(_array(rows, "positions", len(names)), decimals=20) @ cell
            if any('"selective"' in text for text in rows.texts):
                is_fixed = _fixed_axes(_array(rows, "selective", len(names)))
            blocked = None if is_fixed is None else blocked_along(is_fixed, cell)
            step = calculated(plain_sites(positions, names, cell, True), blocked)
            waiting = step if "initialpos" in line else None
            if waiting is None:
                yield step
    if waiting is not None:
        yield waiting


def _elements(rows: NumberRows) -> list[str]:
    names = _FIRST_CELL.findall("\n".join(rows.texts))
    elements = [element_named(_MISSPELT.get(name, name)) or "" for name in names]
    if not all(elements):
        raise ValueError(f"the species {names[elements.index('')]!r:.40} is no element")
    return elements


def _array(rows: NumberRows, name: str, count: int) -> NumberRows:
    starts = [row + 1 for row, text in enumerate(rows.texts) if f'name="{name}"' in text]
    found = part_of(rows, starts[0], count + 1) if starts else NumberRows([], [])
    if len(found.texts) <= count or "</varray>" not in found.texts[count]:
        line = rows.lines[0] if rows.lines else "at the end"
        raise ValueError(f"line {line}: the structure is cut short, or has no {count:,} {name}")
    return part_of(found, 0, count)


def _fixed_axes(rows: NumberRows) -> NDArray[np.bool_]:
    flags = [re.findall(r"\b[TF]\b", text) for text in rows.texts]
    rows.require([len(each) == 3 for each in flags], "expected three of T and F")
    return np.array(flags) == "F"


_FILES = LineFiles(_steps)
VASPRUN = Format(
    name="vasprun",
    ase_names=("vasp-xml",),
    common_suffixes=("xml",),
    looks_like=lambda head: "<modeling>" in head,
    split=_FILES.split,
    parts=_FILES.parts,
    holds_few=False,
)
