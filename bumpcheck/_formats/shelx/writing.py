"""A new SHELX file."""

import re
import textwrap
from collections import Counter
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.asymmetric_unit import (
    atoms_to_list,
    group_numbers,
    occupants,
    right_handed_fractions,
    site_orders,
)
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.unit_cell import IDENTITY
from bumpcheck._formats.shelx.instructions import KEYWORDS
from bumpcheck._formats.shelx.symmetry import symmetry_lines
from bumpcheck._symmetry.cells import parameters_of

WIDTH = 80  # SHELX reads no further


class AtomNames:
    """Gives each atom a name of its own, of four characters while those last."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {*KEYWORDS, *(name.upper() for name in taken)}
        self._counts: Counter[str] = Counter()

    def new(self, element: str, wanted: str = "") -> str:
        name = wanted if re.fullmatch(r"[A-PR-Za-pr-z][A-Za-z0-9'\"]{0,3}", wanted) else ""
        while not name or name.upper() in self._taken:
            self._counts[element] += 1
            count = self._counts[element]
            name = element + (str(count) if count < 100 else np.base_repr(count + 260, 36))
        self._taken.add(name.upper())
        return name


def cell_words(cell: NDArray[np.float64]) -> list[str]:
    return [f"{value:.6f}" for value in parameters_of(cell)]


def coordinate_word(value: float, cell: NDArray[np.float64], is_plain: bool) -> str:
    digits = 6 if abs(cell).max() < 30 and not is_plain else 8
    if abs(value) > 4.9 and not is_plain:  # it would be taken for a code
        value %= 1
    return f"{round(value, digits) + 0.0:.{digits}f}"


def wrapped(words: Iterable[str]) -> list[str]:
    lines = textwrap.wrap(
        " ".join(words), WIDTH - 2, subsequent_indent="    ", break_on_hyphens=False
    )
    return [f"{line} =" for line in lines[:-1]] + lines[-1:]


def write(path: str, changes: Iterable[Change]) -> None:
    with open(path, "w", encoding="ascii", errors="replace", newline="") as file:
        file.writelines(line + "\n" for change in changes for line in _lines(change))


def _lines(change: Change) -> Iterator[str]:
    """Without symmetry, labels or parts, it is the plain form that ASE and pymatgen read."""
    sites = change.after
    fractions, parts = right_handed_fractions(sites), group_numbers(sites)
    operators, orders = IDENTITY, np.ones(len(sites))
    if sites.listing is not None and change.keeps_symmetry:
        operators, orders = sites.listing.operators, site_orders(sites)
    has_labels = any(sites.label(atom) not in sites.species for atom in range(len(sites)))
    is_plain = len(operators) == 1 and not has_labels and not parts.any()
    amounts = sites.amounts()
    kinds = {element: str(number) for number, element in enumerate(amounts, 1)}
    spins = np.asarray(change.original.columns.get("initial_magmoms", ()))
    has_spins = spins.ndim == 1 and spins.any()

    yield f"TITL {'_'.join((change.original.name or 'structure').split())[:70]}"
    # A sign of equality would continue the line.
    yield from (line.replace("=", ":") for line in change.comment_lines("REM "))
    yield " ".join(["CELL 1.54180", *cell_words(sites.cell)])
    if not is_plain:
        yield "ZERR 1 0 0 0 0 0 0"
    yield from symmetry_lines(operators)
    yield from wrapped(["SFAC", *kinds])
    if not is_plain:
        yield from wrapped(["UNIT", *(f"{amount:.6g}" for amount in amounts.values())])
        yield "FVAR 1.0"
    names, part = AtomNames(), 0
    for atom, _, operation in atoms_to_list(change, change.keeps_symmetry):
        if parts[atom] != part:
            part = parts[atom]
            yield f"PART {part}"
        place = [coordinate_word(value, sites.cell, is_plain) for value in fractions[atom].tolist()]
        for element, share in occupants(sites, atom):
            if is_plain:
                name, rest = element, [f"{share:.6f}"]
                rest += [f"{spins[change.kept[atom]]:.4f}"] if has_spins else []
            else:
                name = names.new(element, "" if operation else sites.label(atom))
                rest = [f"{10 + share / orders[atom]:.6f}", "0.05"]
            yield " ".join([f"{name:<4}", kinds[element], *place, *rest])
    if part:
        yield "PART 0"
    yield from ["END"] if is_plain else ["HKLF 4", "END"]
