"""New structures, as objects of pymatgen or ASE."""

from collections import Counter
from collections.abc import Sequence
from functools import cache, lru_cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

if TYPE_CHECKING:
    from pymatgen.core import Structure


def structure_of(
    cell: NDArray[np.float64],
    fractions: NDArray[np.float64],
    site_elements: Sequence[str],
    atom_sites: NDArray[np.intp],
) -> "Structure":
    """Its sites are labelled by element and number, such as "O2"."""
    from pymatgen.core import Structure

    structure, models = Structure(cell, [], []), _model_sites(tuple(site_elements))
    structure.sites = sites_like(
        [models[k] for k in atom_sites.tolist()], fractions, structure.lattice
    )
    return structure


def sites_like(models: list[Any], fractions: NDArray[np.float64], lattice: Any) -> list[Any]:
    """Copies of sites, at new places. pymatgen's constructor would take longer than the search."""
    kind, sites = type(models[0]), []
    if not {"_lattice", "_frac_coords", "properties"} <= getattr(models[0], "__dict__", {}).keys():
        return [  # for a pymatgen that names its fields otherwise
            kind(
                model.species, point, lattice, properties=dict(model.properties), label=model.label
            )
            for model, point in zip(models, fractions, strict=True)
        ]
    for model, point in zip(models, fractions, strict=True):
        site = object.__new__(kind)
        fields = site.__dict__ = model.__dict__.copy()
        fields["_lattice"], fields["_frac_coords"] = lattice, point
        fields["properties"] = fields["properties"].copy()
        sites.append(site)
    return sites


@lru_cache(maxsize=256)
def _model_sites(elements: tuple[str, ...]) -> list[Any]:
    counts, models = Counter[str](), []
    for element in elements:
        counts[element] += 1
        models.append(_model_site(element, f"{element}{counts[element]}"))
    return models


@cache
def _model_site(element: str, label: str) -> Any:
    from pymatgen.core import Lattice, PeriodicSite

    return PeriodicSite(element, np.zeros(3), Lattice.cubic(1), label=label)
