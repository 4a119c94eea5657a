"""A frame as sites."""

import json
import re
from contextlib import suppress
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.ase_atoms import explained
from bumpcheck._formats.common.atom_rows import AtomRows, atom_rows_of, real_rows, sites_of
from bumpcheck._formats.common.tokens import element_named, to_float, to_floats
from bumpcheck._formats.via_ase.objects import sites_of_atoms
from bumpcheck._formats.xyz import comment
from bumpcheck._formats.xyz.comment import Layout
from bumpcheck._formats.xyz.frames import XyzFrame
from bumpcheck._kernels.reading.atom_lines import read_atoms

_MENTIONS_CELL = re.compile(
    r"(?i)(\b(cell|unitcell|box)|lattice|\babc\b)\D{0,20}\d[\d.]*[\s,]+-?\d"
)
_OCCUPANCY_COLUMNS = ("occupancy", "spacegroup_kinds", "tags", "atomtypes")


class ParsedFrame(NamedTuple):
    frame: XyzFrame
    keys: dict[str, str]
    layout: Layout
    rows: AtomRows
    sites: Sites


def parse(frame: XyzFrame, elements: tuple[str, ...]) -> ParsedFrame:
    """`elements` stand for the types 1, 2, ... if the frame has those in place of names."""
    keys = comment.keys_of(frame.comment)
    layout = comment.layout_of(keys.get("Properties", comment.PLAIN_COLUMNS))
    rows = _rows(frame, layout)
    notes: list[str] = []
    if rows.names and rows.names[0].isdigit() and layout.names not in ("Z", "numbers"):
        rows = _with_types_named(rows, frame, layout, elements, notes)
    cell, pbc = _cell(frame, keys, notes)
    parsed = ParsedFrame(frame, keys, layout, rows, sites_of(rows, cell, pbc))

    if "Properties" not in keys and len(frame.rows.partition("\n")[0].split()) > 4:
        notes.append("the columns after the fourth have no names, and were not read")
    if frame.is_before_prose:
        notes.append("the text after the last frame was not read")
    if layout.names != "species" and "species" in layout.columns:
        _refuse_other_species(parsed)
    if "occupancy" in layout.columns or "_JSON" in keys.get("occupancy", ""):
        parsed = parsed._replace(sites=_with_occupancies(parsed))
    parsed.sites.notes += tuple(notes)
    return parsed


def column_values(parsed: ParsedFrame, names: list[str]) -> dict[str, NDArray[Any]]:
    """For the atoms, without the dummy sites."""
    lines, first = parsed.frame.rows.split("\n"), parsed.frame.line + 2
    table = {first + row: lines[row].split() for row in real_rows(parsed.rows).tolist()}
    found = {}
    for name in names:
        kind, start, width = parsed.layout.columns[name]
        values = _values(
            {line: words[start : start + width] for line, words in table.items()}, kind
        )
        found[name] = values[:, 0] if width == 1 else values
    return found


def _values(table: dict[int, list[str]], kind: str) -> NDArray[Any]:
    if kind == "R":
        with suppress(ValueError):  # the slow way knows Fortran's exponents, and names the line
            return np.array(list(table.values()), dtype=float)
    return np.array([[_value(word, kind, line) for word in words] for line, words in table.items()])


def _value(word: str, kind: str, line: int) -> Any:
    try:
        if kind == "R":
            return float(word.lower().replace("d", "e"))
        if kind == "I":
            return np.int64(word)
        return comment.flag_of(word) if kind == "L" else word
    except (ValueError, OverflowError):
        raise ValueError(f"line {line}: {word!r:.40} is not of its column's type, {kind}") from None


