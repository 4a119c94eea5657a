"""A PDB file's own text, with what a repair changed."""

import string
from bisect import bisect
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.asymmetric_unit import Listed, atoms_to_list
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.stale_results import lost
from bumpcheck._formats.pdb.crystal import cell_columns, scale_records, split_cryst1
from bumpcheck._formats.pdb.frames import record_of
from bumpcheck._formats.pdb.records import AtomRecord, coordinate_columns, from_hybrid_36, hybrid_36
from bumpcheck._formats.pdb.structure import PdbModel

Lines = dict[int, list[str]]  # what now stands at each line number

_OF_THE_ATOM_ABOVE = ("ANISOU", "SIGATM", "SIGUIJ")
_CHAINS = string.ascii_uppercase + string.ascii_lowercase + string.digits
_MEASURES = ("LINK", "SSBOND", "CISPEP", "REMARK   3", "REMARK 500")


def rewritten(text: str, models: list[PdbModel], changes: list[Change]) -> str:
    source = text.split("\n")
    lines = {number: [line] for number, line in enumerate(source, 1)}
    deleted: list[set[str]] = []
    in_force: list[str] = []
    previous_end, has_new_rows = 0, False
    for model, change in zip(models, changes, strict=True):
        records = {name: line.text for name, line in model.frame.crystal.items()}
        deleted.append(set())
        if not change.is_empty:
            positions = _update_crystal(records, model, change)
            deleted[-1] = _update_atoms(lines, model, change, positions)
            has_new_rows |= bool(deleted[-1]) or not change.keeps_symmetry or any(model.copies)
        _place_crystal(lines, model, records, in_force, previous_end)
        in_force, previous_end = list(records.values()), model.frame.atoms[-1].number

    starts = [model.frame.start for model in models]
    is_in_p1 = not all(change.keeps_symmetry for change in changes)
    for number, line in enumerate(source, 1):
        if line.startswith("CONECT"):
            lines[number] = _connections(line, deleted[max(bisect(starts, number) - 1, 0)])
        elif has_new_rows and line.startswith("MASTER"):
            lines[number] = []
            _note(changes, lost("MASTER", "whose counts no longer hold"))
        elif is_in_p1 and line.startswith("REMARK 290"):
            lines[number] = []
            _note(changes, lost("REMARK 290", "whose operators no longer hold"))
        elif line.startswith(_MEASURES):
            _note(changes, "the header's distances and figures are those from before the repair")
    return "\n".join(line for group in lines.values() for line in group)


def _note(changes: list[Change], note: str) -> None:
    notes = next((change for change in changes if not change.is_empty), changes[0]).notes
    if note not in notes:
        notes.append(note)


def _update_crystal(
    records: dict[str, str], model: PdbModel, change: Change
) -> NDArray[np.float64]:
    """Returns the atoms' positions on the file's axes."""
    positions = change.after.positions
    if change.has_new_cell or not change.keeps_symmetry:
        old = records["CRYST1"]
        columns, cell = cell_columns(change.after.cell)
        name = split_cryst1(old)[1] if change.keeps_symmetry else "P 1"
        rest = old[66:] if old[66:70].strip().isdigit() else ""
        records["CRYST1"] = f"{columns} {name:<11}{rest}"
        positions = positions @ np.linalg.inv(change.after.cell) @ cell
        if change.has_new_cell and "SCALE1" in records:
            records.update(scale_records(cell, model.placement))
    if any(model.copies):
        for name, text in records.items():
            if name.startswith("MTRIX"):
                records[name] = f"{text[:59]:<59}1{text[60:]}"
        change.notes.append("the copies that MTRIX stood for are now listed")
    return model.placement.to_file(positions)


