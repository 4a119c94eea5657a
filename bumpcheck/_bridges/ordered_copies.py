"""The copy of a disordered object, once one species has been chosen for each of its sites."""

from collections.abc import Sequence
from typing import Any

from bumpcheck._bridges.disorder_columns import OCCUPANCY, STALE_ONCE_ORDERED
from bumpcheck._bridges.reading import is_atoms, name_of
from bumpcheck._chemistry.elements import NUMBERS
from bumpcheck._core.sites import Sites

NOTES = "notes"


def make_ordered(copy: Any, after: Sites) -> None:
    """In place. The copy must have the atoms of `after`, in their order."""
    names = [after.species[kind] for kind in after.kinds.tolist()]
    if is_atoms(copy):
        copy.numbers = [NUMBERS[name] for name in names]
        for name in STALE_ONCE_ORDERED:
            copy.arrays.pop(name, None)
        if copy.info.pop(OCCUPANCY, None) is not None:
            copy.info.pop("spacegroup", None)
        return
    chosen: dict[tuple[int, str], tuple[Any, Any]] = {}  # many sites share one Composition
    for site, name in zip(copy.sites, names, strict=True):
        given = site.species
        if (id(given), name) not in chosen:
            species = max((each for each in given if name_of(each) == name), key=given.get)
            chosen[id(given), name] = given, given if site.is_ordered else type(given)({species: 1})
        whole = chosen[id(given), name][1]
        if whole is not given:
            site.species = whole
        for column in site.properties.keys() & STALE_ONCE_ORDERED:
            del site.properties[column]


def add_notes(copy: Any, notes: Sequence[str]) -> None:
    """To the list that `read_structures` starts. Anything else of that name is the user's."""
    properties = copy.info if is_atoms(copy) else copy.properties
    earlier = properties.get(NOTES, [])
    if notes and isinstance(earlier, list):
        properties[NOTES] = [*earlier, *notes]
