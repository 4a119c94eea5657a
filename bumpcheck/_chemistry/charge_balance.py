"""The charges and oxidation states of the elements, and the usual ones that balance a formula."""

from collections.abc import Mapping
from itertools import product
from typing import NamedTuple

from bumpcheck._chemistry.elements import ELEMENTS

# The non-metals and their charges as anions, in the order in which they take electrons.
_ANIONS = "F1 O2 Cl1 N3 Br1 I1 S2 Se2 C4 H1 At1 Te2 P3 As3 Sb3 B3 Ge4 Si4"
ANION_CHARGES = {ion[:-1]: int(ion[-1]) for ion in _ANIONS.split()}
# The others bond to themselves whatever the balance: CaC2, MgB2 and FeSi2, but also Fe2B.
SIMPLE_ANIONS = frozenset({"F", "O", "Cl", "N", "Br", "I", "S", "Se", "Te", "H"})

# A cation's lowest usual oxidation state, its highest beside S, Se, Te, N, Br or I, and its
# highest of all. The elements that are left out are trivalent.
_STATES_TABLE = {
    (0, 0, 0): "He Ne Ar",
    (0, 0, 8): "Kr Xe Rn Og",
    (1, 1, 1): "H Li Na K Rb Cs Fr F",
    (1, 1, 3): "Cu Ag Au Tl",
    (2, 2, 2): "Be Mg Ca Sr Ba Ra Zn Cd Hg O",
    (2, 2, 4): "Co Ni Pd Pb",
    (2, 2, 6): "Fe",
    (2, 2, 7): "Mn",
    (2, 3, 3): "Sm Eu Yb",
    (2, 3, 6): "Cr Pt",
    (2, 4, 4): "Sn",
    (3, 3, 4): "Ce Pr Tb Cm Bk",
    (3, 3, 5): "As Sb Bi N",
    (3, 3, 6): "Rh Ir",
    (3, 3, 7): "Np Pu Am",
    (3, 3, 8): "Ru Os",
    (3, 4, 4): "Ti",
    (3, 4, 5): "V",
    (3, 4, 6): "Mo U",
    (3, 7, 7): "Cl Br I At",
    (4, 4, 4): "C Si Ge Zr Hf Th",
    (4, 4, 5): "Nb Ta Pa",
    (4, 4, 6): "S Se Te Po W",
    (4, 4, 7): "Tc Re",
    (5, 5, 5): "P",
}
# The states of a cation in salts and oxides, the commonest first, where the table does not tell.
_USUAL_STATES = {
    (2, 3): "Co Ni",
    (3, 2): "Fe",
    (2, 4, 3): "Mn",
    (4, 3): "Ce",
    (4, 5, 3): "Ru Ir",
    (5, 4, 3, 2): "V",
    (5, 4): "Nb Ta P",
    (5, 3): "As Sb N",
    (6, 4): "S Se Te Mo W U",
    (7, 5): "Cl Br I",
    (1, 2): "Cu",
    (1,): "Ag",
}
MIXED_VALENT = frozenset(["V", "Cr", "Mn", "Fe", "Co", "Ni", "Cu", "Ru", "Rh", "Ir"])
_UNUSUAL, _MOST_CHARGE = 0.003, 0.12  # shares of all the charge: the cost of a state, and a limit
_MOST_CATIONS = 10  # whose states are tried in all combinations


class States(NamedTuple):
    lowest: float
    highest_soft: float
    highest: float


STATES = dict.fromkeys(ELEMENTS, States(3, 3, 3)) | {
    symbol: States(*states)
    for states, symbols in _STATES_TABLE.items()
    for symbol in symbols.split()
}


def oxidation_states(amounts: Mapping[str, float]) -> dict[str, int] | None:
    """The usual ones that come nearest to balance. None unless that is an ionic compound.

    Unlike the roles, they allow for the few per cent by which refined occupancies miss the balance.
    """
    if {"C", "H"} <= amounts.keys():
        return None
    nonmetals, best = [symbol for symbol in ANION_CHARGES if symbol in amounts], None
    least = _MOST_CHARGE
    for count in range(1, len(nonmetals) + 1):
        anions = {symbol: -ANION_CHARGES[symbol] for symbol in nonmetals[:count]}
        cations = [symbol for symbol in amounts if symbol not in anions]
        if not SIMPLE_ANIONS.issuperset(anions) or ("C" in cations and anions.keys() - {"F", "O"}):
            break
        negative = sum(state * amounts[symbol] for symbol, state in anions.items())
        tried = 1 if len(cations) > _MOST_CATIONS else None
        for choice in product(*(list(enumerate(_usual(each)))[:tried] for each in cations)):
            states = {symbol: state for symbol, (_, state) in zip(cations, choice, strict=True)}
            positive = sum(state * amounts[symbol] for symbol, state in states.items())
            cost = abs(positive + negative) / (positive - negative)
            cost += _UNUSUAL * sum(rank for rank, _ in choice)
            if cost < least:
                least, best = cost, anions | states
    return best


def _usual(cation: str) -> tuple[int, ...]:
    for states, symbols in _USUAL_STATES.items():
        if cation in symbols.split():
            return states
    lowest, highest_soft, highest = map(int, STATES[cation])
    return tuple(dict.fromkeys([highest_soft, lowest, highest]))