def _place_crystal(
    lines: Lines, model: PdbModel, records: dict[str, str], in_force: list[str], after: int
) -> None:
    """A model that shared the records of an earlier one gets its own if they now differ."""
    given = model.frame.crystal
    own = {name: line.number for name, line in given.items() if line.number > after}
    if len(own) == len(given):
        for name, number in own.items():
            lines[number] = [records[name]]
    elif list(records.values()) != in_force:
        lines.update({number: [] for number in own.values()})
        lines[model.frame.start][:0] = records.values()


def _update_atoms(
    lines: Lines, model: PdbModel, change: Change, positions: NDArray[np.float64]
) -> set[str]:
    """Returns the serial numbers that are gone."""
    is_moved = change.is_moved | change.has_new_cell
    left, copies = {}, []
    for entry in atoms_to_list(change, change.keeps_symmetry):
        atom = model.atoms[entry.row]
        if entry.operation or model.copies[entry.row]:
            copies.append(entry)
            continue
        left[atom.line.number] = atom.serial
        if is_moved[entry.atom] or not change.keeps_symmetry:
            lines[atom.line.number] = [_line(atom, entry, change, positions)]

    end = model.frame.atoms[-1].number
    while _has_record(lines, end + 1, (*_OF_THE_ATOM_ABOVE, "TER")):
        end += 1
    gone = {atom.line.number: atom.serial for atom in model.atoms if atom.line.number not in left}
    for number in gone:
        lines[number] = []
        while _has_record(lines, number + 1, _OF_THE_ATOM_ABOVE):
            number += 1
            lines[number] = []
    lines[end] += _copied_lines(model, change, copies, positions)
    return set(gone.values()) - set(left.values())


def _has_record(lines: Lines, number: int, records: tuple[str, ...]) -> bool:
    return any(record_of(line) in records for line in lines.get(number, []))


def _line(atom: AtomRecord, entry: Listed, change: Change, positions: NDArray[np.float64]) -> str:
    head, tail = atom.line.text[: atom.span[0]], atom.line.text[atom.span[1] :]
    shares = change.after.occupancies
    share = 1 if shares is None else shares[entry.atom]
    if atom.span[1] - atom.span[0] != 24:  # the numbers were set apart by spaces
        return head + "".join(f" {value:10.5f}" for value in positions[entry.atom]) + tail
    if not change.keeps_symmetry and 0 < atom.occupancy < share:  # it was on a special position
        tail = f"{share:6.2f}{tail[6:]}"
    return head + coordinate_columns(positions[entry.atom]) + tail


def _copied_lines(
    model: PdbModel, change: Change, copies: list[Listed], positions: NDArray[np.float64]
) -> Iterator[str]:
    """Each copy of a chain gets a new letter while there are any, and then a segment number."""
    if not copies:
        return
    change.notes.append("symmetry copies are listed as new chains, without ANISOU or CONECT")
    used = {atom.chain for atom in model.atoms}
    free = [letter for letter in _CHAINS if letter not in used]
    serial = max(from_hybrid_36(atom.serial, 5) for atom in model.atoms) + 1  # TER may have that
    chains: dict[tuple[int, int, str], int] = {}
    for entry in copies:
        atom, serial = model.atoms[entry.row], serial + 1
        key = entry.operation, model.copies[entry.row], atom.chain
        chain = chains.setdefault(key, len(chains))
        line = _line(atom, entry, change, positions)
        record = "HETATM" if line.startswith("HETATM") else "ATOM  "
        line = record + hybrid_36(serial, 5) + line[6 + max(len(atom.serial), 5) :]
        if chain < len(free):
            line = line[:21] + free[chain] + line[22:]
        elif atom.span == (30, 54):
            line = f"{line[:72]:<72}{hybrid_36(chain, 4)}{line[76:]}"
        yield line


def _connections(line: str, deleted: set[str]) -> list[str]:
    fields = [line[start : start + 5] for start in range(6, len(line.rstrip()), 5)]
    left = [field for field in fields if field.strip() not in deleted]
    if left == fields:
        return [line]
    return ["CONECT" + "".join(left)] if len(left) > 1 and left[0] == fields[0] else []
