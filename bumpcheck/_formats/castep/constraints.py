"""IONIC_CONSTRAINTS, which name an atom by its species and its number within that species."""

import re
from collections import Counter, defaultdict
from collections.abc import Mapping, Sequence
from typing import NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.castep.syntax import CellBlock, species_of
from bumpcheck._formats.common.input_rows import Edits, InputRow
from bumpcheck._formats.common.tokens import to_float

Ion: TypeAlias = tuple[str, int]

_SHORT_FORM = re.compile(r"\s*(?:un)?fix\b", re.IGNORECASE)
_SHORT_WORD = re.compile(r"((?:un)?fix)\b\s*:?|([a-z][\w:]*)\s*(\{[^{}]*\}|\d+)?|[^\s,]", re.I)


class Term(NamedTuple):
    row: InputRow
    atom: int
    direction: list[float]


class IonicConstraints(NamedTuple):
    linear: list[list[Term]]  # the terms of each sum to zero
    fixed: set[int]  # the atoms that "fix:" names
    short_rows: list[InputRow]

    @property
    def has_joint_ones(self) -> bool:
        return not all(map(_is_on_one_atom, self.linear))

    def blocked(self, n_atoms: int) -> NDArray[np.float64] | None:
        """For `StoredStructure.blocked`, from the constraints on single atoms."""
        closed = np.zeros((n_atoms, 3, 3))
        closed[list(self.fixed)] = np.eye(3)
        for terms in filter(_is_on_one_atom, self.linear):
            direction = np.sum([term.direction for term in terms], axis=0)
            direction /= max(float(np.linalg.norm(direction)), 1e-30)
            closed[terms[0].atom] += np.outer(direction, direction)
        return np.linalg.pinv(closed, rtol=1e-10) @ closed if closed.any() else None


def ions_of(species: Sequence[str]) -> list[Ion]:
    counts: Counter[str] = Counter()
    ions = []
    for name in species:
        counts[name] += 1
        ions.append((name, counts[name]))
    return ions


def atom_named(row: InputRow, first: int, atoms: Mapping[Ion, int]) -> int:
    """By the species and the number that are the row's words from `first` on."""
    name, number = row.words[first : first + 2]
    ion = (species_of(name) or "", int(to_float(number, row.line)))
    if ion not in atoms:
        raise row.error("there is no such atom")
    return atoms[ion]


def read_constraints(block: CellBlock | None, ions: Sequence[Ion]) -> IonicConstraints:
    atoms = {ion: atom for atom, ion in enumerate(ions)}
    linear, short_rows = defaultdict(list), []
    for row in block.rows if block else []:
        if _SHORT_FORM.match(row.text):
            short_rows.append(row)
        elif len(row.words) == 6:
            term = Term(row, atom_named(row, 1, atoms), row.vector(3))
            linear[to_float(row.words[0], row.line)].append(term)
        else:
            raise row.error("expected a number, a species, an atom's number and a direction")
    return IonicConstraints(list(linear.values()), _fixed_atoms(short_rows, ions), short_rows)


def renumber(
    constraints: IonicConstraints, new_ions: Mapping[int, Ion], edits: Edits, notes: list[str]
) -> None:
    """`new_ions` has the new name of each atom that is kept, by its old place."""
    number = 0
    for terms in constraints.linear:
        if all(term.atom in new_ions for term in terms):
            number += 1
            for term in terms:
                edits.set_words(term.row, {0: str(number), 2: str(new_ions[term.atom][1])})
            continue
        for term in terms:
            edits.drop(term.row)
    n_dropped = len(constraints.linear) - number
    if n_dropped:
        notes.append(f"{n_dropped:,} of the IONIC_CONSTRAINTS went with their atoms")
    if constraints.short_rows:
        first, *others = constraints.short_rows
        fixed = [new_ions[atom] for atom in sorted(constraints.fixed) if atom in new_ions]
        edits.set_lines(first, first, [f"fix: {name} {number}" for name, number in fixed])
        for row in others:
            edits.drop(row)


def _is_on_one_atom(terms: list[Term]) -> bool:
    return len({term.atom for term in terms}) == 1


def _fixed_atoms(rows: list[InputRow], ions: Sequence[Ion]) -> set[int]:
    """From lines such as "fix: C{1,5-10} N" and "fix: all unfix: H"."""
    by_species = defaultdict(list)
    for atom, (name, _) in enumerate(ions):
        by_species[name].append(atom)
        by_species["all"].append(atom)
    fixed: set[int] = set()
    for row in rows:
        is_fixing = True
        for verb, name, numbers in _SHORT_WORD.findall(row.text):
            if verb:
                is_fixing = verb.lower() == "fix"
                continue
            atoms = by_species.get(species_of(name) or name.lower())
            if atoms is None:
                raise row.error("expected all, or a species of this cell")
            chosen = _chosen(atoms, numbers, row) if numbers else atoms
            if is_fixing:
                fixed.update(chosen)
            else:
                fixed.difference_update(chosen)
    return fixed


def _chosen(atoms: list[int], numbers: str, row: InputRow) -> list[int]:
    chosen = []
    for part in numbers.strip("{}").split(","):
        ends = [int(to_float(end.strip(), row.line)) for end in part.split("-", 1)]
        if not 1 <= ends[0] <= ends[-1] <= len(atoms):
            raise row.error("there is no such atom")
        chosen += atoms[ends[0] - 1 : ends[-1]]
    return chosen
