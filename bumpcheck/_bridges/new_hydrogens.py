"""Hydrogens that are appended to an object, and what its columns say of them."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.copies import with_more_sites
from bumpcheck._bridges.molecules import NUMBER_COLUMNS, SIDE
from bumpcheck._bridges.reading import is_atoms
from bumpcheck._core.sites import Sites

# A new H shares these with its parent. In any other column it has a zero, or None.
INHERITED = (*NUMBER_COLUMNS, "residuenumbers", "residuenames", SIDE)


def append_hydrogens(copy: Any, after: Sites, parents: NDArray[np.intp]) -> None:
    """In place. They are the last atoms of `after`, and the copy has all the others."""
    first = len(copy)
    if is_atoms(copy):
        copy.extend(type(copy)(numbers=[1] * len(parents), positions=after.positions[first:]))
        for name in copy.arrays.keys() & INHERITED:
            copy.arrays[name][first:] = copy.arrays[name][parents]
        return
    from pymatgen.core import PeriodicSite, Site

    sites: list[Site] = []
    for atom, parent in enumerate(parents.tolist(), first):
        properties = {name: _value(name, value) for name, value in copy[parent].properties.items()}
        species, position = after.species[after.kinds[atom]], after.positions[atom].copy()
        named: dict[str, Any] = {"properties": properties, "label": after.label(atom)}
        if hasattr(copy, "lattice"):
            sites.append(
                PeriodicSite(species, position, copy.lattice, coords_are_cartesian=True, **named)
            )
        else:
            sites.append(Site(species, position, **named))
    with_more_sites(copy, sites)


def _value(name: str, parents_value: Any) -> Any:
    if name in INHERITED:
        return parents_value
    if name == "selective_dynamics":
        return [True] * 3
    is_numeric = np.asarray(parents_value).dtype.kind == "f"
    return np.zeros_like(parents_value).tolist() if is_numeric else None
