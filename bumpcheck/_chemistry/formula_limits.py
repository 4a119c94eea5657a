"""The part that each element plays in a formula, and how close each pair could then come.

The rules are in the kernels `roles` and `pair_kinds`. Here is what they know of the elements.
"""

from collections.abc import Mapping
from functools import cache
from importlib.resources import files
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import default_length
from bumpcheck._chemistry.charge_balance import ANION_CHARGES, SIMPLE_ANIONS, STATES
from bumpcheck._chemistry.elements import ELEMENTS, NUMBERS, SYMBOLS
from bumpcheck._chemistry.formula import element_amounts
from bumpcheck._kernels.bonding.pair_kinds import KINDS, pair_limits
from bumpcheck._kernels.bonding.roles import ELEMENT, TRAITS, find_roles

CALIBRATED = tuple(kind for kind in KINDS if kind not in ("default", "protons"))

# Any other trait is that of being one element.
_ELEMENTS_BY_TRAIT = {
    "nonmetal": " ".join(ANION_CHARGES),
    "simple anion": " ".join(SIMPLE_ANIONS),
    # These stay apart even beside an organic part. N, S and I form azo groups, disulfides and I3.
    "steady anion": "F O Cl Br",
    "oxidising": "F O Cl",
    "hard": "O F",
    "light": "H C N O F",
    "noble gas": "He Ne Ar Kr Xe Rn Og",
    "small centre": "Be B C N",
    "cluster metal": "V Nb Ta Cr Mo W Tc Re Ru Os Rh Ir",
    "f-bonded": "Pa U Np Pu",
}


class Roles(NamedTuple):
    """An element that is neither an anion nor a cation may bond to any other, and to itself."""

    anions: frozenset[str]
    cations: dict[str, tuple[float, float]]  # each with the range of its mean oxidation state


def roles_in(amounts: Mapping[str, float]) -> Roles:
    anions, cations = find_roles(element_records(), _by_number(amounts))
    ranges = {SYMBOLS[number]: states for number, states in cations.items()}
    return Roles(frozenset(SYMBOLS[number] for number in anions), ranges)


def pairs_in(amounts: Mapping[str, float]) -> list[tuple[str, str, str, float, float]]:
    """Each pair's symbols, its kind, the length of which its limit is a share, and that limit."""
    return pair_limits(element_records(), _by_number(amounts), SYMBOLS, default_length)


def formula_limits(amounts: Mapping[str, float]) -> dict[tuple[str, str], float]:
    """The limit in Å of each pair of the elements, with its symbols in alphabetical order."""
    pairs = pairs_in(element_amounts(amounts.items()))
    return {(first, second): limit for first, second, _, _, limit in pairs}


@cache
def element_records() -> NDArray[np.void]:
    """By atomic number."""
    records = np.zeros(len(SYMBOLS), ELEMENT)
    for trait, bit in TRAITS.items():
        for symbol in _ELEMENTS_BY_TRAIT.get(trait, trait).split():
            records["traits"][NUMBERS[symbol]] |= bit
    for place, (symbol, charge) in enumerate(ANION_CHARGES.items()):
        records[["greed", "anion_charge"]][NUMBERS[symbol]] = place, charge
    records["alphabetical"] = np.argsort(np.argsort(SYMBOLS))
    records["radius"][1:] = [element.single for element in ELEMENTS.values()]
    records[["lowest", "highest_soft", "highest"]][1:] = [tuple(STATES[each]) for each in ELEMENTS]
    text = files(__package__).joinpath("formula_shares.txt").read_text(encoding="utf-8")
    heading, *rows = (line.split() for line in text.splitlines() if not line.startswith("#"))
    columns = [heading.index(kind) for kind in CALIBRATED]
    for row in rows:
        records["shares"][NUMBERS[row[0]]] = [float(row[column]) for column in columns]
    return records


def _by_number(amounts: Mapping[str, float]) -> dict[int, float]:
    return {NUMBERS[symbol]: amount for symbol, amount in amounts.items()}
