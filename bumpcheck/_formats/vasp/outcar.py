"""The ionic steps of an OUTCAR."""

import os
import re
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from functools import partial

import numpy as np

from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    calculated,
    vectors_in,
)
from bumpcheck._formats.common.parts import ObjectPart
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._formats.vasp.format import document as poscar_document
from bumpcheck._formats.vasp.species import Potentials
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, Source, opened

_VERSION = re.compile(r" *vasp\.\d")
_NUMBER_OF_IONS = re.compile(r"NIONS = *(\d{1,12})")


def _steps(lines: LineReader) -> Iterator[Found]:
    """Where a run ended before its first step, the structure that it began with."""
    potentials, counts, n_ions = Potentials(), "", 0
    cell, waiting = None, None
    for line in lines:
        potentials.note(line)
        if line.startswith(" vasp.") and _VERSION.match(line):  # runs may have been joined
            potentials, n_ions = Potentials(), 0
        elif "NIONS" in line and (stated := _NUMBER_OF_IONS.search(line)):
            n_ions = n_ions or int(stated[1])  # VASP 6.3 may go on to print a wrong one
        elif "ions per type =" in line:
            counts = line.partition("=")[2]
        elif "direct lattice vectors" in line:
            cell = vectors_in(lines.take(3), decimals=9)
        elif cell is None or not n_ions:
            continue
        elif line.startswith(" position of ions in cartesian coordinates"):
            yield from filter(None, [waiting])
            positions = vectors_in(lines.atom_rows(n_ions), decimals=8)
            names = _names(potentials, counts, n_ions)
            waiting = calculated(plain_sites(positions, names, cell, True))
        elif "TOTAL-FORCE" in line and line.split()[0] == "POSITION":
            lines.take(1)
            positions = vectors_in(lines.atom_rows(n_ions), decimals=5)
            names, waiting = _names(potentials, counts, n_ions), None
            yield calculated(plain_sites(positions, names, cell, True))
    if waiting is not None:
        yield waiting


def _names(potentials: Potentials, text: str, n_ions: int) -> list[str]:
    elements = potentials.elements()
    counts = [int(word) for word in re.findall(r"\d{1,9}", text)]
    if sum(counts) != n_ions:  # counts of four digits run into each other
        text = text.rstrip().rjust(4 * len(elements))[-4 * len(elements) :]
        counts = [int(word) for word in re.findall(r".{4}", text) if word.strip().isdecimal()]
    if len(counts) != len(elements) or sum(counts) != n_ions or not all(elements):
        raise ValueError(
            f"the file does not tell the element of each of its {n_ions:,} ions, as happens with "
            "over ten species; check vasprun.xml or XDATCAR instead"
        )
    return np.repeat(elements, counts).tolist()


_FILES = LineFiles(_steps)


def _parts(source: Source, limits: Limits) -> Iterator[ObjectPart]:
    """An OUTCAR does not say which atoms are fixed, but the structure files beside it do."""
    beside: list[StoredStructure] = []
    for name in "POSCAR", "CONTCAR":
        path = os.path.join(os.path.dirname(source.path), name)
        with suppress(OSError, ValueError), opened(path, Hints()) as file:
            beside += poscar_document(file, limits).structures
    blocked = {given.sites.formula(): given.blocked for given in beside}
    for part in _FILES.parts(source, limits):
        assert part.load is not None
        step = part.load()
        step.blocked = blocked.get(step.sites.formula())
        yield ObjectPart(part.raws, partial(replace, step))


OUTCAR = Format(
    name="outcar",
    ase_names=("vasp-out",),
    suffixes=("outcar",),
    common_pattern=".*OUTCAR",
    looks_like=lambda head: bool(_VERSION.match(head.lstrip("\n"))),
    split=_FILES.split,
    parts=_parts,
    holds_few=False,
)
