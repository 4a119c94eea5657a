"""Rough bond valences for any two elements, and the sums that sound atoms have.

They only rank explanations of a fault, so they favour reach over accuracy. docs/faults.md has more.
"""

from functools import cache, lru_cache
from importlib.resources import files

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import NONMETALS, default_length
from bumpcheck._chemistry.charge_balance import STATES
from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._chemistry.element_table import ElementTable
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._kernels.bonding.valence import EXPECTATION, RULE
from bumpcheck._kernels.inputs import ValenceRules

TABULATED_ANIONS = ("O", "F", "Cl")
# Å by which a metal's bond of valence 1 is longer than its bond to oxygen, roughly.
_BEYOND_OXYGEN = {
    "H": -0.1, "B": 0.35, "C": 0.2, "N": 0.14, "O": 0, "F": -0.09, "Si": 0.6, "P": 0.55, "S": 0.45,
    "Cl": 0.38, "Ge": 0.65, "As": 0.65, "Se": 0.57, "Br": 0.53, "Sb": 0.85, "Te": 0.78, "I": 0.75,
}  # fmt: skip
_HALOGENS = frozenset(["F", "Cl", "Br", "I"])
_LONE_PAIRS = frozenset(["Sn", "Pb", "Tl", "Bi", "As", "Sb", "Se", "Te", "I", "Xe"])
_FAR_REACHING = _LONE_PAIRS | {"Ge"}
_POLAR = frozenset(["N", "O", "F"])

# The valences of the non-metals. Those of metals follow from their oxidation states.
_RANGES: dict[str, list[tuple[float, float]]] = {
    "H": [(0.9, 1.05)], "B": [(3, 3)], "C": [(3.8, 4.2)], "N": [(2.8, 5)], "O": [(1.8, 2.1)],
    "F": [(0.85, 1.1)], "Si": [(4, 4.2)], "P": [(3, 3), (4.4, 5.2)], "Ge": [(4, 4)],
    "S": [(1.8, 2.3), (3, 4), (5.8, 6.3)], "Cl": [(0, 1.2), (5, 5), (6.5, 8)],
    "As": [(3, 3), (5, 5)], "Se": [(2, 2), (4, 4), (6, 6)], "Br": [(0, 1.2), (5, 7)],
    "Sb": [(3, 3), (5, 5)], "Te": [(2, 2), (4, 4), (6, 6)], "I": [(0, 1.3), (3, 7)],
}  # fmt: skip
_ANY = [(0.0, 99.0)]
_IN_AN_ALLOY = [(1.0, 99.0)]
_UNBALANCED = 99.0, 0.0


@lru_cache(maxsize=256)
def valence_rules(species: tuple[str, ...]) -> ValenceRules:
    """A shared site counts as its first element."""
    elements = tuple(elements_on(name)[0] for name in species)
    is_oxide = not {"O", "F"}.isdisjoint(elements)
    is_alloy = _HALOGENS.union(["N", "O", "S", "Se"]).isdisjoint(elements) and not (
        {"C", "H"}.issubset(elements)
    )
    pairs = _by_element(is_oxide, is_alloy).among(elements)
    assert pairs is not None
    kinds = [_expectation(element, "H" in elements, is_alloy) for element in elements]
    return ValenceRules(np.frombuffer(b"".join(kinds), EXPECTATION), pairs)


@cache
def tabulated_lengths() -> dict[str, dict[int, NDArray[np.float64]]]:
    """By cation and charge: the length of a bond of valence 1 to each of the tabulated anions."""
    table: dict[str, dict[int, NDArray[np.float64]]] = {}
    text = files("bumpcheck._chemistry").joinpath("valence_lengths.txt").read_text("utf-8")
    for line in text.splitlines():
        if not line.startswith("#"):
            element, charge, *lengths = line.split()
            table.setdefault(element, {})[int(charge)] = np.array(lengths, dtype=float)
    return table


@cache
def _by_element(is_oxide: bool, is_alloy: bool) -> ElementTable:
    return ElementTable(lambda a, b: _rule(a, b, is_oxide, is_alloy), RULE)


def _rule(first: str, second: str, is_oxide: bool, is_alloy: bool) -> tuple[float, ...]:
    """In the order of RULE's fields."""
    cation, anion = sorted(
        (first, second), key=lambda e: (e in NONMETALS, ELEMENTS[e].electronegativity, e)
    )
    radii = ELEMENTS[cation].single + ELEMENTS[anion].single
    shortest = 0.95 * default_length(first, second)
    if anion not in NONMETALS:
        return radii, 0, radii + 1.3 if is_alloy else 0, shortest, 0
    length = _unit_length(cation, anion)
    if cation not in NONMETALS:
        # Beside oxygen the other non-metals are mostly cations, and second neighbours of a metal.
        is_ion = anion in _HALOGENS or anion == "O" or not (is_oxide or anion == "H")
        return length, 0, length + (1.25 if is_ion else 0.7), shortest, 0

    share = 0.62 if cation == anion == "H" else 0.72 if {cation, anion} <= _POLAR else 0.65
    if "H" in (cation, anion) and {cation, anion} & _POLAR:  # a hydrogen bond
        share = 0.55
    contact = share * (VAN_DER_WAALS[cation] + VAN_DER_WAALS[anion])
    if cation == anion == "H" or {cation, anion} <= {"O", "F"}:
        return 0, 0, 0, 0, contact
    if "H" in (cation, anion):  # X-rays put it anywhere on the plateau
        return radii + 0.05, 0.3, radii + 0.4, 0.9 * shortest, contact
    return length, 0, length + (1.0 if cation in _FAR_REACHING else 0.55), shortest, contact


def _unit_length(cation: str, anion: str) -> float:
    a, b = ELEMENTS[cation], ELEMENTS[anion]
    by_charge = list(tabulated_lengths().get(cation, {}).values())
    if by_charge and anion in TABULATED_ANIONS:
        listed = np.array(by_charge)[:, TABULATED_ANIONS.index(anion)]
        if np.isfinite(listed).any():
            return float(np.nanmean(listed))
    if by_charge and cation not in NONMETALS and anion in _BEYOND_OXYGEN:
        return float(np.mean(by_charge, axis=0)[0]) + _BEYOND_OXYGEN[anion]
    return a.single + b.single + 0.03 - 0.04 * abs(a.electronegativity - b.electronegativity)


@cache
def _expectation(element: str, has_hydrogen: bool, is_alloy: bool) -> bytes:
    balance = _UNBALANCED
    if element in NONMETALS and element not in _RANGES:  # a noble gas
        ranges = _ANY
    elif is_alloy:
        ranges = _IN_AN_ALLOY if element != "C" else [(1, 4.5)]
        balance = balance if element in NONMETALS else (0.15, 0.1)
    elif element == "C" and not has_hydrogen:
        ranges = [(1, 4.2)]
    elif element in NONMETALS:
        ranges = _RANGES[element]
        balance = (0.4, 0.0) if element in ("B", "C", "Si", "P") else balance
    else:
        charges = tabulated_lengths().get(element) or (STATES[element].lowest,)
        ranges = [(0.9 * min(charges), 1.15 * max(charges))]
        balance = balance if element in _LONE_PAIRS else (0.12, 0.12)
    low, high = zip(*(ranges * 3)[:3], strict=True)
    return np.array((low, high, *balance), EXPECTATION).tobytes()
