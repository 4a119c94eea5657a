"""Pickles of format 1 name private modules that are gone. Stand-ins lead to today's objects."""

import sys
from functools import partial
from importlib import import_module
from types import ModuleType
from typing import Any

_PUBLIC, _CONVERTED = "bumpcheck", "bumpcheck._migrations.objects"

# For each former module, the module in which each of its names is found now.
_FORMER_MODULES = {
    "_alchemy": {"BumpFilter": _PUBLIC, "RemoveBumpsTransformation": _PUBLIC},
    "_analyzer": {"BumpAnalyzer": _PUBLIC},
    "_bumps": {"Bump": _PUBLIC, "Bumps": _CONVERTED},
    "_calculator": {"BumpCalculator": _PUBLIC},
    "_errors": {"LimitError": _PUBLIC, "UnresolvedBumpsError": _PUBLIC},
    "_geometry": {"minimum_image": _PUBLIC},
    "_neighbors": {"BumpNN": _PUBLIC},
    "_potential": {"BumpPotential": _PUBLIC},
    "_repair.remove": {"remove_bumps": _PUBLIC},
    "_report": {"BumpReport": _PUBLIC},
    "_screening.run": {"screen": _PUBLIC},
    "_search": {"Search": _CONVERTED},
    "_sites": {"Sites": "bumpcheck._core.sites", "Listing": _CONVERTED},
    "_solve": {},
    "_solve.model": {"WyckoffModel": _CONVERTED},
    "_solve.observations": {"Observations": "bumpcheck._solving.observations"},
    "_solve.problem": {"Problem": _PUBLIC, "_energy": _CONVERTED},
    "_solve.search": {"solve": _PUBLIC},
    "_solve.solution": {"Solution": _PUBLIC},
    "_valence": {"bond_valence_sums": _PUBLIC},
}


def register_former_modules() -> None:
    for name, places in _FORMER_MODULES.items():
        stand_in = ModuleType(f"bumpcheck.{name}")
        vars(stand_in)["__getattr__"] = partial(_look_up, places)
        sys.modules[stand_in.__name__] = stand_in


def _look_up(places: dict[str, str], name: str) -> Any:
    if name not in places:
        raise AttributeError(name)
    module = import_module(places[name])
    return module.BY_FORMER_NAME[name] if places[name] == _CONVERTED else getattr(module, name)
