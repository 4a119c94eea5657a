"""Reading of text dumps."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.number_rows import NumberRows, is_number, number_rows_of
from bumpcheck._formats.common.raw_structures import Extent
from bumpcheck._formats.common.tokens import element_named
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._formats.lammps.atom_types import AtomType, elements_of
from bumpcheck._formats.lammps.atoms import original_of, rows_of_atoms
from bumpcheck._formats.lammps.box import SimulationBox, box_from, overhang, unit_length
from bumpcheck._io.limits import Limits, too_many_atoms
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

_UNITS = "ITEM: UNITS"
# What follows x, y and z in the names of columns: s for scaled, and u for unwrapped.
_COORDINATE_KINDS = ("", "s", "u", "su")
_HELD_COLUMNS = {"id", "type", "element", "mass", "mol", "q", "ix", "iy", "iz"}
_HELD_COLUMNS |= {axis + kind for axis in "xyz" for kind in _COORDINATE_KINDS}
_COLUMN_NAMES = {"v" + axis: "velocities" for axis in "xyz"}
_COLUMN_NAMES |= {"f" + axis: "forces" for axis in "xyz"}


class DumpFrame(NamedTuple):
    lines: list[str]  # none if they are past the limit on bytes
    first_line: int
    last_line: int
    units: str | None  # which only the first frame names
    elements: Sequence[str]  # as the user gives them

    @property
    def extent(self) -> Extent:
        header = "" if self.units is None else f"{_UNITS}\n{self.units}\n"
        return Extent(self.first_line, self.last_line, header)


class DumpItem(NamedTuple):
    line: int
    words: list[str]  # after its name
    rows: NumberRows


class Snapshot(NamedTuple):
    frame: DumpFrame
    counter: DumpItem  # of the atoms
    bounds: DumpItem
    atoms: DumpItem
    box: SimulationBox
    unit: float
    order: NDArray[np.intp]  # for each atom, its row
    sites: Sites  # by id


def frames_of(source: Source, limits: Limits) -> Iterator[DumpFrame]:
    lines: list[str] = []
    first, number, size, units, has_atoms, has_step = 1, 0, 0, None, False, False
    with source.text() as text:
        for number, line in enumerate(bounded_lines(text, limits.max_bytes), 1):
            is_step = line.startswith("ITEM: TIMESTEP")
            if (has_atoms and line.startswith("ITEM:")) or (has_step and is_step):
                yield DumpFrame(lines, first, number - 1, units, source.hints.elements)
                lines, first, size, has_atoms, has_step = [], number, 0, False, False
            if lines and lines[-1].startswith(_UNITS):
                units = line.strip()
            has_atoms |= line.startswith("ITEM: ATOMS")
            has_step |= is_step
            lines.append(line)
            size += len(line)
            if size > limits.max_bytes:
                lines.clear()
    if not number:
        raise ValueError("no structure: the file is empty")
    yield DumpFrame(lines, first, number, units, source.hints.elements)


def read_sites(frame: DumpFrame, max_atoms: int) -> Sites:
    return read_snapshot(frame, max_atoms).sites


def read_snapshot(frame: DumpFrame, max_atoms: int) -> Snapshot:
    count = _item(frame, "NUMBER OF ATOMS", 1)
    n_atoms = int(count.rows.integers([0])[0, 0])
    if n_atoms > max_atoms:
        raise too_many_atoms(max_atoms)
    if n_atoms < 1:
        raise ValueError("no atoms in the structure")
    bounds, atoms = _item(frame, "BOX BOUNDS", 3), _item(frame, "ATOMS", n_atoms)
    widths = np.array([len(text.split()) for text in atoms.rows.texts])
    box, (unit, notes) = _read_box(bounds), unit_length(frame.units)
    if not atoms.words:
        atoms = atoms._replace(words=_columns_of_old(atoms, int(widths[0])))
        notes += (f"the columns have no names: took {' '.join(atoms.words)}",)
    atoms.rows.require(widths == len(atoms.words), f"expected {len(atoms.words)} columns")
    flags = [word for word in bounds.words if len(word) == 2 and set(word) <= set("pfsm")]
    if len(flags) != 3:
        flags, notes = ["pp"] * 3, (*notes, "the box was taken to be periodic")

    kinds = coordinate_columns(atoms.words)
    if not kinds:
        raise ValueError(f"line {atoms.line}: no columns x y z, xs ys zs, xu yu zu or xsu ysu zsu")
    positions = positions_in(atoms, next(iter(kinds)), box) * unit
    names, element_notes = _elements(atoms, frame.elements)
    order, dummy_notes = rows_of_atoms(atoms.rows, atoms.words, names)
    pbc = [flag == "pp" for flag in flags]
    sites = plain_sites(positions[order], [names[row] for row in order], box.cell * unit, pbc)
    sites = replace(sites, notes=notes + element_notes + dummy_notes)
    return Snapshot(frame, count, bounds, atoms, box, unit, order, sites)


def _columns_of_old(atoms: DumpItem, width: int) -> list[str]:
    """Early versions named none. Those of the style atom are known, and are usually scaled."""
    if width not in (5, 8) or (width == 8 and (atoms.rows.floats(range(5, 8)) % 1).any()):
        raise ValueError(f"line {atoms.line}: name the columns, as in 'ITEM: ATOMS id type x y z'")
    is_scaled = abs(atoms.rows.floats(range(2, 5)) - 0.5).max() < 1
    coordinates = ["xs", "ys", "zs"] if is_scaled else ["x", "y", "z"]
    return ["id", "type", *coordinates, "ix", "iy", "iz"][:width]


def _item(frame: DumpFrame, name: str, n_rows: int) -> DumpItem:
    lines, title = frame.lines, f"ITEM: {name}"
    start = next((place for place, line in enumerate(lines) if line.startswith(title)), None)
    if start is None:
        raise ValueError(f"line {frame.first_line}: the frame has no {title!r}")
    end = start + 1
    while end < len(lines) and not lines[end].startswith("ITEM:"):
        end += 1
    while not lines[end - 1].strip(" \t\n\x1a"):
        end -= 1
    line, texts = frame.first_line + start, lines[start + 1 : end]
    if len(texts) != n_rows:
        raise ValueError(f"line {line}: {title} has {len(texts):,} rows, and not {n_rows:,}")
    return DumpItem(line, lines[start].removeprefix(title).split(), number_rows_of(texts, line + 1))


def _read_box(bounds: DumpItem) -> SimulationBox:
    if "abc" in bounds.words:
        numbers = bounds.rows.floats(range(4))
        return SimulationBox(numbers[:, :3], numbers[:, 3], True)
    tilts = bounds.rows.floats([2])[:, 0] if "xy" in bounds.words else np.zeros(3)
    edges = bounds.rows.floats(range(2)) - overhang(tilts)
    bounds.rows.require(edges[:, 0] <= edges[:, 1], "the box has no length")
    return box_from(edges, tilts)


def coordinate_columns(names: list[str]) -> dict[str, list[int]]:
    """For each kind of coordinates that is there in full, its three columns."""
    return {
        kind: [names.index(axis + kind) for axis in "xyz"]
        for kind in _COORDINATE_KINDS
        if all(axis + kind in names for axis in "xyz")
    }


def positions_in(atoms: DumpItem, kind: str, box: SimulationBox) -> NDArray[np.float64]:
    """Cartesian, for each row, in the file's unit."""
    numbers = atoms.rows.floats(coordinate_columns(atoms.words)[kind])
    return numbers @ box.cell + box.origin if "s" in kind else numbers