def _rows(frame: XyzFrame, layout: Layout) -> AtomRows:
    name_at, x_at = layout.columns[layout.names].start, layout.columns[layout.positions].start
    plain = read_atoms(frame.rows, frame.n_rows, name_at, x_at, layout.width)
    if plain is not None:
        return AtomRows(*plain)
    names, positions = [], []
    lines = frame.rows.split("\n")
    lines += [""] * (frame.n_rows - len(lines))
    for number, line in enumerate(lines, frame.line + 2):
        words = line.split()
        if len(words) < layout.width:
            raise ValueError(f"line {number}: expected {layout.width} columns, not {line!r:.60}")
        names.append(words[name_at])
        positions.append([to_float(word, number) for word in words[x_at : x_at + 3]])
    return atom_rows_of(names, positions)


def _with_types_named(
    rows: AtomRows, frame: XyzFrame, layout: Layout, elements: tuple[str, ...], notes: list[str]
) -> AtomRows:
    """Numbers are atomic numbers, unless something shows that they are a simulation's types."""
    given = {str(number): element for number, element in enumerate(elements, 1)}
    if all(name in given for name in rows.names):
        notes.append(f"read the types 1, 2, ... as {', '.join(elements)}")
        named = atom_rows_of([given[name] for name in rows.names], [])
        return AtomRows(named.names, named.kinds[rows.kinds], rows.positions)
    is_from_lammps = frame.comment.lstrip().startswith("Atoms. Timestep")
    counts_up = set(rows.names) == {str(number + 1) for number in range(len(rows.names))}
    if is_from_lammps or layout.names.lower() == "type" or (counts_up and len(rows.names) > 1):
        raise ValueError(
            "the atoms have numbered types and no elements; name one for each type, "
            "as in --elements Na,Cl"
        )
    notes.append("read the numbers that name the atoms as atomic numbers")
    return rows


def _cell(
    frame: XyzFrame, keys: dict[str, str], notes: list[str]
) -> tuple[NDArray[np.float64], NDArray[np.bool_]]:
    if "Lattice" in keys and not frame.vectors:
        cell = comment.cell_of(keys["Lattice"], frame.line + 1)
        return cell, comment.pbc_of(keys.get("pbc", "T")).copy()
    cell = np.zeros((3, 3))
    for axis, line in enumerate(frame.vectors):
        number, words = frame.line + 2 + frame.n_rows + axis, line.split()
        if words[0] != f"VEC{axis + 1}":
            raise ValueError(f"line {number}: expected VEC{axis + 1}, not {words[0]!r:.40}")
        cell[axis] = to_floats(words[1:], 3, number)
    if not frame.vectors:
        if comment.pbc_of(keys.get("pbc", "F")).any():
            raise ValueError(f"line {frame.line + 1}: pbc is set, but there is no Lattice")
        if _MENTIONS_CELL.search(frame.comment[:1000]):
            notes.append('read as not periodic: the comment gives no cell as Lattice="..."')
    return cell, np.arange(3) < len(frame.vectors)


def _refuse_other_species(parsed: ParsedFrame) -> None:
    sites = parsed.sites
    for atom, name in enumerate(column_values(parsed, ["species"])["species"].tolist()):
        element = sites.species[sites.kinds[atom]]
        if name == element_named(str(name)) and name != element:
            raise ValueError(f"atom {atom} is {name} by its species, but {element} by its Z")


def _with_occupancies(parsed: ParsedFrame) -> Sites:
    """They are ASE's convention, and so mean what they do in its Atoms."""
    from ase import Atoms

    sites = parsed.sites
    symbols = [sites.species[kind] for kind in sites.kinds]
    atoms = Atoms(symbols, sites.positions, cell=sites.cell, pbc=sites.pbc)
    names = [name for name in _OCCUPANCY_COLUMNS if name in parsed.layout.columns]
    atoms.arrays.update(column_values(parsed, names))
    table = comment.unquoted(parsed.keys.get("occupancy", ""))
    if table.startswith("_JSON"):
        atoms.info["occupancy"] = explained(lambda: json.loads(table[5:]), "read the occupancies")
    shared = sites_of_atoms(atoms)
    shared.labels, shared.notes = sites.labels, sites.notes + shared.notes
    return shared
