"""Dumps written again with changes, or made from another format."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.number_rows import (
    LEAST_STEP,
    require_cell,
    row_of,
    spelled,
    symbols_of,
    with_numbers,
)
from bumpcheck._formats.common.stale_results import Loss
from bumpcheck._formats.common.tokens import some, with_words
from bumpcheck._formats.lammps.atoms import carried_columns, note_on_rows_left
from bumpcheck._formats.lammps.box import SimulationBox, box_after, new_box, overhang
from bumpcheck._formats.lammps.dump import Snapshot, coordinate_columns, positions_in

# Forces, torques, energies, and the results of computes, fixes and variables.
_COMPUTED = re.compile(r"(f|tq)[xyz]|[cfv]_.*|pe|.*(energy|force|stress).*", re.IGNORECASE)


def rewrite_dump(snapshots: list[Snapshot], changes: list[Change]) -> str:
    lines = []
    for snapshot, change in zip(snapshots, changes, strict=True):
        lines += snapshot.frame.lines if change.is_empty else _changed(snapshot, change)
    return "".join(lines)


def _changed(snapshot: Snapshot, change: Change) -> list[str]:
    atoms, bounds, frame = snapshot.atoms, snapshot.bounds, snapshot.frame
    lines = dict(enumerate(frame.lines, start=frame.first_line))
    box, positions = box_after(snapshot.box, snapshot.unit, change)
    rows = snapshot.order[change.kept]
    gone = np.setdiff1d(snapshot.order, rows).tolist()
    for row in gone:
        del lines[atoms.rows.lines[row]]
    change.notes += note_on_rows_left(atoms.rows, change)
    if change.has_fewer_atoms:
        [line] = snapshot.counter.rows.lines
        lines[line] = with_words(lines[line], 0, [str(len(atoms.rows.texts) - len(gone))])
    if change.has_new_cell:
        is_tilted = not box.is_general and (box.is_tilted or "xy" in bounds.words)
        if is_tilted and "xy" not in bounds.words:
            lines[bounds.line] = lines[bounds.line].replace("BOUNDS", "BOUNDS xy xz yz")
        for line, numbers in zip(bounds.rows.lines, _bounds(box, is_tilted), strict=True):
            lines[line] = " ".join(spelled(numbers)) + "\n"

    before = change.original.sites.positions[change.kept] / snapshot.unit
    for kind, columns in coordinate_columns(atoms.words).items():
        # Wrapped and unwrapped columns differ by whole cell vectors, and go on doing so.
        offsets = positions_in(atoms, kind, snapshot.box)[rows] - before
        wanted = positions + np.round(offsets @ np.linalg.pinv(snapshot.box.cell)) @ box.cell
        steps = np.linalg.norm(wanted - positions_in(atoms, kind, box)[rows], axis=1)
        is_moved = (steps * snapshot.unit > LEAST_STEP) & (change.is_moved | change.has_new_cell)
        numbers = (wanted - box.origin) @ np.linalg.pinv(box.cell) if "s" in kind else wanted
        for atom in np.flatnonzero(is_moved):
            line = atoms.rows.lines[rows[atom]]
            for column, number in zip(columns, numbers[atom], strict=True):
                lines[line] = with_numbers(lines[line], column, [number])
    stale = [name for name in atoms.words if _COMPUTED.fullmatch(name[:100])]
    if stale:
        kept = [place for place, name in enumerate(atoms.words) if name not in stale]
        lines[atoms.line] = " ".join(["ITEM: ATOMS", *(atoms.words[k] for k in kept)]) + "\n"
        for line in lines.keys() & atoms.rows.lines:
            words = lines[line].split()
            lines[line] = " ".join(words[place] for place in kept) + "\n"
        note = f"dropped the columns {some(stale)}, since forces and energies are no longer true"
        change.notes.append(Loss(note, *stale))
    return list(lines.values())


def _bounds(box: SimulationBox, is_tilted: bool) -> NDArray[np.float64]:
    if box.is_general:
        return np.column_stack([box.cell, box.origin])
    if is_tilted:
        return np.column_stack([box.edges + overhang(box.tilts), box.tilts])
    return box.edges


def new_dump(changes: Iterable[Change]) -> Iterator[str]:
    elements = sorted({symbol for change in changes for symbol in change.after.amounts()})
    types = {symbol: number for number, symbol in enumerate(elements, start=1)}
    for step, change in enumerate(changes):
        require_cell(change.after, "a LAMMPS dump")
        symbols, (box, positions) = symbols_of(change.after), new_box(change.after)
        flags = ["pp" if is_periodic else "ff" for is_periodic in change.after.pbc]
        tilts = ["xy xz yz"] if box.is_tilted else []
        carried = carried_columns(change)
        yield from ["ITEM: TIMESTEP", str(step), "ITEM: NUMBER OF ATOMS", str(len(symbols))]
        yield " ".join(["ITEM: BOX BOUNDS", *tilts, *flags])
        yield from map(row_of, _bounds(box, box.is_tilted))
        yield " ".join(["ITEM: ATOMS id type element x y z", *carried])
        for atom, symbol in enumerate(symbols):
            row = f"{atom + 1} {types[symbol]} {symbol} {row_of(positions[atom])}"
            yield " ".join([row, *(words[atom] for words in carried.values())])
