"""The records that make a crystal of the atoms: CRYST1, SCALEn and MTRIXn."""

import re
from collections.abc import Mapping
from contextlib import suppress
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.tokens import to_floats
from bumpcheck._formats.pdb.frames import RecordLine
from bumpcheck._symmetry.cells import cell_from_parameters, cell_of, parameters_of
from bumpcheck._symmetry.groups import settings_named

_NUMBER = re.compile(r"[-+]?\d*\.?\d+(?:[eE][-+]?\d+)?|[^\s-]+")
_CELL_COLUMNS = ((6, 15), (15, 24), (24, 33), (33, 40), (40, 47), (47, 54))


class FileAxes(NamedTuple):
    """From the file's axes to those with a along x and b in the xy plane."""

    rotation: NDArray[np.float64] = np.eye(3)
    shift: NDArray[np.float64] = np.zeros(3)

    def to_cell(self, positions: NDArray[np.float64]) -> NDArray[np.float64]:
        return positions @ self.rotation + self.shift

    def to_file(self, positions: NDArray[np.float64]) -> NDArray[np.float64]:
        return (positions - self.shift) @ self.rotation.T


def read_cell(line: RecordLine | None, notes: list[str]) -> NDArray[np.float64] | None:
    if line is None:
        notes.append("no cell: read as a molecule")
        return None
    parameters = to_floats(split_cryst1(line.text)[0], 6, line.number)
    if parameters[:3] in ([1, 1, 1], [0, 0, 0]):
        notes.append(f"the {parameters[0]:g} Å cell is a placeholder: read as a molecule")
        return None
    return cell_of(cell_from_parameters(parameters))  # which refuses a flat one


def split_cryst1(text: str) -> tuple[list[str], str]:
    """The six parameters, and the space group."""
    fields = [text[start:end] for start, end in _CELL_COLUMNS]
    if all(re.fullmatch(r" *\d+\.\d+", field) for field in fields) and not text[54:55].strip():
        name = text[55:70] if re.search(r"[a-z:/]", text[66:70]) else text[55:66]
        return [field.strip() for field in fields], name.strip()
    words = text[6:].split(maxsplit=6)
    name = re.split(r"\s\s", "".join(words[6:]))[0]
    return words[:6], name


def read_settings(
    line: RecordLine, cell: NDArray[np.float64], notes: list[str]
) -> list[gemmi.SpaceGroup]:
    """Two if the name leaves the origin open."""
    name = split_cryst1(line.text)[1]
    if not name:
        notes.append("no space group given: assumed P 1")
    name = re.sub(r"^P ?1-$", "P -1", name or "P 1")  # as older entries have it
    with suppress(ValueError):
        return settings_named(name, cell)
    group = gemmi.find_spacegroup_by_name(name) if name.isascii() and name[0].isalpha() else None
    if group is None:
        raise ValueError(f"line {line.number}: unknown space group {name!r:.40}")
    return [group]


def read_placement(
    records: Mapping[str, RecordLine], cell: NDArray[np.float64], notes: list[str]
) -> FileAxes:
    """SCALE has too few digits for a large cell, so it gives only the axes and the origin."""
    if not any(name.startswith("SCALE") for name in records):
        return FileAxes()
    scale = _matrix(records, "SCALE", "")
    left, stretches, right = np.linalg.svd(scale[:, :3].T @ cell)
    if abs(stretches - 1).max() > 0.01:
        notes.append("ignored SCALE, which does not fit the cell")
        return FileAxes()
    rotation = left @ right
    is_turned = abs(rotation - np.eye(3)).max() > 1e-3
    return FileAxes(rotation if is_turned else np.eye(3), scale[:, 3] @ cell)


def operators_to_apply(records: Mapping[str, RecordLine]) -> list[NDArray[np.float64]]:
    """The MTRIX operators whose copies the file does not list."""
    serials = {name[6:]: line for name, line in records.items() if name.startswith("MTRIX")}
    operators = []
    for serial, line in serials.items():
        if _NUMBER.findall(line.text[10:72])[4:5] != ["1"]:
            operator = _matrix(records, "MTRIX", serial)
            if abs(operator[:, :3] @ operator[:, :3].T - np.eye(3)).max() > 0.05:
                raise ValueError(f"line {line.number}: the MTRIX operator is not a rotation")
            operators.append(operator)
    return operators


def _matrix(records: Mapping[str, RecordLine], record: str, serial: str) -> NDArray[np.float64]:
    rows = []
    for axis in "123":
        line = records.get(record + axis + serial)
        if line is None:
            raise ValueError(f"the record {record}{axis} {serial}".rstrip() + " is missing")
        rows.append(to_floats(_NUMBER.findall(line.text[10:72]), 4, line.number))
        if max(map(abs, rows[-1])) > 1e6:
            raise ValueError(f"line {line.number}: the numbers of {record} are too large")
    return np.array(rows)


def cell_columns(cell: NDArray[np.float64]) -> tuple[str, NDArray[np.float64]]:
    """CRYST1 up to its space group, and the cell that those digits stand for."""
    a, b, c, alpha, beta, gamma = parameters_of(cell)
    text = f"CRYST1{a:9.3f}{b:9.3f}{c:9.3f}{alpha:7.2f}{beta:7.2f}{gamma:7.2f}"
    if len(text) > 54:
        raise ValueError("the cell is too large for a PDB file; try .cif or .extxyz")
    return text, cell_from_parameters([float(text[start:end]) for start, end in _CELL_COLUMNS])


def scale_records(cell: NDArray[np.float64], placement: FileAxes) -> dict[str, str]:
    inverse = np.linalg.inv(cell)
    matrix = np.column_stack([(placement.rotation @ inverse).T, placement.shift @ inverse])
    return {
        f"SCALE{axis}": f"SCALE{axis}    {x:10.6f}{y:10.6f}{z:10.6f}     {shift:10.5f}"
        for axis, (x, y, z, shift) in enumerate((matrix.round(6) + 0.0).tolist(), 1)
    }
