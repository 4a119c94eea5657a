"""A new cell file, for a structure from another format."""

from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from bumpcheck._base.text import counted
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._formats.castep.constraints import ions_of
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.input_rows import vector_text

_GRID = 99_991  # a prime, so that no simple fraction lies between two of its points


class _Component(NamedTuple):
    atom: int
    element: str
    weight: float


def cell_text(change: Change) -> str:
    occupants = list(_occupants(change.after))
    blocks = {
        "LATTICE_CART": [vector_text(vector) for vector in change.after.cell],
        "POSITIONS_FRAC": _position_lines(change, occupants),
        "IONIC_CONSTRAINTS": _constraint_lines(change, occupants),
    }
    return "\n".join(
        "\n".join([f"%BLOCK {name}", *lines, f"%ENDBLOCK {name}\n"])
        for name, lines in blocks.items()
        if lines
    )


def _occupants(sites: Sites) -> Iterator[_Component]:
    for atom, kind in enumerate(sites.kinds):
        elements = elements_on(sites.species[kind])
        weights = [1.0 if sites.occupancies is None else sites.occupancies[atom]] * len(elements)
        if sites.shares is not None and len(elements) > 1:
            weights = sites.shares[atom].tolist()
        for element, weight in zip(elements, weights, strict=False):
            yield _Component(atom, element, min(weight, 1.0))


def _position_lines(change: Change, occupants: list[_Component]) -> list[str]:
    fractions = change.after.positions @ np.linalg.inv(change.after.cell)
    places = [tuple(place) for place in np.floor(fractions * _GRID + 0.3) % _GRID]
    spins = change.original.columns.get("initial_magmoms")
    mixtures: dict[tuple[float, ...], tuple[int, int]] = {}  # its number, and its first atom
    totals: Counter[int] = Counter()
    lines = []
    for atom, element, weight in occupants:
        first, words = atom, []
        if spins is not None and np.any(spins[change.kept[atom]]):
            words.append("SPIN=" + " ".join(f"{s:.6f}" for s in np.ravel(spins[change.kept[atom]])))
        if weight < 1 - 1e-9:
            number, first = mixtures.setdefault(places[atom], (len(mixtures) + 1, atom))
            totals[number] += round(weight * 10**6)
            words.append(f"MIXTURE:( {number} {weight:.6f} )")
        lines.append(" ".join([f"{element:2}", vector_text(fractions[first]), *words]))
    n_partial = sum(total < 999_000 for total in totals.values())
    if n_partial:
        change.notes.append(
            f"the weights sum to less than 1 in {counted(n_partial, 'mixture')}; "
            "check that your CASTEP takes vacancies"
        )
    return lines


def _constraint_lines(change: Change, occupants: list[_Component]) -> list[str]:
    if change.original.blocked is None:
        return []
    lines: list[str] = []
    ions = ions_of([occupant.element for occupant in occupants])
    for occupant, (element, number) in zip(occupants, ions, strict=True):
        _, sizes, directions = np.linalg.svd(change.original.blocked[change.kept[occupant.atom]])
        closed = np.eye(3) if sizes.min() > 1e-6 else directions[sizes > 1e-6]
        for direction in closed:
            lines.append(f"{len(lines) + 1:4} {element:2} {number:4} {vector_text(direction)}")
    return lines
