"""One SHELX structure to the atoms of its unit cell."""

import re
from collections import defaultdict
from itertools import compress, takewhile
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.block import rounding_of
from bumpcheck._formats.common.asymmetric_unit import listed_rows, site_orders
from bumpcheck._formats.common.tokens import element_named, some, to_float, to_floats
from bumpcheck._formats.common.unit_cell import ListedAtoms, expanded_sites, numbered, plain_sites
from bumpcheck._formats.shelx.atoms import AtomLine, decoded, looks_like_atom, read_atoms
from bumpcheck._formats.shelx.instructions import Instruction, StructureText, instructions_in
from bumpcheck._formats.shelx.symmetry import read_operators
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._symmetry.cells import cell_from_parameters, cell_of
from bumpcheck._symmetry.groups import fits

# TITL name pressure volume energy spin |spin| [atoms] (group) n - copies
AIRSS_TITLE = re.compile(r"TITL(?: \S+){6,8} \(\S*\)(?: n - \S+)?", re.IGNORECASE)
_OF_A_REFINEMENT = ("UNIT", "FVAR", "HKLF", "ZERR")
_LEAST = 0.9e-5  # SHELX writes five decimals
_FULL = 0.998  # 0.02083 is meant as a 48th


class ShelxModel(NamedTuple):
    block: StructureText
    found: dict[str, list[Instruction]]  # by keyword, up to END
    atoms: list[AtomLine]  # for each row
    fractions: NDArray[np.float64]  # for each row, as the file gives them
    sites: Sites
    is_plain: bool  # as AIRSS, ASE and pymatgen write it: no number is coded
    is_airss: bool  # the occupancies take no account of special positions


def read_sites(block: StructureText, max_atoms: int) -> Sites:
    return read_model(block, max_atoms).sites


def read_model(block: StructureText, max_atoms: int) -> ShelxModel:
    notes: list[str] = []
    instructions = list(instructions_in(block))
    is_refinement = any(each.keyword in _OF_A_REFINEMENT for each in instructions)
    if not is_refinement:  # only SHELX itself takes an indented line for a comment
        instructions = [
            each._replace(is_indented=False) if each.keyword or looks_like_atom(each) else each
            for each in instructions
        ]
    found = _by_keyword(instructions)
    cell = _read_cell(found["CELL"])
    operators = read_operators(found["LATT"], found["SYMM"], notes)
    if not fits(operators, cell):
        notes.append("the symmetry does not fit the cell, so one of them is wrong")
    atoms = read_atoms(instructions, notes)
    if len(atoms) > max_atoms:
        raise too_many_atoms(max_atoms)
    is_plain = not is_refinement and all(abs(atom.factor) < 5 for atom in atoms)
    is_airss = is_plain and any(AIRSS_TITLE.match(" ".join(t.words)) for t in found["TITL"])

    values = _values(atoms, found["FVAR"], is_plain)
    elements = _elements(atoms, found["SFAC"], is_plain, notes)
    is_real = _are_real(atoms, elements, values, notes)
    atoms, elements = list(compress(atoms, is_real)), list(compress(elements, is_real))
    fractions, factors = values[is_real, :3], values[is_real, 3]
    sites = _sites(atoms, elements, fractions, operators, cell, max_atoms)
    shares = factors[listed_rows(sites)] * (1 if is_airss else site_orders(sites))
    overfull = [atoms[row].name for row in np.unique(listed_rows(sites)[shares > 1.02])]
    if overfull:
        notes.append(f"occupancy above 1 taken as 1: {some(overfull)}")
    if (shares < _FULL).any():
        sites.occupancies = np.where(shares < _FULL, shares.round(8), 1)
    sites.notes = tuple(notes)
    return ShelxModel(block, found, atoms, fractions, sites, is_plain, is_airss)


def _by_keyword(instructions: list[Instruction]) -> dict[str, list[Instruction]]:
    found = defaultdict(list)
    for instruction in instructions:
        if not instruction.is_indented:
            found[instruction.keyword].append(instruction)
            if instruction.keyword == "END":
                break
    return found


