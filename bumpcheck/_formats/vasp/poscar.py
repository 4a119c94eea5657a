"""POSCAR and CONTCAR: one structure, with selective dynamics and velocities."""

import re
from itertools import takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.number_rows import (
    number_rows_of,
    require_cell,
    row_of,
    symbols_of,
    with_numbers,
)
from bumpcheck._formats.common.stale_results import Loss
from bumpcheck._formats.common.unit_cell import blocked_along
from bumpcheck._formats.vasp.frame import VaspFrame, header_after, original_of, rows_after
from bumpcheck._formats.vasp.header import (
    leading_numbers,
    new_header,
    number_rows,
    read_header,
    spaced,
)
from bumpcheck._formats.vasp.species import species_of
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

_LATTICE_LINES = 8  # a title, a state (which some omit), three velocities and three vectors


class Poscar(NamedTuple):
    frame: VaspFrame
    switches: list[str]  # the line of the mode, after that of selective dynamics if there is one
    lattice: list[str]  # the section of lattice velocities
    velocities: list[str]  # the line of their mode, and one for each atom
    rest: list[str]


def read_poscar(source: Source, limits: Limits) -> Poscar:
    text = source.whole_text(limits)
    if not text.strip():
        raise ValueError("no structure: the file is empty")
    lines = text.removesuffix("\n").split("\n")
    header = read_header(lines)
    species, n_atoms, end = species_of(header, source), sum(header.counts), len(header.lines)
    if end == len(lines):
        raise ValueError(f"line {end}: the file ends before the positions")
    start = end + (2 if _starts(lines[end], "s") else 1)
    switches, rest = lines[end:start], lines[start + n_atoms :]
    notes = []
    if not _starts(switches[-1], "d", "c", "k"):
        notes.append(f"line {start} says neither Direct nor Cartesian, which VASP takes as Direct")
    lattice = []
    if rest and _starts(rest[0], "l"):
        lattice = [rest[0], *takewhile(leading_numbers, rest[1:_LATTICE_LINES])]
    rest = rest[len(lattice) :]
    velocities = rest[: n_atoms + 1]
    if rest and _is_vector(rest[0]):
        notes.append(f"the rows after line {start + n_atoms} are beyond the counts, and not read")
        velocities = []
    elif len(velocities) <= n_atoms or not all(map(_is_vector, velocities[1:])):
        velocities = []
    rest = rest[len(velocities) :]
    if any(_starts(line, "direct", "cartesian") for line in rest[2:]):
        notes.append("another structure seems to follow the first, and was not read")
    rows = lines[start : start + n_atoms]
    frame = VaspFrame(header, species, switches[-1], rows, start + 1, tuple(notes))
    return Poscar(frame, switches, lattice, velocities, rest)


def _starts(line: str, *beginnings: str) -> bool:
    return line.lstrip().lower().startswith(beginnings)


def _is_vector(line: str) -> bool:
    return len(leading_numbers(spaced(line))) >= 3


def poscar_original(poscar: Poscar, max_atoms: int) -> StoredStructure:
    frame = poscar.frame
    original = original_of("0", frame, max_atoms)
    if len(poscar.switches) == 2:
        original.blocked = blocked_along(_fixed_axes(frame), frame.header.cell)
    if poscar.lattice:
        original.extras += ("lattice velocities",)
    if poscar.velocities:
        mode, *rows = poscar.velocities
        line = frame.first_line + len(frame.rows) + len(poscar.lattice) + 1
        if not mode.strip() or _starts(mode, "c", "k"):
            momenta = number_rows(rows, line) * _momentum_units(original.sites)
            original.columns = {"momenta": momenta}
        else:  # in cell vectors a time step, which only the INCAR knows
            original.extras += ("velocities",)
    return original


def _fixed_axes(frame: VaspFrame) -> NDArray[np.bool_]:
    rows = number_rows_of([spaced(row) for row in frame.rows], frame.first_line)
    letters = np.array(
        [[word.lstrip(".")[:1].upper() for word in rows.words(c)] for c in (3, 4, 5)]
    )
    rows.require(np.isin(letters, ["T", "F"]).all(axis=0), "expected three flags, T or F")
    return letters.T == "F"


def _momentum_units(sites: Sites) -> NDArray[np.float64]:
    """The momentum of each atom at 1 Å/fs, in ASE's units."""
    from ase.data import atomic_masses, atomic_numbers
    from ase.units import fs

    return atomic_masses[[atomic_numbers[symbol] for symbol in symbols_of(sites)], None] / fs


def rewrite_poscar(poscar: Poscar, changes: list[Change]) -> str:
    [change] = changes
    lattice, velocities, rest = list(poscar.lattice), poscar.velocities, poscar.rest
    if change.has_new_cell and len(lattice) >= _LATTICE_LINES - 1:
        vectors = zip(lattice[-3:], change.after.cell, strict=True)
        lattice[-3:] = [with_numbers(line, 0, vector) for line, vector in vectors]
    if velocities:
        velocities = [velocities[0], *(velocities[1 + atom] for atom in change.kept)]
        if re.match(r"\s*[0-9]+ *\n", "\n".join(rest[:4])):
            rest = []
            block = "the predictor-corrector block"
            change.notes.append(Loss(f"{block} of the old positions was dropped", block))
    if change.has_fewer_atoms and "".join(rest).strip():
        change.notes.append("the last lines were not understood, and may still list deleted atoms")
    lines = [*header_after(poscar.frame, change), *poscar.switches]
    lines += rows_after(poscar.frame, change)
    return "\n".join([*lines, *lattice, *velocities, *rest, ""])


def new_poscar(change: Change) -> list[str]:
    sites, original = change.after, change.original
    require_cell(sites, "a POSCAR")
    lines = [change.title, *new_header(sites)[1:]]
    rows = [row_of(point) for point in sites.positions @ np.linalg.inv(sites.cell)]
    if original.blocked is not None:
        lines.append("Selective dynamics")
        # An axis stays free only if a move along it is allowed in full.
        is_fixed = np.linalg.norm(sites.cell @ original.blocked[change.kept], axis=2) > 1e-6
        for atom, flags in enumerate(np.where(is_fixed, "F", "T")):
            rows[atom] += "  " + " ".join(flags)
    lines += ["Direct", *rows]
    if "momenta" in original.columns:
        velocities = original.columns["momenta"][change.kept] / _momentum_units(sites)
        lines += ["", *map(row_of, velocities)]
    return lines
