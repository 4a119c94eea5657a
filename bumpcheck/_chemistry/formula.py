"""Formulas such as "CuSO4·5H2O", as amounts of elements."""

import math
import re
from collections.abc import Iterable
from typing import Any

from bumpcheck._chemistry.elements import split_species

_Terms = list[tuple[str, float]]

_NUMBER = r"(?:[0-9]+(?:\.[0-9]+)?|\.[0-9]+)"
# A charge with digits needs an amount after it, since "SO42-" could mean anything.
_TOKEN = re.compile(
    rf"(?P<open>[(\[{{])|(?:(?P<close>[)\]}}])|(?P<symbol>[A-Z][a-z]*)(?:[+-]|[0-9]+[+-](?=[0-9]))?)"
    rf"(?P<count>{_NUMBER})?|\s+"
)
_CLOSING = {"(": ")", "[": "]", "{": "}"}
_PLAIN = str.maketrans("₀₁₂₃₄₅₆₇₈₉•∙⋅*", "0123456789····")
_SUPERSCRIPT_CHARGE = re.compile("[⁰¹²³⁴⁵⁶⁷⁸⁹]*[⁺⁻]")
# A full stop is a decimal point, unless no digit follows it or it leads to water: "CuSO4.5H2O".
# After a lone 0 it always is one, since nobody writes an amount of 0.
_FULL_STOP = re.compile(
    rf"\s\.\s*|\.(?![0-9])|(?<![^0-9]0)(?<!^0)\.(?={_NUMBER}\s*\(?[HD]2O\)?\s*(?:$|\.))"
)


_BEFORE_WATER = re.compile(rf"\s*[-–]\s*(?={_NUMBER}?\s*\(?[HD]2O\)?\s*$)")
_BEFORE_A_PART = re.compile(rf"-{_NUMBER}\s*[A-Z(\[]")


def parse_formula(formula: str) -> dict[str, float]:
    """The amount of each element. D and T count as H, and charges are dropped."""
    text = _SUPERSCRIPT_CHARGE.sub("", formula).translate(_PLAIN)
    text = _BEFORE_WATER.sub("·", text)
    terms = []
    try:
        if "+" not in text and _BEFORE_A_PART.search(text):
            raise ValueError("a hyphen could be a charge; join the parts with · or *")
        for written in text.split("·"):
            for part in _between_full_stops(written):
                terms += _part(part)
        return element_amounts(terms)
    except ValueError as error:
        raise ValueError(f"cannot read the formula {formula!r:.80}: {error}") from None


def element_amounts(terms: Iterable[tuple[Any, Any]]) -> dict[str, float]:
    """Amounts of species ("Fe3+", "D"), summed by element. Amounts of 0 are left out."""
    amounts: dict[str, float] = {}
    for species, amount in terms:
        element, _ = split_species(str(species).partition(",")[0])  # pymatgen appends ",spin=4"
        try:
            number = math.nan if isinstance(amount, str | bool) else float(amount)
        except (TypeError, ValueError, OverflowError):
            number = math.nan
        total = amounts.get(element, 0.0) + number
        if not 0 <= number <= total < math.inf:
            raise ValueError(
                f"the amount of {species} must be a finite number from 0 up, not {amount!r:.40}"
            )
        if total:
            amounts[element] = total
    if not amounts:
        raise ValueError("the composition has no atoms")
    return amounts


def _between_full_stops(text: str) -> list[str]:
    parts: list[str] = []
    while True:
        text = text.strip()
        leading = re.match(_NUMBER, text)  # the "1.5" of "1.5H2O" stays whole
        stop = _FULL_STOP.search(text, leading.end() if leading else 0)
        if stop is None:
            return [*parts, text]
        parts.append(text[: stop.start()])
        text = text[stop.end() :]


def _part(text: str) -> _Terms:
    """What stands between two dots, such as "5H2O"."""
    leading = re.match(_NUMBER, text)
    position = leading.end() if leading else 0
    groups: list[dict[str, float]] = [{}]
    awaited = []
    while position < len(text):
        token = _TOKEN.match(text, position)
        if token is None:
            raise ValueError(f"unexpected {text[position:]!r:.20}")
        position, count = token.end(), float(token["count"] or 1)
        if token["open"]:
            groups.append({})
            awaited.append(_CLOSING[token["open"]])
        elif token["close"]:
            if not awaited or awaited.pop() != token["close"]:
                raise ValueError(f"{token['close']!r} closes no bracket")
            inner = groups.pop()
            _add(groups[-1], inner, count)
        elif token["symbol"]:
            _add(groups[-1], {token["symbol"]: 1.0}, count)
    if awaited:
        raise ValueError(f"{awaited[-1]!r} is missing")
    if not groups[0]:
        raise ValueError("it has a part with no element")
    factor = float(leading[0]) if leading else 1.0
    return [(symbol, factor * amount) for symbol, amount in groups[0].items()]


def _add(group: dict[str, float], terms: dict[str, float], count: float) -> None:
    for symbol, amount in terms.items():
        group[symbol] = group.get(symbol, 0.0) + count * amount
