"""Reading of data files."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._formats.lammps.atom_types import AtomType, elements_of
from bumpcheck._formats.lammps.atoms import original_of, rows_of_atoms
from bumpcheck._formats.lammps.box import SimulationBox, box_from, unit_length
from bumpcheck._formats.lammps.sections import DataFile, split_data
from bumpcheck._formats.lammps.styles import columns_of
from bumpcheck._io.limits import Limits, too_many_atoms
from bumpcheck._io.streams import Source

EDGES, TILTS = ("xlo xhi", "ylo yhi", "zlo zhi"), "xy xz yz"
VECTORS = ("avec", "bvec", "cvec", "abc origin")

_MOST_TYPES = 10**5
_HELD_COLUMNS = ("id", "mol", "type", "q", "x", "y", "z", "ix", "iy", "iz")


class Data(NamedTuple):
    file: DataFile
    box: SimulationBox
    unit: float
    columns: list[str]  # of the Atoms section
    images: NDArray[np.intp]  # for each row
    types: list[str]  # for each row, its number
    order: NDArray[np.intp]  # for each atom, its row
    sites: Sites  # by id, and unwrapped


def read_data(source: Source, limits: Limits) -> Data:
    file = split_data(source.whole_text(limits))
    rows, n_atoms = file.rows("Atoms"), file.count_of("atoms")
    if not rows.texts:
        raise ValueError("no atoms: the file has no section Atoms, or an empty one")
    if len(rows.texts) != n_atoms:
        raise ValueError(f"the header counts {n_atoms:,} atoms, but {len(rows.texts):,} are listed")
    if n_atoms > limits.max_atoms:
        raise too_many_atoms(limits.max_atoms)
    box, (unit, notes) = _read_box(file), unit_length(file.units)
    known, style = _read_types(file), source.hints.atom_style or file.sections["Atoms"].comment
    columns, style_notes = columns_of(rows, style, known, "Bonds" in file.sections)

    words = rows.words(columns.index("type"))
    rows.require([word in known for word in words], "the header has no such atom type")
    types = [known[word].name for word in words]
    used = [known[name] for name in sorted(set(types), key=int)]
    elements, element_notes = elements_of(used, source.hints.elements)
    by_type = {each.name: element for each, element in zip(used, elements, strict=True)}

    order, dummy_notes = rows_of_atoms(rows, columns, [by_type[name] for name in types])
    x = columns.index("x")
    images = np.zeros((n_atoms, 3), dtype=np.intp)
    if "ix" in columns:
        images = rows.integers(range(len(columns) - 3, len(columns)))
    positions = (rows.floats(range(x, x + 3)) + images @ box.cell) * unit
    names = [by_type[types[row]] for row in order.tolist()]
    sites = plain_sites(positions[order], names, box.cell * unit, True)
    notes += ("the box was taken to be periodic", *style_notes, *element_notes, *dummy_notes)
    return Data(file, box, unit, columns, images, types, order, replace(sites, notes=notes))


def _read_box(file: DataFile) -> SimulationBox:
    header, is_general = file.header, "avec" in file.header
    missing = [key for key in (VECTORS[:3] if is_general else EDGES) if key not in header]
    if missing:
        raise ValueError(f"the header gives no {missing[0]!r}, so the box is unknown")

    def vector(key: str) -> NDArray[np.float64]:
        return header[key].floats(range(3))[0] if key in header else np.zeros(3)

    if is_general:
        return SimulationBox(
            np.array([vector(key) for key in VECTORS[:3]]), vector(VECTORS[3]), True
        )
    edges = np.vstack([header[key].floats(range(2)) for key in EDGES])
    for key, (low, high) in zip(EDGES, edges, strict=True):
        header[key].require([low < high], "the box has no length")
    return box_from(edges, vector(TILTS))


def _read_types(file: DataFile) -> dict[str, AtomType]:
    """By number, and by label too."""
    n_types = file.count_of("atom types")
    if not 0 < n_types <= _MOST_TYPES:
        raise ValueError(f"the header must count from 1 to {_MOST_TYPES:,} atom types")
    rows = file.rows("Atom Type Labels")
    labels = dict(zip(rows.words(0), rows.words(1), strict=True))
    rows, masses, comments = file.rows("Masses"), {}, {}
    for name, [mass], line in zip(rows.words(0), rows.floats([1]), rows.lines, strict=True):
        masses[name] = float(mass)
        comments[name] = file.lines[line - 1].partition("#")[2].strip()
    types = {}
    for name in map(str, range(1, n_types + 1)):
        label = labels.get(name, "")
        mass = masses.get(name, masses.get(label))
        types[name] = types[label or name] = AtomType(name, label or comments.get(name, ""), mass)
    return types


def data_original(data: Data) -> StoredStructure:
    rows = data.file.rows("Atoms")
    original = original_of("0", data.sites, rows, data.order, data.columns, data.types)
    extras = [name for name in data.columns if name not in _HELD_COLUMNS]
    for name in data.file.sections:
        if name not in ("Atoms", "Masses"):
            extras.append("the force field" if name.endswith("Coeffs") else name.lower())
    original.extras += tuple(dict.fromkeys(extras))
    return original