def _read_cell(cells: list[Instruction]) -> NDArray[np.float64]:
    if not cells:
        raise ValueError("no structure: there is no CELL instruction")
    if len(cells) > 1:
        raise ValueError(f"line {cells[1].line}: a second CELL in one structure")
    _wavelength, *parameters = to_floats(cells[0].words[1:], 7, cells[0].line)
    return cell_of(cell_from_parameters(parameters))  # which refuses a flat one


def _values(atoms: list[AtomLine], fvars: list[Instruction], is_plain: bool) -> NDArray[np.float64]:
    """For each atom: x, y, z and the site occupation factor."""
    variables = [to_float(word, fvar.line) for fvar in fvars for word in fvar.words[1:]]
    table = np.empty((len(atoms), 4))
    for row, atom in zip(table, atoms, strict=True):
        line, values = atom.instruction.line, [*atom.codes, atom.factor]
        row[:] = values if is_plain else [decoded(code, variables, line) for code in values]
        row[:3] = atom.context.sign * row[:3] + atom.context.shift
        if not abs(row).max() < 1e6:
            raise ValueError(f"line {line}: the numbers of {atom.name!r:.40} are too large")
    return table


def scattering_types(sfacs: list[Instruction]) -> list[str]:
    """An SFAC names several elements, or one that its scattering factors follow."""
    return [
        word
        for sfac in sfacs
        for word in takewhile(lambda word: word[0] not in "+-.0123456789", sfac.words[1:])
    ]


def _elements(
    atoms: list[AtomLine], sfacs: list[Instruction], is_plain: bool, notes: list[str]
) -> list[str]:
    types, elements, renamed = scattering_types(sfacs), [], []
    for atom in atoms:
        symbol = types[atom.kind - 1] if 1 <= atom.kind <= len(types) else ""
        element = element_named(symbol.lstrip("$"))
        # The programs that write plain files read the name, whatever the number.
        named = element_named(atom.name) if is_plain and atom.name.isalpha() else None
        if named and named != element and atom.name.istitle():
            element = named
            renamed.append(atom.name)
        if element is None:
            raise ValueError(
                f"line {atom.instruction.line}: {atom.name!r:.40} is of type {atom.kind}, "
                + (f"and {symbol!r:.40} is no element" if symbol else "which SFAC does not give")
            )
        elements.append(element)
    if renamed:
        notes.append(f"elements read from names, which SFAC does not match: {some(renamed)}")
    return elements


def _are_real(
    atoms: list[AtomLine], elements: list[str], values: NDArray[np.float64], notes: list[str]
) -> NDArray[np.bool_]:
    if atoms and not values[:, 3].any():
        notes.append("every occupancy is 0: taken as 1")
        values[:, 3] = 1
    is_dummy, is_empty = (
        np.array([not each for each in elements], dtype=bool),
        values[:, 3] < _LEAST,
    )
    for unwanted, reason in (is_dummy, "dummy"), (is_empty & ~is_dummy, "no occupancy"):
        if unwanted.any():
            notes.append(f"skipped {some([a.name for a in compress(atoms, unwanted)])}: {reason}")
    if (is_dummy | is_empty).all():
        raise ValueError("; ".join(["no atoms in the structure", *notes]))
    return ~(is_dummy | is_empty)


def _sites(
    atoms: list[AtomLine],
    elements: list[str],
    fractions: NDArray[np.float64],
    operators: NDArray[np.float64],
    cell: NDArray[np.float64],
    max_atoms: int,
) -> Sites:
    def rounding() -> NDArray[np.float64]:
        return np.array([list(map(rounding_of, atom.instruction.words[2:5])) for atom in atoms])

    labels = ["_".join(filter(None, [atom.name, atom.context.residue])) for atom in atoms]
    parts = np.array([atom.context.part for atom in atoms], dtype=np.intp)
    if len(operators) == 1 and not parts.any():
        sites = plain_sites(fractions @ cell, elements, cell, True)
    else:
        listed = ListedAtoms(labels, *numbered(elements), fractions, rounding)
        if parts.any():
            listed = listed._replace(assemblies=np.zeros_like(parts), groups=parts)
        sites = expanded_sites(listed, operators, cell, max_atoms)
    sites.labels = None if labels == elements else labels
    return sites
