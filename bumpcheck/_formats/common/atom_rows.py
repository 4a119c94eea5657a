"""Files that give each atom a line, with a name and three coordinates."""

from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache
from itertools import starmap
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._chemistry.elements import NUMBERS, SYMBOLS
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.atom_names import NameReader, letters_of, two_readings
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.name_geometry import NamedAtoms
from bumpcheck._formats.common.tokens import DUMMY, element_named, some, with_words
from bumpcheck._kernels.reading.atom_lines import in_order_of

DUMMIES = "the dummy sites"
DUMMIES_STAY = f"{DUMMIES} are kept, but do not follow the atoms"

_ORGANIC = ("H", "C", "N", "O", "P", "S")  # force fields add letters to these: OW, HW1


class AtomRows(NamedTuple):
    """As the file lists them, with its dummy sites."""

    names: tuple[str, ...]  # the distinct ones
    kinds: NDArray[np.intp]  # for each row, an index into names
    positions: NDArray[np.float64]


class _Meaning(NamedTuple):
    species: tuple[str, ...]
    kinds: NDArray[np.intp]  # for each name; -1 for a dummy
    has_dummies: bool
    has_labels: bool
    notes: tuple[str, ...]


def atom_rows_of(names: Sequence[str], positions: Sequence[Sequence[float]]) -> AtomRows:
    places: dict[str, int] = {}
    kinds = np.array([places.setdefault(name, len(places)) for name in names], dtype=np.intp)
    return AtomRows(tuple(places), kinds, np.array(positions, dtype=float).reshape(-1, 3))


def sites_of(rows: AtomRows, cell: NDArray[np.float64], pbc: NDArray[np.bool_]) -> Sites:
    plain = in_order_of(NUMBERS, rows.names, rows.kinds)
    if plain is not None and rows.names:  # symbols of elements, as in most files
        return Sites(rows.positions, cell, pbc, plain[1], plain[0])
    meaning = _meaning_of(rows, cell[pbc])
    if not meaning.species:
        raise ValueError("no atoms in the structure")
    kinds = meaning.kinds[rows.kinds]
    sites = Sites(rows.positions, cell, pbc, kinds, meaning.species, notes=meaning.notes)
    if meaning.has_labels:
        sites.labels = [rows.names[kind] for kind in rows.kinds.tolist()]
    if meaning.has_dummies:
        sites = sites.select(np.flatnonzero(kinds >= 0))
        sites.notes += (note_on_dummies(len(kinds) - len(sites)),)
    return sites


def real_rows(rows: AtomRows) -> NDArray[np.intp]:
    is_real = np.array([element_named(name) != DUMMY for name in rows.names], dtype=bool)
    return np.flatnonzero(is_real[rows.kinds])


def note_on_dummies(count: int) -> str:
    return f"skipped {counted(count, 'dummy site')}"


def _meaning_of(rows: AtomRows, lattice: NDArray[np.float64]) -> _Meaning:
    names = rows.names
    settled, doubts = _settled_by_neighbours(rows, lattice)
    elements = [settled.get(name) or _element_of(name) for name in names]
    species = sorted(set(elements) - {DUMMY}, key=SYMBOLS.index)
    kinds = [-1 if element == DUMMY else species.index(element) for element in elements]
    has_labels, guesses = False, []
    for name, element in zip(names, elements, strict=True):
        if name == element or element == DUMMY or name.isdigit():
            continue
        has_labels |= name.capitalize() != element
        if not name.startswith(element) or name[len(element) :][:1].isalpha():
            guesses.append(f"{name} as {element}")
    notes = (f"read {some(guesses)}", *doubts) if guesses else tuple(doubts)
    return _Meaning(tuple(species), np.array(kinds, np.intp), DUMMY in elements, has_labels, notes)


def _settled_by_neighbours(
    rows: AtomRows, lattice: NDArray[np.float64]
) -> tuple[dict[str, str], list[str]]:
    """The elements of names such as HO and NA, with a note on those that stay in doubt."""
    is_force_field = any(element_named(name) is None for name in rows.names)
    distinct = set(map(letters_of, rows.names))
    has_doubtful = any(two_readings(letters) and not letters.istitle() for letters in distinct)
    if not (is_force_field or (has_doubtful and "C" in distinct)):
        return {}, []
    names = [rows.names[kind] for kind in rows.kinds.tolist()]
    all_letters = list(map(letters_of, names))
    atoms_by_letters: dict[str, list[int]] = defaultdict(list)
    for atom, letters in enumerate(all_letters):
        if not letters.istitle() and element_named(names[atom]) != DUMMY:
            atoms_by_letters[letters].append(atom)
    reader = NameReader(names, NamedAtoms(all_letters, rows.positions, lattice))
    if not (is_force_field or any(starmap(reader.are_plainly_light, atoms_by_letters.items()))):
        return {}, []  # they are symbols in capitals
    prefixed = reader.prefixed(atoms_by_letters)
    elements: dict[str, str] = {}
    for letters, atoms in atoms_by_letters.items():
        if letters in prefixed:
            elements |= {names[atom]: prefixed[letters] for atom in atoms}
        elif two_readings(letters):
            for element, members in reader.settled(letters, atoms):
                elements |= {names[atom]: element for atom in members}
    return elements, reader.notes


@lru_cache(maxsize=4096)
def _element_of(name: str) -> str:
    element = element_named(name)
    if element is None and name.startswith(_ORGANIC):
        return name[0]
    if element is None:
        raise ValueError(f"the atom name {name!r:.40} tells no element")
    return element


def with_numbers(line: str, start: int, numbers: NDArray[np.float64]) -> str:
    return with_words(line, start, [f"{number:z.10f}" for number in numbers])


def rewritten_rows(
    lines: Sequence[str], x_at: int, rows: AtomRows, change: Change, is_fractional: bool = False
) -> list[str | None]:
    """The lines of the rows after a repair; None for those that it deleted."""
    real, positions = real_rows(rows), rows.positions.copy()
    if change.has_new_cell:
        positions = positions @ strain_of(change)  # dummy sites follow the cell
    positions[real[change.kept]] = change.after.positions
    before = rows.positions
    if is_fractional:
        before = before @ np.linalg.inv(change.original.sites.cell)
        positions = positions @ np.linalg.inv(change.after.cell)
    new: list[str | None] = list(lines)
    for row in np.flatnonzero((abs(positions - before) > 1e-10).any(axis=1)).tolist():
        new[row] = with_numbers(lines[row], x_at, positions[row])
    for row in np.delete(real, change.kept).tolist():
        new[row] = None
    if len(real) < len(lines):
        change.notes.append(DUMMIES_STAY)
    return new


def strain_of(change: Change) -> NDArray[np.float64]:
    """What takes a position, as a row, from the old cell to the new."""
    old = change.original.sites.cell
    return np.eye(3) + np.linalg.pinv(old) @ (change.after.cell - old)


def joined(lines: Sequence[str], edits: dict[int, str | None]) -> str:
    """The text with lines replaced by their index; None deletes one."""
    edited = (edits.get(index, line) for index, line in enumerate(lines))
    return "\n".join(line for line in edited if line is not None)
