"""One data block to the atoms of its unit cell."""

import math
from contextlib import suppress
from dataclasses import replace
from functools import lru_cache, partial

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._chemistry.elements import split_species
from bumpcheck._chemistry.potential import default_potential
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.block import DataBlock, list_items, to_numbers
from bumpcheck._formats.cif.outline import rows_by_model
from bumpcheck._formats.cif.rows import Rows
from bumpcheck._formats.cif.split import BlockText
from bumpcheck._formats.cif.statements import CifStatements
from bumpcheck._formats.cif.symmetry import read_symmetry
from bumpcheck._formats.cif.syntax import repaired
from bumpcheck._formats.common.unit_cell import IDENTITY, ListedAtoms, expanded_sites
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._symmetry.cells import cell_from_parameters
from bumpcheck._symmetry.groups import fits

_LARGE = 2**20  # bytes: a smaller block is parsed before its atoms are counted
_SHORTEST_ROW = 8
_LENGTHS = ("_cell.length_a", "_cell.length_b", "_cell.length_c")
_ANGLES = ("_cell.angle_alpha", "_cell.angle_beta", "_cell.angle_gamma")
_PRESSURES = ("_diffrn.ambient_pressure", "_cell_measurement.pressure")


def read_block(text: BlockText, max_atoms: int) -> Sites:
    return read_with_rows(text, max_atoms)[0]


def read_with_rows(text: BlockText, max_atoms: int) -> tuple[Sites, Rows]:
    _refuse_too_many_rows(text, max_atoms)
    if text.is_cif2:
        return _read(text, max_atoms, mends=True)
    try:
        return _read(text, max_atoms, mends=False)
    except LimitError:
        raise
    except ValueError:
        pass  # leaving the handler frees what the first attempt had built
    sites, rows = _read(text, max_atoms, mends=True)
    return replace(sites, notes=(*sites.notes, "mended quoting or stray characters")), rows


def _refuse_too_many_rows(text: BlockText, max_atoms: int) -> None:
    """Parsing takes many times the memory of the text, so a large block is counted first."""
    if len(text.body) > max(_LARGE, _SHORTEST_ROW * max_atoms):
        count = rows_by_model if text.model is None else _rows_of_shared_block
        models = count(text.body)
        if (models.total() if text.model is None else models[text.model]) > max_atoms:
            raise too_many_atoms(max_atoms)


def _parsed(body: str, line: int, is_cif2: bool, mends: bool) -> DataBlock:
    return DataBlock(repaired(body, is_cif2) if mends else body, line)


# The models of one block come in turn, and would each go through all of its text.
_shared_block = lru_cache(maxsize=1)(_parsed)
_rows_of_shared_block = lru_cache(maxsize=1)(rows_by_model)


def _read(text: BlockText, max_atoms: int, mends: bool) -> tuple[Sites, Rows]:
    if text.model is None:
        block = _parsed(text.body, text.line, text.is_cif2, mends)
    else:
        block = _shared_block(text.body, text.line, text.is_cif2, mends).of_model(text.model)
    notes = list(text.notes)
    rows = Rows(block, notes, max_atoms)
    cell = _read_cell(block, rows.is_cartesian, notes)
    if cell is None:
        notes.append("no cell: read as a molecule")
        sites = _expanded(rows, rows.coordinates, IDENTITY, np.eye(3), max_atoms)
        return replace(sites, pbc=np.zeros(3, dtype=bool), notes=tuple(notes)), rows

    fractions = rows.coordinates
    if rows.is_cartesian:
        fractions = _fractions_of(rows.coordinates, block, cell, notes)
    settings = {
        name: _expanded(rows, fractions, operators, cell, max_atoms)
        for name, operators in read_symmetry(block, cell, notes).items()
    }
    name = next(iter(settings))
    if len(settings) > 1:
        name = min(settings, key=lambda name: _implausibility(settings[name], rows))
        notes.append(f"no origin given: {name} suits the sites best")
    sites = settings[name]
    assert sites.listing is not None
    if not fits(sites.listing.operators, cell):
        notes.append("the symmetry does not fit the cell, so one of them is wrong")
    sites.notes, sites.pressure = tuple(notes), _read_pressure(block)
    if text.model is None:
        sites.statements = CifStatements(
            text.name, partial(_parsed, text.body, text.line, text.is_cif2, mends), block
        )
    return sites, rows


