"""One set of positions under a header: all of a POSCAR's, or a step of an XDATCAR."""

from dataclasses import replace
from itertools import pairwise
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.number_rows import LEAST_STEP, with_numbers
from bumpcheck._formats.common.unit_cell import numbered, plain_sites
from bumpcheck._formats.vasp.header import (
    Header,
    changed_header,
    leading_numbers,
    number_rows,
    spaced,
)
from bumpcheck._formats.vasp.species import Species
from bumpcheck._io.limits import too_many_atoms


class VaspFrame(NamedTuple):
    header: Header
    species: Species
    mode: str  # the line that says Direct or Cartesian
    rows: list[str]
    first_line: int  # of the rows, from 1
    notes: tuple[str, ...] = ()

    @property
    def blocks(self) -> NDArray[np.intp]:
        """For each atom."""
        return np.repeat(np.arange(len(self.header.counts)), self.header.counts)

    def axes(self, cell: NDArray[np.float64]) -> NDArray[np.float64]:
        """What the three numbers of a row multiply."""
        mode = self.mode.lstrip().lower()
        is_cartesian = mode.startswith(("c", "k")) and not mode.startswith(("config", "konfig"))
        return np.diag(self.header.scale) if is_cartesian else cell


def read_sites(frame: VaspFrame, max_atoms: int) -> Sites:
    n_atoms, cell = sum(frame.header.counts), frame.header.cell
    if len(leading_numbers(frame.mode)) >= 3:
        raise ValueError(f"line {frame.first_line - 1}: expected Direct or Cartesian, not numbers")
    if len(frame.rows) < n_atoms:
        raise ValueError(
            f"line {frame.first_line}: the positions are cut short; the counts are more than "
            f"the atoms listed ({n_atoms:,} and {len(frame.rows):,})"
        )
    if n_atoms > max_atoms:
        raise too_many_atoms(max_atoms)
    positions = number_rows(frame.rows, frame.first_line) @ frame.axes(cell)
    names = [frame.species.elements[block] for block in frame.blocks.tolist()]
    sites = plain_sites(positions, names, cell, True)
    return replace(sites, notes=frame.species.notes + frame.notes)


def original_of(name: str, frame: VaspFrame, max_atoms: int) -> StoredStructure:
    sites, elements = read_sites(frame, max_atoms), frame.species.elements
    original = StoredStructure(sites, name=name)
    # Blocks of one element side by side are meant to differ, as in spin. Apart, and under one
    # name, they only follow the order of the atoms.
    names = frame.header.names[: len(elements)]
    if any(first == second for first, second in pairwise(elements)):
        original.types = frame.blocks
    elif len(set(names)) > len(set(elements)):
        original.types = numbered(names)[1][frame.blocks]
    if original.types is not None:
        original.extras = ("the species blocks",)
    return original


def header_after(frame: VaspFrame, change: Change) -> list[str]:
    header, species = frame.header, frame.species
    counts = np.bincount(frame.blocks[change.kept], minlength=len(header.counts)).tolist()
    names, has_lost_block = header.names, counts.count(0) > header.counts.count(0)
    if has_lost_block:
        change.notes.append("a block of species is gone, so the POTCAR must change too")
    if not names and (has_lost_block or species.is_from_another_file):
        names = species.elements
        change.notes.append("a line of species was added, so that the file names its elements")
    return changed_header(header, change.after.cell, counts, names)


def rows_after(frame: VaspFrame, change: Change) -> list[str]:
    axes = frame.axes(change.after.cell)
    unmoved = number_rows(frame.rows, frame.first_line)[change.kept] @ axes
    is_moved = np.linalg.norm(change.after.positions - unmoved, axis=1) > LEAST_STEP
    numbers = change.after.positions @ np.linalg.inv(axes)
    rows = [frame.rows[atom] for atom in change.kept]
    for row in np.flatnonzero(is_moved):
        rows[row] = with_numbers(spaced(rows[row]), 0, numbers[row])
    return rows
