"""The cell and the atoms of an input."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.input_rows import BOHR, InputRow
from bumpcheck._formats.common.tokens import element_named, some, to_float
from bumpcheck._formats.common.unit_cell import blocked_along, numbered, plain_sites
from bumpcheck._formats.espresso.lattices import cosine_places, lattice_vectors
from bumpcheck._formats.espresso.syntax import Card, Input
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._symmetry.cells import cell_of

UNITS = {"angstrom": 1.0, "bohr": BOHR}
_EXTRAS = {
    "ATOMIC_SPECIES": "pseudopotentials",
    "K_POINTS": "k-points",
    "ATOMIC_VELOCITIES": "velocities",
}
_STRUCTURAL = ("ATOMIC_POSITIONS", "CELL_PARAMETERS")


class Lattice(NamedTuple):
    cell: NDArray[np.float64]
    unit: float  # of its card, in Å
    alat: float  # in Å; 0 if it is the length of the first vector


def read_lattice(given: Input, notes: list[str]) -> Lattice:
    if not given.numbers("ibrav"):
        raise ValueError("&SYSTEM does not give ibrav")
    ibrav, card = given.number("ibrav"), given.cards.get("CELL_PARAMETERS")
    celldm, a = given.numbers("celldm"), given.number("a")
    alat = celldm.get(1, 0) * BOHR
    if alat and a:
        notes.append("both celldm and A are given, which pw.x refuses: took celldm")
    elif a:
        alat, celldm = a, {2: given.number("b") / a, 3: given.number("c") / a}
        celldm |= {place: given.number(name) for name, place in cosine_places(int(ibrav)).items()}
    if not ibrav:
        if card is None:
            raise ValueError("ibrav = 0 needs a CELL_PARAMETERS card")
        return _listed_lattice(card, alat, notes)
    if card is not None:
        raise card.header.error(f"the cell is given twice, since ibrav is {ibrav:g} and not 0")
    if not 0 < alat < 1e9:
        raise ValueError(f"ibrav = {ibrav:g} needs a positive celldm(1) or A")
    if ibrav == -13:
        notes.append("took the axes that ibrav = -13 has had since Quantum ESPRESSO 6.5")
    return Lattice(cell_of(alat * lattice_vectors(ibrav, celldm)), alat, alat)


def _listed_lattice(card: Card, alat: float, notes: list[str]) -> Lattice:
    name, _, printed = (part.strip() for part in card.option.partition("="))
    if name in ("", "cubic", "hexagonal"):  # old versions named the symmetry here
        name = "alat" if alat else "bohr"
        notes.append(f"CELL_PARAMETERS names no unit: took {name}, as pw.x does")
    if name == "alat" and printed:  # as the output of pw.x has it
        stated = to_float(printed, card.header.line) * BOHR
        if alat and abs(stated - alat) > 1e-4:
            notes.append("CELL_PARAMETERS and &SYSTEM differ on alat: took that of &SYSTEM")
        alat = alat or stated
    if name != "alat" and name not in UNITS:
        raise card.header.error("the unit must be alat, bohr or angstrom")
    if (name == "alat" or alat) and not 0 < alat < 1e9:
        raise card.header.error("alat needs a positive celldm(1) or A")
    if name != "alat" and alat:
        notes.append(f"the cell is in {name}, so celldm(1) or A does not scale it")
    if len(card.rows) < 3:
        raise card.header.error("three vectors must follow")
    unit = UNITS.get(name, alat)
    return Lattice(cell_of(unit * np.array([row.vector() for row in card.rows[:3]])), unit, alat)


def position_axes(card: Card, cell: NDArray[np.float64], alat: float) -> NDArray[np.float64]:
    """What the three coordinates of an atom multiply."""
    if card.option == "crystal":
        return cell
    if card.option in ("alat", ""):
        return np.eye(3) * (alat or np.linalg.norm(cell[0]))
    if card.option not in UNITS:
        raise card.header.error("the unit must be alat, bohr, angstrom or crystal")
    return np.eye(3) * UNITS[card.option]


def read_structure(given: Input, max_atoms: int) -> StoredStructure:
    card = given.cards.get("ATOMIC_POSITIONS")
    if card is None:
        raise ValueError("no atoms: there is no ATOMIC_POSITIONS card")
    if card.option == "crystal_sg" or given.number("space_group"):
        raise ValueError(
            "atoms given by space_group and crystal_sg are not expanded; "
            "list every atom of the cell, or give the structure as a CIF"
        )
    notes: list[str] = []
    lattice = read_lattice(given, notes)
    rows = _atom_rows(given, card, max_atoms, notes)
    if not card.option:
        notes.append("ATOMIC_POSITIONS names no unit: took alat, as pw.x does")
    axes = position_axes(card, lattice.cell, lattice.alat)
    positions = np.array([row.vector(1) for row in rows]) @ axes
    labels = [row.words[0] for row in rows]
    sites = plain_sites(positions, elements_of(rows, notes), lattice.cell, True)
    sites.notes = tuple(notes)

    cards = [_EXTRAS.get(name, name) for name in given.cards if name not in _STRUCTURAL]
    has_own_labels = not set(labels) <= set(sites.species)
    return StoredStructure(
        sites,
        blocked_along([_fixed_axes(row) for row in rows], np.eye(3)),
        name="0",
        types=numbered(labels)[1],
        columns=_magnetisation(given, labels),
        extras=("the settings of pw.x", *cards, *(["species labels"] if has_own_labels else [])),
    )


def _atom_rows(given: Input, card: Card, max_atoms: int, notes: list[str]) -> list[InputRow]:
    nat = given.number("nat")
    if nat < 1 or nat % 1:
        raise ValueError("no atoms: &SYSTEM must give nat, a whole number above 0")
    if nat > len(card.rows):
        raise card.header.error(f"nat is {nat:.12g}, but the card lists {len(card.rows):,}")
    if nat > max_atoms:
        raise too_many_atoms(max_atoms)
    n_ignored = sum(len(row.words) >= 4 for row in card.rows[int(nat) :])
    if n_ignored:
        notes.append(f"nat is {nat:.0f}: ignored {counted(n_ignored, 'further row')} of positions")
    return card.rows[: int(nat)]


def elements_of(rows: list[InputRow], notes: list[str]) -> list[str]:
    elements, guesses = {}, []
    for label, row in {row.words[0]: row for row in rows}.items():
        element = element_named(label) if label[0].isalpha() else None
        if not element and label[0].isalpha():
            element = element_named(label[:2]) or element_named(label[0])
            guesses.append(f"{label} as {element}")
        if not element:
            raise row.error("the label names no element")
        elements[label] = element
    if guesses:
        notes.append(f"read {some(guesses)}")
    return [elements[row.words[0]] for row in rows]


def _fixed_axes(row: InputRow) -> list[bool]:
    """The if_pos flags act on Cartesian components, whatever the unit of the positions."""
    flags = [word.strip("{}") for word in row.words[4:] if word.strip("{}")] or ["1"] * 3
    if len(flags) != 3 or not set(flags) <= {"0", "1"}:
        raise row.error("only three flags, each 0 or 1, may follow the coordinates")
    return [flag == "0" for flag in flags]


def _magnetisation(given: Input, labels: list[str]) -> dict[str, NDArray[np.float64]]:
    """In the column where ASE puts it."""
    values, card = given.numbers("starting_magnetization"), given.cards.get("ATOMIC_SPECIES")
    if card is None or not values:
        return {}
    by_label = {row.words[0]: values.get(place, 0.0) for place, row in enumerate(card.rows, 1)}
    return {"initial_magmoms": np.array([by_label.get(label, 0.0) for label in labels])}
