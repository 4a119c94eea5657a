"""A cell file with its atoms moved or dropped, and all else as it was."""

import numpy as np

from bumpcheck._formats.castep.constraints import atom_named, ions_of, read_constraints, renumber
from bumpcheck._formats.castep.structure import (
    lattice_block,
    listed_ions,
    position_axes,
    positions_block,
)
from bumpcheck._formats.castep.symmetry import has_symmetry
from bumpcheck._formats.castep.syntax import CellFile
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.input_rows import Edits, vector_text
from bumpcheck._formats.common.stale_results import lost
from bumpcheck._symmetry.cells import cell_from_parameters, parameters_of

_SYMMETRY_TOLERANCE = 0.01  # Å, CASTEP's default
_ROW_AN_ATOM = ["IONIC_VELOCITIES"] + [
    f"POSITIONS_{kind}_{stage}" for kind in ("FRAC", "ABS") for stage in ("INTERMEDIATE", "PRODUCT")
]
_WITH_ION_NUMBERS = ("HUBBARD_U", "HUBBARD_ALPHA")
_WITH_DIRECTIONS = ("POSITIONS_ABS", "IONIC_CONSTRAINTS", "IONIC_VELOCITIES", "SYMMETRY_OPS")


def rewritten(given: CellFile, changes: list[Change]) -> str:
    [change] = changes
    edits, after = Edits(given.text), change.after
    rows, axes = positions_block(given).data, position_axes(given, after.cell)
    coordinates = after.positions @ np.linalg.inv(axes)
    edits.set_vectors([rows[atom] for atom in change.kept], 1, coordinates, abs(axes).max())
    if change.has_new_cell:
        _set_cell(given, change, edits)
    if change.has_fewer_atoms:
        _drop_atoms(given, change, edits)
    operations = given.block("SYMMETRY_OPS")
    if operations and not has_symmetry(after, operations, _SYMMETRY_TOLERANCE):
        edits.set_lines(operations.header, operations.footer, [])
        change.notes.append(lost("SYMMETRY_OPS", "since the repaired atoms lack that symmetry"))
    unheeded = _unheeded(given, change)
    if unheeded:
        change.notes.append(f"kept {', '.join(unheeded)}, which the repair did not heed")
    return edits.result()


def _set_cell(given: CellFile, change: Change, edits: Edits) -> None:
    block, cell = lattice_block(given), change.after.cell
    unit, parameters = block.length_unit(), parameters_of(cell)
    is_turned = not np.allclose(cell_from_parameters(parameters), cell, rtol=0, atol=1e-7)
    if given.block("LATTICE_CART"):
        edits.set_vectors(block.data, 0, cell / unit, unit)
    elif is_turned and any(map(given.block, _WITH_DIRECTIONS)):
        lines = ["%BLOCK LATTICE_CART", *map(vector_text, cell), "%ENDBLOCK LATTICE_CART"]
        edits.set_lines(block.header, block.footer, lines)
        change.notes.append("the new cell is in LATTICE_CART, since LATTICE_ABC would turn it")
    else:
        edits.set_vectors(block.data[:1], 0, np.array([parameters[:3]]) / unit, unit)
        edits.set_vectors(block.data[1:], 0, np.array([parameters[3:]]), 1.0)


def _drop_atoms(given: CellFile, change: Change, edits: Edits) -> None:
    if given.block("NONLINEAR_CONSTRAINTS"):
        raise ValueError("cannot drop atoms, since NONLINEAR_CONSTRAINTS names atoms by number")
    ions, kept = listed_ions(given), change.kept.tolist()
    for block in [positions_block(given), *filter(None, map(given.block, _ROW_AN_ATOM))]:
        if len(block.data) != len(ions):
            raise block.header.error("the block needs a row for each atom")
        edits.keep_only(block.data, change.kept)

    new_ions = dict(zip(kept, ions_of([ions[atom][0] for atom in kept]), strict=True))
    constraints = read_constraints(given.block("IONIC_CONSTRAINTS"), ions)
    renumber(constraints, new_ions, edits, change.notes)
    atoms = {ion: atom for atom, ion in enumerate(ions)}
    for block in filter(None, map(given.block, _WITH_ION_NUMBERS)):
        for row in block.data:
            if len(row.words) < 2 or not row.words[1].isdigit():
                continue
            atom = atom_named(row, 0, atoms)
            if atom in new_ions:
                edits.set_words(row, {1: str(new_ions[atom][1])})
            else:
                edits.drop(row)
    gone = {name for name, _ in ions} - {name for name, _ in new_ions.values()}
    if gone:
        change.notes.append(f"no {', '.join(sorted(gone))} is left; other blocks may still name it")


def _unheeded(given: CellFile, change: Change) -> list[str]:
    names = []
    if change.is_moved.any():
        if given.is_set("FIX_ALL_IONS"):
            names.append("FIX_ALL_IONS")
        if given.block("NONLINEAR_CONSTRAINTS"):
            names.append("NONLINEAR_CONSTRAINTS")
        if read_constraints(given.block("IONIC_CONSTRAINTS"), listed_ions(given)).has_joint_ones:
            names.append("the constraints between atoms")
    if change.has_new_cell and given.block("CELL_CONSTRAINTS"):
        names.append("CELL_CONSTRAINTS")
    return names
