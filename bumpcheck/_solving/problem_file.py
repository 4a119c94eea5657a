"""Problem files. docs/solving.md describes them."""

import os
from dataclasses import fields
from pathlib import Path
from typing import Any, NamedTuple

from bumpcheck._base.checks import table_of
from bumpcheck._solving.experiment import Experiment

_KEYS = ("cell", "space_group", "sites", "formula", "Z", "data", "potential")
_DATA_KEYS = ("file", *(each.name for each in fields(Experiment)))


class ProblemFile(NamedTuple):
    """What the file leaves out is None."""

    cell: Any
    space_group: Any
    sites: Any
    formula: Any
    Z: Any
    potential: Any
    data: Path
    experiment: dict[str, Any]  # the rest of [data]


def problem_in(settings: dict[str, Any], path: str | os.PathLike[str]) -> ProblemFile:
    table_of(settings, "the problem", _KEYS)
    data = dict(table_of(settings.get("data", {}), "[data]", _DATA_KEYS))
    missing = [key for key in ("cell", "space_group") if key not in settings]
    if "formula" in settings or "Z" in settings:
        missing += [key for key in ("formula", "Z") if key not in settings]
    elif "sites" not in settings:
        missing.append("sites, or formula and Z")
    missing += [f"{key} in [data]" for key in ("file", "kind") if key not in data]
    if missing:
        raise ValueError(f"missing: {', '.join(missing)}")
    name = data.pop("file")
    if not isinstance(name, str):
        raise ValueError(f"file must be a name in quotes, not {name!r}")
    cell, group, sites, formula, z = (settings.get(key) for key in _KEYS[:5])
    potential = settings.get("potential")
    return ProblemFile(cell, group, sites, formula, z, potential, Path(path).parent / name, data)
