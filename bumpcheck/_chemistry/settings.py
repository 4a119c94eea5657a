"""A potential's tables as users write them, checked and put in one spelling."""

import re
from collections.abc import Mapping
from numbers import Integral
from typing import Any

from bumpcheck._base.checks import positive_number, table_of
from bumpcheck._chemistry.elements import SPECIES_PATTERN, SYMBOLS, species_name, split_species


def canonical(species: Any) -> str:
    """An atomic number stands for its element."""
    if isinstance(species, Integral) and not isinstance(species, bool):
        if not 0 < int(species) < len(SYMBOLS):
            raise ValueError(f"no element has the atomic number {species}")
        return SYMBOLS[int(species)]
    return species_name(*split_species(str(species)))


def by_species(table: Any, what: str) -> dict[str, float]:
    entries = {} if table is None else table_of(table, what)
    return _without_conflicts([(canonical(k), k, v) for k, v in entries.items()], what)


def by_pair(table: Mapping[Any, float] | None, what: str) -> dict[tuple[str, str], float]:
    entries = {} if table is None else table_of(table, what)
    return _without_conflicts([(_split_pair(k, what), k, v) for k, v in entries.items()], what)


def checked_nodes(nodes: Any) -> tuple[float, float]:
    try:
        inner, outer = (positive_number(node, "a node", 10) for node in nodes)
    except (TypeError, ValueError):
        inner = outer = 0
    if not inner < outer:
        raise ValueError(f"nodes must be two rising positive numbers up to 10, not {nodes!r}")
    return inner, outer


def _without_conflicts(entries: list[tuple[Any, Any, float]], what: str) -> dict[Any, float]:
    table: dict[Any, float] = {}
    for key, spelling, value in entries:
        number = positive_number(value, f"{what}[{spelling!r}]")
        if table.setdefault(key, number) != number:
            raise ValueError(f"{what} gives {spelling!r} twice: {table[key]} and {number}")
    return dict(sorted(table.items()))


def _split_pair(key: Any, what: str) -> tuple[str, ...]:
    names = key
    if isinstance(key, str):
        match = re.fullmatch(rf"\s*({SPECIES_PATTERN})\s*[-–]\s*({SPECIES_PATTERN})\s*", key)
        names = match and match.groups()
    if not isinstance(names, tuple) or len(names) != 2:
        raise ValueError(f"{key!r} in {what} is not a pair such as 'S-O' or 'Fe3+-O2-'")
    return tuple(sorted(map(canonical, names)))
