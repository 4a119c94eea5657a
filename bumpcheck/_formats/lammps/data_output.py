"""Data files written again with a change, or made from another format."""

import numpy as np

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.number_rows import (
    LEAST_STEP,
    require_cell,
    row_of,
    spelled,
    symbols_of,
    with_numbers,
)
from bumpcheck._formats.common.tokens import with_words
from bumpcheck._formats.lammps.atom_types import weight_of
from bumpcheck._formats.lammps.atoms import carried_columns, note_on_rows_left
from bumpcheck._formats.lammps.box import SimulationBox, box_after, new_box
from bumpcheck._formats.lammps.data import EDGES, TILTS, VECTORS, Data
from bumpcheck._formats.lammps.sections import DataFile

# For each section that names atoms: the keyword that counts its rows, and the columns of the ids.
_ON_ATOMS = {
    "Atoms": ("atoms", [0]),
    "Velocities": ("", [0]),
    "Ellipsoids": ("ellipsoids", [0]),
    "Lines": ("lines", [0]),
    "Triangles": ("triangles", [0]),
    "Bonds": ("bonds", [2, 3]),
    "Angles": ("angles", [2, 3, 4]),
    "Dihedrals": ("dihedrals", [2, 3, 4, 5]),
    "Impropers": ("impropers", [2, 3, 4, 5]),
    "CMAP": ("crossterms", [2, 3, 4, 5, 6]),
}
_STYLES = {(): "atomic", ("q",): "charge", ("mol",): "molecular", ("mol", "q"): "full"}

Edits = dict[int, str | None]  # by the number of a line: its new text, or None to drop it


def rewrite_data(data: Data, changes: list[Change]) -> str:
    [change] = changes
    file, atoms, x = data.file, data.file.rows("Atoms"), data.columns.index("x")
    rows = data.order[change.kept]
    change.notes += note_on_rows_left(atoms, change)
    box, positions = box_after(data.box, data.unit, change)
    positions = positions - data.images[rows] @ box.cell
    steps = np.linalg.norm(positions - atoms.floats(range(x, x + 3))[rows], axis=1) * data.unit
    edits: Edits = {}
    for atom in np.flatnonzero(steps > LEAST_STEP):
        line = atoms.lines[rows[atom]]
        edits[line] = _with_numbers(file.lines[line - 1], x, positions[atom].tolist())
    if change.has_new_cell:
        edits |= _box_edits(file, box)
    if change.has_fewer_atoms:
        edits |= _deletions(file, np.setdiff1d(data.order, rows).tolist(), change.notes)
    lines = (edits.get(number, line) for number, line in enumerate(file.lines, start=1))
    return "\n".join(line for line in lines if line is not None)


def _with_numbers(line: str, start: int, numbers: list[float]) -> str:
    content, mark, comment = line.partition("#")
    return with_numbers(content, start, numbers) + mark + comment


def _box_edits(file: DataFile, box: SimulationBox) -> Edits:
    if box.is_general:
        values = dict(zip(VECTORS, [*box.cell, box.origin], strict=True))
    else:
        values = dict(zip([*EDGES, TILTS], [*box.edges, box.tilts], strict=True))
    edits: Edits = {}
    for key in values.keys() & file.header.keys():
        [line] = file.header[key].lines
        edits[line] = _with_numbers(file.lines[line - 1], 0, values[key].tolist())
    if not box.is_general and box.is_tilted and TILTS not in file.header:
        last = max(edits)
        edits[last] = f"{edits[last]}\n{' '.join(spelled(box.tilts))} {TILTS}"
    return edits


def _deletions(file: DataFile, gone_rows: list[int], notes: list[str]) -> Edits:
    gone = file.rows("Atoms").integers([0])[gone_rows, 0]
    if not gone.all():
        raise ValueError("cannot delete atoms whose ids are 0")
    edits: Edits = {}
    for name, section in file.sections.items():
        if name == "Masses" or name.endswith(("Coeffs", "Labels")) or not section.rows.texts:
            continue
        if name not in _ON_ATOMS:
            raise ValueError(f"cannot delete atoms, since the section {name!r:.40} may name them")
        keyword, columns = _ON_ATOMS[name]
        is_gone = np.isin(section.rows.integers(columns), gone).any(axis=1)
        edits |= dict.fromkeys(np.array(section.rows.lines)[is_gone].tolist())
        if is_gone.all():  # LAMMPS refuses an empty section
            edits |= dict.fromkeys(range(section.line, section.rows.lines[-1]))
        if is_gone.any() and keyword in file.header:
            [line] = file.header[keyword].lines
            edits[line] = with_words(file.lines[line - 1], 0, [str((~is_gone).sum())])
            if name != "Atoms":
                notes.append(f"{is_gone.sum():,} of the {keyword} went with the deleted atoms")
    notes.append("the other atoms keep their ids, which now may have gaps")
    return edits


def new_data(change: Change) -> list[str]:
    require_cell(change.after, "a LAMMPS data file")
    symbols, (box, positions) = symbols_of(change.after), new_box(change.after)
    types = {symbol: number for number, symbol in enumerate(sorted(set(symbols)), start=1)}
    lines = [f"{change.after.formula()}, written by bumpcheck, units = metal"]
    lines += [*change.comment_lines("# "), ""]
    lines += [f"{len(symbols)} atoms", f"{len(types)} atom types", ""]
    lines += [f"{row_of(edge)} {key}" for key, edge in zip(EDGES, box.edges, strict=True)]
    if box.is_tilted:
        lines.append(f"{row_of(box.tilts)} {TILTS}")
    lines += ["", "Masses", ""]
    lines += [f"{number} {weight_of(symbol):.6g} # {symbol}" for symbol, number in types.items()]

    carried = carried_columns(change)
    lines += ["", f"Atoms # {_STYLES[tuple(carried)]}", ""]
    columns = [
        [str(number) for number in range(1, len(symbols) + 1)],
        carried.get("mol"),
        [str(types[symbol]) for symbol in symbols],
        carried.get("q"),
        [row_of(position) for position in positions],
    ]
    return lines + [" ".join(row) for row in zip(*filter(None, columns), strict=True)]
