"""An input with its atoms moved or dropped, and all else as it was."""

import numpy as np

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.input_rows import Edits, vector_text
from bumpcheck._formats.common.tokens import some
from bumpcheck._formats.espresso.structure import Lattice, position_axes, read_lattice
from bumpcheck._formats.espresso.syntax import Input

_SHAPE = ("b", "c", "cosab", "cosac", "cosbc")


def rewritten(given: Input, changes: list[Change]) -> str:
    [change] = changes
    edits, lattice = Edits(given.text), read_lattice(given, [])
    card, after = given.cards["ATOMIC_POSITIONS"], change.after
    axes = position_axes(card, after.cell, lattice.alat)
    rows = [card.rows[atom] for atom in change.kept]
    edits.set_vectors(rows, 1, after.positions @ np.linalg.inv(axes), abs(axes).max())
    if change.has_new_cell:
        _set_cell(given, lattice, change, edits)
    if change.has_fewer_atoms:
        _drop_atoms(given, change, edits)
    elif "CONSTRAINTS" in given.cards:
        change.notes.append("the CONSTRAINTS card is kept, but the repair did not heed it")
    return edits.result()


def _set_cell(given: Input, lattice: Lattice, change: Change, edits: Edits) -> None:
    vectors = change.after.cell / lattice.unit
    if "CELL_PARAMETERS" in given.cards:
        edits.set_vectors(given.cards["CELL_PARAMETERS"].rows[:3], 0, vectors, lattice.unit)
        return
    # The lattice parameter stays, since positions and k-points may be in its units.
    _set_number(given, "ibrav", 0, edits)
    for setting in given.settings("celldm", *_SHAPE):
        if setting.name in _SHAPE or setting.subscript.strip() in ("2", "3", "4", "5", "6"):
            edits.replace(setting.start, setting.end, "")
    start = given.cards["ATOMIC_POSITIONS"].header.start
    lines = ["CELL_PARAMETERS alat", *map(vector_text, vectors)]
    edits.replace(start, start, "\n".join(lines) + "\n")
    change.notes.append("the new cell is in CELL_PARAMETERS, and ibrav is now 0")


def _drop_atoms(given: Input, change: Change, edits: Edits) -> None:
    _refuse_numbered_atoms(given)
    count = len(change.original.sites)
    _set_number(given, "nat", len(change.kept), edits)
    for name in "ATOMIC_POSITIONS", "ATOMIC_VELOCITIES", "ATOMIC_FORCES":
        card = given.cards.get(name)
        if card is None:
            continue
        if len(card.rows) < count:
            raise card.header.error("the card needs a row for each atom")
        edits.keep_only(card.rows[:count], change.kept)
    labels = [row.words[0] for row in given.cards["ATOMIC_POSITIONS"].rows[:count]]
    unused = sorted(set(labels) - {labels[atom] for atom in change.kept})
    if unused:
        change.notes.append(f"ATOMIC_SPECIES still lists {some(unused)}, with no atom left")


def _refuse_numbered_atoms(given: Input) -> None:
    hubbard = given.cards["HUBBARD"].rows if "HUBBARD" in given.cards else []
    has_pairs = given.settings("hubbard_v") or any(row.words[0].upper() == "V" for row in hubbard)
    if has_pairs or "CONSTRAINTS" in given.cards:
        what = "Hubbard V" if has_pairs else "the CONSTRAINTS card"
        raise ValueError(f"cannot drop atoms, since {what} names atoms by their numbers")


def _set_number(given: Input, name: str, number: int, edits: Edits) -> None:
    for setting in given.settings(name):
        for value in filter(None, setting.values):
            edits.replace(value.start(), value.end(), str(number))
