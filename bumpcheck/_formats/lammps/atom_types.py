"""The element of each atom type: as the user says, or else by its label and its mass."""

import re
from collections.abc import Sequence
from functools import cache
from typing import NamedTuple

import gemmi

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.tokens import some
from bumpcheck._io.streams import NO_ATOM

_HEAVIEST = 96  # beyond curium, mass numbers repeat
_ISOTOPES = [("H", 2.014), ("H", 3.016), ("Tc", 97.907)]
_LIGHTEST_ATOM = 0.9  # Drude particles, shells and massless sites lie below
# Wide enough for older tables of weights, and too narrow to take CH2 (14.027) for N (14.007).
_LEAST_SLACK, _RELATIVE_SLACK = 0.012, 8e-4


class AtomType(NamedTuple):
    name: str  # its number, or its label where a dump has only that
    label: str = ""
    mass: float | None = None


def weight_of(element: str) -> float:
    return gemmi.Element(element).weight


@cache
def _weights() -> list[tuple[str, float]]:
    natural = [(symbol, weight_of(symbol)) for symbol in list(ELEMENTS)[:_HEAVIEST]]
    return natural + _ISOTOPES


def elements_of(
    types: Sequence[AtomType], given: Sequence[str]
) -> tuple[list[str], tuple[str, ...]]:
    """An element for each type, and notes on what was assumed."""
    if given and all(re.fullmatch("[0-9]{1,18}", each.name) for each in types):
        return _as_given(types, given)
    is_reduced = all(each.mass == 1 for each in types)
    elements, guessed, doubted = [], [], []
    for each in types:
        named = _element_in(each.label)
        weighed = None if is_reduced else _element_weighing(each.mass)
        element = _choice(each, named, weighed)
        elements.append(element)
        if element != named:
            guessed.append(f"{each.name} is {element}")
        elif _is_at_odds(each, element):
            doubted.append(f"{each.name} ({element}, {each.mass:g})")
    notes = []
    if guessed:
        notes.append(f"the elements were told from the masses: type {some(guessed)}")
    if doubted:
        notes.append(f"the label was trusted against the mass for type {some(doubted)}")
    return elements, tuple(notes)


def _as_given(types: Sequence[AtomType], given: Sequence[str]) -> tuple[list[str], tuple[str, ...]]:
    elements, doubted = [], []
    for each in types:
        if not 1 <= int(each.name) <= len(given):
            raise ValueError(
                f"--elements names {len(given)}, but there is an atom type {each.name}"
            )
        element = given[int(each.name) - 1]
        elements.append(element)
        if element != NO_ATOM and _is_at_odds(each, element):
            doubted.append(f"{each.name} ({element}, {each.mass:g})")
    note = f"--elements was trusted against the mass for type {some(doubted)}"
    return elements, (note,) if doubted else ()


def _choice(each: AtomType, named: str | None, weighed: str | None) -> str:
    if named and each.mass is not None and _fits(each.mass, weight_of(named)):
        return named
    # Force fields have such names as Ca for a carbon, and Ho for a hydrogen.
    if weighed and (not named or named.startswith(weighed)):
        return weighed
    if named and (each.mass is None or each.mass >= _LIGHTEST_ATOM):
        return named
    if each.mass is not None:
        cause = f"has the mass {each.mass:g}, which tells no element"
    elif each.label:
        cause = f"has the label {each.label!r:.40}, which is no element"
    else:
        cause = "has neither a mass nor an element"
    raise ValueError(
        f"atom type {each.name:.40} {cause}; name the elements of the types 1, 2, ... "
        "with --elements, as in --elements Na,Cl, and with X for a type that is no atom"
    )


def _element_in(label: str) -> str | None:
    """That of "Fe", "Fe2" or "O_w". Capitals count, since CA is seldom calcium."""
    letters = re.split("[^A-Za-z]", label, maxsplit=1)[0]
    return letters if letters in ELEMENTS else None


def _element_weighing(mass: float | None) -> str | None:
    if mass is None:
        return None
    if mass != round(mass):
        symbol, weight = min(_weights(), key=lambda entry: abs(entry[1] - mass))
        if _fits(mass, weight):
            return symbol
    # A rounded mass, such as 35.5 or 28, must be that of one element only.
    digits = 0 if mass == round(mass) else 1
    natural = _weights()[:_HEAVIEST]
    rounded = [symbol for symbol, weight in natural if abs(round(weight, digits) - mass) < 1e-9]
    return rounded[0] if len(rounded) == 1 else None


def _fits(mass: float, weight: float) -> bool:
    return abs(mass - weight) <= max(_LEAST_SLACK, _RELATIVE_SLACK * weight)


def _is_at_odds(each: AtomType, element: str) -> bool:
    if each.mass is None or _fits(each.mass, weight_of(element)):
        return False
    return _element_weighing(each.mass) != element