def _read_cell(block: DataBlock, is_optional: bool, notes: list[str]) -> NDArray[np.float64] | None:
    lengths = [block.number(tag) for tag in _LENGTHS]
    # The Protein Data Bank gives a 1 Å cell to what is not a crystal.
    if is_optional and (all(map(math.isnan, lengths)) or lengths in ([1, 1, 1], [0, 0, 0])):
        return None
    angles = [block.number(tag) for tag in _ANGLES]
    for tag, value in zip(_LENGTHS + _ANGLES, lengths + angles, strict=True):
        if math.isnan(value):
            if tag in _LENGTHS or "?" in block.raw(tag):
                raise ValueError(f"no cell: {tag.replace('.', '_')} is missing or unknown")
            notes.append(f"no {tag.replace('.', '_')}: assumed 90°")
    return cell_from_parameters(lengths + [90 if math.isnan(a) else a for a in angles])


def _read_pressure(block: DataBlock) -> float | None:
    """In GPa. One that is no number is no reason to refuse the structure."""
    for tag in _PRESSURES:
        with suppress(ValueError):
            kilopascals = block.number(tag)
            if kilopascals > 0:
                return kilopascals / 1e6
    return None


def _fractions_of(
    positions: NDArray[np.float64], block: DataBlock, cell: NDArray[np.float64], notes: list[str]
) -> NDArray[np.float64]:
    for kind in "fract", "Cartn":
        transform = _read_transform(block, kind)
        if transform is not None:
            matrix, shift = transform
            axes = np.linalg.inv(matrix) if kind == "fract" else matrix
            if abs(axes.T @ axes - cell @ cell.T).max() > 0.01 * abs(cell).max() ** 2:
                raise ValueError(f"the {kind} transformation matrix does not fit the cell")
            if kind == "fract":
                return positions @ matrix.T + shift
            return (positions - shift) @ np.linalg.inv(matrix).T
    notes.append("Cartesian coordinates: assumed a along x and b in the xy plane")
    return positions @ np.linalg.inv(cell)


def _read_transform(
    block: DataBlock, kind: str
) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    for entry, shift in (
        ("tran_matrix_{}{}", "tran_vector_{}"),
        ("transform.mat_{}{}", "transform.vec_{}"),
        ("transf_matrix[{}][{}]", "transf_vector[{}]"),
    ):
        prefix = f"_atom_sites{'_' if '.' in entry else '.'}{kind}_"
        matrix = np.array(
            [[block.number(prefix + entry.format(i, j)) for j in "123"] for i in "123"]
        )
        if np.isfinite(matrix).all() and abs(np.linalg.det(matrix)) > 1e-30:
            return matrix, np.nan_to_num([block.number(prefix + shift.format(i)) for i in "123"])
    tag = f"_atom_sites_{kind}_transform."
    entries = to_numbers(list_items(block.text(tag + "matrix")), tag + "matrix")
    if not entries:
        return None
    entries += to_numbers(list_items(block.text(tag + "vector")), tag + "vector") or [0, 0, 0]
    if len(entries) != 12 or not abs(np.linalg.det(np.reshape(entries[:9], (3, 3)))) > 1e-30:
        raise ValueError(f"{tag}matrix and its vector are not a transformation")
    return np.reshape(entries[:9], (3, 3)), np.nan_to_num(entries[9:])


def _expanded(
    rows: Rows,
    fractions: NDArray[np.float64],
    operators: NDArray[np.float64],
    cell: NDArray[np.float64],
    max_atoms: int,
) -> Sites:
    atoms = ListedAtoms(
        rows.located_labels(),
        rows.species,
        rows.kinds,
        fractions,
        rows.rounding,
        rows.occupancies,
        rows.assemblies,
        rows.groups,
        rows.uncertainties,
    )
    return expanded_sites(atoms, operators, cell, max_atoms)


def _implausibility(sites: Sites, rows: Rows) -> tuple[float, ...]:
    """What speaks against a choice of origin, the strongest evidence first."""
    assert sites.listing is not None
    stated = rows.column("symmetry_multiplicity", "site_symmetry_multiplicity")
    found = np.bincount(sites.listing.rows)
    miscounted = sum(text != str(count) for text, count in zip(stated, found, strict=False))

    amounts = dict.fromkeys(rows.elements.formula, 0.0)
    for name, amount in zip(
        sites.species, np.bincount(sites.kinds, sites.occupancies), strict=True
    ):
        element = split_species(name)[0]
        amounts[element] = amounts.get(element, 0) + amount
    ratios = [
        amounts[e] / n for e, n in rows.elements.formula.items() if e != "H" and n and amounts[e]
    ]
    is_off_formula = bool(ratios) and max(ratios) > 1.1 * min(ratios)

    energy = PairSearch(default_potential(), threads=1).energy(sites)
    return miscounted, is_off_formula, round(energy / len(sites), 6), len(sites)
