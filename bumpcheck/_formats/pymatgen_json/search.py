"""Where a JSON document holds structures. They are known by their keys, not by their class."""

import json
from collections import Counter
from collections.abc import Iterator
from itertools import islice
from typing import Any, NamedTuple

from bumpcheck._formats.common.json_edits import Path

NO_STRUCTURE = "no structure in the file: it is neither pymatgen's JSON nor ASE's"
_TOO_DEEP = "the JSON is nested too deeply"
_ID_KEYS = ("entry_id", "material_id", "mat_id", "task_id")
_USUAL_KEYS = ("structure", "molecule")


class Located(NamedTuple):
    name: str
    path: Path
    stored: dict[str, Any]
    owner: dict[str, Any]  # the entry that has it as a value; else empty

    @property
    def is_alone_in_owner(self) -> bool:
        """Whether the owner's energy and data can only be this structure's."""
        return sum(1 for _ in islice(_search(self.owner, (), {}), 2)) == 1


def structures_in(text: str) -> list[Located]:
    try:
        value = json.loads(text)
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    except ValueError as error:
        raise ValueError(f"not valid JSON: {error}") from None
    found = structures_under(value, ())
    if not found:
        raise ValueError(NO_STRUCTURE)
    return found


def structures_under(value: Any, path: Path) -> list[Located]:
    """`path` leads to the value from the top of its file."""
    try:
        found = list(_search(value, path, {}))
    except RecursionError:
        raise ValueError(_TOO_DEEP) from None
    counts = Counter(each.name for each in found)
    return [
        each._replace(name="/".join(map(str, each.path))) if counts[each.name] > 1 else each
        for each in found
    ]


def _search(value: Any, path: Path, owner: dict[str, Any]) -> Iterator[Located]:
    if isinstance(value, list):
        for index, item in enumerate(value):
            if isinstance(item, list | dict):
                yield from _search(item, (*path, index), {})
    elif isinstance(value, dict) and _is_structure(value):
        yield Located(_name(value, path, owner), path, value, owner)
    elif isinstance(value, dict):
        for key, item in value.items():
            yield from _search(item, (*path, key), value)


def _is_structure(value: dict[str, Any]) -> bool:
    """True of a damaged one too, so that it is reported and not passed over."""
    if value.get("@class") in ("Structure", "IStructure", "Molecule", "IMolecule"):
        return True
    sites = value.get("sites")
    if not isinstance(sites, list):
        return False
    # Sites that each have a lattice are loose ones, such as the two ends of a bond.
    own = [site for site in sites if isinstance(site, dict) and "lattice" not in site]
    return "lattice" in value or any("species" in site for site in own)


def _name(stored: dict[str, Any], path: Path, owner: dict[str, Any]) -> str:
    holders = [owner, owner.get("data"), stored, stored.get("properties")]
    for holder in [each for each in holders if isinstance(each, dict)]:
        for key in _ID_KEYS:
            if isinstance(holder.get(key), str | int):
                return str(holder[key])
    return "/".join(str(key) for key in path if key not in _USUAL_KEYS) or "0"
