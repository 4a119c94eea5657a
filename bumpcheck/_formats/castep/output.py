"""The structures in a .castep file: the first of each run, and one for each finished step."""

import re
from collections.abc import Iterator
from itertools import chain
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.input_rows import BOHR
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    calculated,
    vectors_in,
)
from bumpcheck._formats.common.number_rows import NumberRows, part_of
from bumpcheck._formats.common.tokens import element_named, to_float
from bumpcheck._formats.common.unit_cell import plain_sites

_LATTICE = re.compile(r"\s*Real Lattice\s*\((\w+)\)")
_BANNER = re.compile(r"Welcome to .*CASTEP|CCC   AA    SSS")
_STEP_END = re.compile(r"finished (?:MD )?iteration|Details of Species|Final Enthalpy|Total time")
_UNITS = {"a": 1.0, "ang": 1.0, "bohr": BOHR, "a0": BOHR, "nm": 10.0}
_LABEL = re.compile(r"\[.*?\]")
_SAME_SITE = 1e-5


class _Atoms(NamedTuple):
    elements: list[str]
    fractions: NDArray[np.float64]
    weights: NDArray[np.float64]


def _steps(lines: LineReader) -> Iterator[Found]:
    """A step prints only what has changed: the cell, the atoms, or both."""
    cell: NDArray[np.float64] | None = None
    atoms: _Atoms | None = None
    shown, may_await_atoms = None, False
    for line in chain(lines, [None]):
        if line is None or _BANNER.search(line) or _STEP_END.search(line):
            is_whole = not may_await_atoms or _STEP_END.search(line or "")
            if cell is not None and atoms is not None and is_whole:
                state = cell.tolist(), atoms.fractions.tolist(), atoms.elements
                if state != shown:
                    yield _step(atoms, cell)
                shown = state
        elif lattice := _LATTICE.match(line):
            if lattice[1].lower() not in _UNITS:
                raise ValueError(f"line {lines.number}: the unit {lattice[1]!r:.40} is unknown")
            cell = _UNITS[lattice[1].lower()] * vectors_in(lines.take(3), decimals=7)
            may_await_atoms = True
        elif "Total number of ions in cell" in line:  # those of an earlier run no longer count
            atoms = None
        elif "Fractional coordinates of atoms" in line:
            rows, may_await_atoms = _table(lines), False
            if "Mixture" not in line:
                atoms = _atoms(rows, atoms)
            elif atoms is not None:
                atoms = _with_mixtures(atoms, rows)


def _table(lines: LineReader) -> NumberRows:
    """Its rows, without their frame."""
    lines.take(2)
    rows = lines.until("xxxx")
    if len(rows.texts) < 2 or "xxxx" not in rows.texts[-1]:
        raise ValueError(f"line {lines.number}: the table of atoms is empty or cut short")
    texts = [
        _LABEL.sub("", text).strip().removeprefix("x").removesuffix("x") for text in rows.texts
    ]
    return part_of(NumberRows(texts, rows.lines), 0, len(texts) - 1)


def _atoms(rows: NumberRows, before: _Atoms | None) -> _Atoms:
    elements = [_element_of(word) for word in rows.words(0)]
    rows.require(list(map(bool, elements)), "the species names no element")
    numbers = NumberRows([text.split(maxsplit=1)[-1] for text in rows.texts], rows.lines)
    weights = before.weights if before and before.elements == elements else np.ones(len(elements))
    return _Atoms(elements, vectors_in(numbers, decimals=6), weights)


def _element_of(species: str) -> str:
    return element_named(species.partition(":")[0]) or ""


def _with_mixtures(atoms: _Atoms, rows: NumberRows) -> _Atoms:
    """A row has a site and its first component, or else a further component of that site."""
    elements, fractions, weights = list(atoms.elements), list(atoms.fractions), list(atoms.weights)
    site = None
    for row, (text, line) in enumerate(zip(rows.texts, rows.lines, strict=True)):
        words = text.split()
        if len(words) > 2:
            site = vectors_in(part_of(rows, row, 1), decimals=6)[0]
        if site is None or len(words) < 2 or not _element_of(words[-2]):
            raise ValueError(f"line {line}: expected a component and its weight")
        element, weight = _element_of(words[-2]), to_float(words[-1], line)
        steps = atoms.fractions - site
        here = np.flatnonzero(abs(steps - steps.round()).max(axis=1) < _SAME_SITE).tolist()
        listed = [atom for atom in here if elements[atom] == element]
        if listed:
            weights[listed[0]] = weight
        else:
            elements.append(element)
            fractions.append(site)
            weights.append(weight)
    return _Atoms(elements, np.array(fractions), np.array(weights))


def _step(atoms: _Atoms, cell: NDArray[np.float64]) -> Found:
    sites = plain_sites(atoms.fractions @ cell, atoms.elements, cell, True)
    sites.occupancies = atoms.weights if (atoms.weights < 1).any() else None
    return calculated(sites)


_FILES = LineFiles(_steps)
CASTEP_OUTPUT = Format(
    name="castep-out",
    ase_names=("castep-castep",),
    suffixes=("castep",),
    looks_like=lambda head: bool(_BANNER.search(head)),
    split=_FILES.split,
    parts=_FILES.parts,
    holds_few=False,
)