def _column(atoms: DumpItem, *names: str) -> list[str]:
    """The first of these that is there."""
    places = [atoms.words.index(name) for name in names if name in atoms.words]
    return atoms.rows.words(places[0]) if places else []


def _elements(atoms: DumpItem, given: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    n_atoms = len(atoms.rows.texts)
    names = _column(atoms, "type", "typelabel", "element") or ["1"] * n_atoms
    if len(given) > 1 and not {"type", "typelabel", "element"} & set(atoms.words):
        raise ValueError("there is no column of types, so --elements can name only one element")
    labels = _column(atoms, "typelabel") or ["" if is_number(name) else name for name in names]
    if "element" in atoms.words:
        labels = [element_named(word) or word for word in _column(atoms, "element")]
    masses = [None] * n_atoms
    if "mass" in atoms.words:
        masses = atoms.rows.floats([atoms.words.index("mass")])[:, 0].tolist()
    keys = list(zip(names, labels, masses, strict=True))
    types = [AtomType(*key) for key in dict.fromkeys(keys)]
    elements, notes = elements_of(types, given)
    if len(types) > 1 and set(labels) == set(elements) == {"C"} and not given:
        notes += ("every type is named C, as LAMMPS does by default; if wrong, use --elements",)
    by_key: dict[tuple[object, ...], str] = dict(zip(types, elements, strict=True))
    return [by_key[key] for key in keys], notes


def dump_original(name: str, snapshot: Snapshot) -> StoredStructure:
    atoms = snapshot.atoms
    types = _column(atoms, "type")
    original = original_of(name, snapshot.sites, atoms.rows, snapshot.order, atoms.words, types)
    extras = [_COLUMN_NAMES.get(word, word) for word in atoms.words if word not in _HELD_COLUMNS]
    original.extras += tuple(dict.fromkeys(extras))
    return original
