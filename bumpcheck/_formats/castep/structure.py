"""The cell and the atoms of a cell file."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._formats.castep.constraints import Ion, ions_of, read_constraints
from bumpcheck._formats.castep.symmetry import has_symmetry
from bumpcheck._formats.castep.syntax import CellBlock, CellFile, key_of, species_of
from bumpcheck._formats.common.arithmetic import evaluate
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.input_rows import InputRow
from bumpcheck._formats.common.tokens import element_named, some
from bumpcheck._formats.common.unit_cell import numbered, plain_sites
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._symmetry.cells import cell_from_parameters, cell_of

_LOOSE_SYMMETRY = 0.1  # Å
_STRUCTURAL = ("LATTICECART", "LATTICEABC", "POSITIONSABS", "POSITIONSFRAC", "IONICCONSTRAINTS")
_NUMBER = r"[-+.\d][^\s,()]*"
_MIXTURE = re.compile(rf"\bmixture[\s:=(]*\d+[\s,]+({_NUMBER})", re.IGNORECASE)
_SPIN = re.compile(rf"\b(?:spin|magmom)[\s:=(]*((?:{_NUMBER}[\s,]*){{1,3}})", re.IGNORECASE)
_LABEL = re.compile(r"\blabel[\s:=]+\S+", re.IGNORECASE)


class CellAtom(NamedTuple):
    species: str
    element: str
    weight: float
    spin: list[float]  # none, one or three numbers


def lattice_block(given: CellFile) -> CellBlock:
    block = given.block("LATTICE_CART") or given.block("LATTICE_ABC")
    if block is None:
        raise ValueError("no cell: there is no LATTICE_CART or LATTICE_ABC block")
    return block


def positions_block(given: CellFile) -> CellBlock:
    block = given.block("POSITIONS_ABS") or given.block("POSITIONS_FRAC")
    if block is None or not block.data:
        raise ValueError("no atoms: no POSITIONS_FRAC or POSITIONS_ABS block lists any")
    return block


def position_axes(given: CellFile, cell: NDArray[np.float64]) -> NDArray[np.float64]:
    """What the three coordinates of an atom multiply."""
    unit = positions_block(given).length_unit()
    return np.eye(3) * unit if given.block("POSITIONS_ABS") else cell


def listed_ions(given: CellFile) -> list[Ion]:
    return ions_of([_atom(row).species for row in positions_block(given).data])


def read_structure(given: CellFile, max_atoms: int) -> StoredStructure:
    rows, cell = positions_block(given).data, _cell(given)
    if len(rows) > max_atoms:
        raise too_many_atoms(max_atoms)
    atoms = [_atom(row) for row in rows]
    positions = np.array([row.vector(1) for row in rows]) @ position_axes(given, cell)
    sites = plain_sites(positions, [atom.element for atom in atoms], cell, True)
    weights = np.array([atom.weight for atom in atoms])
    sites.occupancies = weights if (weights < 1).any() else None

    notes = _notes_on_blocks(given)
    if not weights.all():
        notes.append(f"{counted(int((weights == 0).sum()), 'atom')} of weight 0 cannot bump")
    operations = given.block("SYMMETRY_OPS")
    if operations and not has_symmetry(sites, operations, _LOOSE_SYMMETRY):
        notes.append("the atoms lack the symmetry of SYMMETRY_OPS, which was not used to add any")
    sites.notes = tuple(notes)

    ions = ions_of([atom.species for atom in atoms])
    constraints = read_constraints(given.block("IONIC_CONSTRAINTS"), ions)
    extras = _extras(given, atoms)
    if constraints.has_joint_ones:
        extras.append("constraints between atoms")
    return StoredStructure(
        sites,
        constraints.blocked(len(atoms)),
        name="0",
        types=numbered([f"{atom.species} {atom.spin}" for atom in atoms])[1],
        columns=_spins(atoms),
        extras=tuple(extras),
    )


def _cell(given: CellFile) -> NDArray[np.float64]:
    block = lattice_block(given)
    unit, is_cartesian = block.length_unit(), given.block("LATTICE_CART") is not None
    numbers = [evaluate(word, row.line) for row in block.data for word in row.words]
    shape = [3, 3, 3] if is_cartesian else [3, 3]
    if [len(row.words) for row in block.data] != shape:
        raise block.header.error(f"{len(shape)} lines of three numbers must follow")
    if is_cartesian:
        return cell_of(np.reshape([unit * number for number in numbers], (3, 3)))
    return cell_of(cell_from_parameters([unit * length for length in numbers[:3]] + numbers[3:]))


def _atom(row: InputRow) -> CellAtom:
    word = row.words[0]
    species, element = species_of(word), element_named(word.partition(":")[0])
    if not species or not element:
        raise row.error("the species names no element")
    rest = _LABEL.sub("", " ".join(row.words[4:]))
    mixture, spin = _MIXTURE.search(rest), _SPIN.search(rest)
    weight = evaluate(mixture[1], row.line) if mixture else 1.0
    if not 0 <= weight <= 1 or (mixture is None and "mixture" in rest.lower()):
        raise row.error("a mixture is written MIXTURE:( 1 0.5 ), with a weight from 0 to 1")
    components = [evaluate(each, row.line) for each in spin[1].split()] if spin else []
    if len(components) == 2:
        raise row.error("a spin is one number or three")
    return CellAtom(species, element, weight, components)


def _spins(atoms: list[CellAtom]) -> dict[str, NDArray[np.float64]]:
    width = max(len(atom.spin) for atom in atoms)
    if not width:
        return {}
    spins = np.array([([0.0] * 3 + atom.spin)[-width:] for atom in atoms])  # a lone one is along z
    return {"initial_magmoms": spins[:, 0] if width == 1 else spins}


def _notes_on_blocks(given: CellFile) -> list[str]:
    notes = []
    for taken, other in ("LATTICE_CART", "LATTICE_ABC"), ("POSITIONS_ABS", "POSITIONS_FRAC"):
        if given.block(taken) and given.block(other):
            notes.append(f"both {taken} and {other} are given, which CASTEP refuses: took {taken}")
    if given.block("POSITIONS_ABS") and not given.block("LATTICE_CART"):
        notes.append("LATTICE_ABC gives no orientation: took a along x and b in the xy plane")
    further = [
        _name_of(block)
        for name, block in given.blocks.items()
        if name.startswith("POSITIONS") and name not in _STRUCTURAL
    ]
    if further:
        notes.append(f"did not check {some(further)}")
    return notes


def _extras(given: CellFile, atoms: list[CellAtom]) -> list[str]:
    names = [_name_of(block) for name, block in given.blocks.items() if name not in _STRUCTURAL]
    names += [keyword.name for keyword in given.keywords.values()]
    extras = ["k-points" if key_of(name).startswith("KPOINT") else name for name in names]
    if any(atom.species != atom.element for atom in atoms):
        extras.append("species labels")
    if any(_LABEL.search(row.text) for row in positions_block(given).data):
        extras.append("atom labels")
    return list(dict.fromkeys(extras))


def _name_of(block: CellBlock) -> str:
    return block.header.words[-1].upper()
