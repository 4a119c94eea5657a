"""The options that every way into a repair takes."""

from dataclasses import fields
from typing import Any

from bumpcheck._api.potential import PotentialOrFormula, base_potential, is_formula
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._repair.options import Options, RepairSettings

_NAMES = {field.name for field in fields(Options)} - {"margin"}


def settings_from(
    potential: PotentialOrFormula | None,
    *,
    contacts: bool = False,
    by_composition: bool = False,
    max_pairs: int = MAX_PAIRS,
    **options: Any,
) -> RepairSettings:
    for name in options.keys() - _NAMES:
        raise TypeError(f"a repair has no option {name!r}; `repair` lists them")
    search = PairSearch(base_potential(potential), max_pairs=max_pairs)
    by_composition = by_composition or is_formula(potential)
    if by_composition:
        search.refuse_own_limits()
    search = search.with_contacts if contacts else search
    return RepairSettings(search, Options(**options), bool(by_composition))
