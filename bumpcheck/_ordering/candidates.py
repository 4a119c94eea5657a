"""The atoms to choose among: one for each species of each site."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.atoms import elements_of
from bumpcheck._core.disorder import FULL
from bumpcheck._core.sites import DisorderTags, Sites


@dataclass
class CandidateAtoms:
    sites: Sites  # with no shared sites and no listing
    origins: NDArray[np.intp]  # for each atom, its site in the input
    occupancies: NDArray[np.float64]
    tags: DisorderTags
    elements: NDArray[np.str_]
    is_open: NDArray[np.bool_]  # it may be dropped
    orbits: NDArray[np.intp]  # equal for the atoms of one label, if the cell has several

    @classmethod
    def of(cls, given: Sites, n_cells: int = 1) -> Self:
        """`n_cells` says how many times the sites repeat those of the input."""
        sites, origins = _one_species_each(given.without_listing())
        occupancies = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
        tags = sites.disorder_tags()
        elements = elements_of(sites)
        is_open = (occupancies < FULL) | (tags.groups != 0)
        is_open |= np.bincount(origins)[origins] > 1  # however rare the other species is
        labels = [f"{sites.label(atom)} {kind}" for atom, kind in enumerate(sites.kinds.tolist())]
        _, orbits, sizes = np.unique(labels, return_inverse=True, return_counts=True)
        orbits = (orbits + 1) * (sizes[orbits] > n_cells)
        return cls(sites, origins, occupancies, tags, elements, is_open, orbits)

    def ordered(self, atoms: NDArray[np.intp]) -> Sites:
        return replace(self.sites, occupancies=None, uncertainties=None, tags=None).select(atoms)


def _one_species_each(sites: Sites) -> tuple[Sites, NDArray[np.intp]]:
    if sites.shares is None:
        present = np.arange(len(sites))
        if sites.occupancies is None or sites.occupancies.all():
            return sites, present
        present = present[sites.occupancies > 0]
        return sites.select(present), present
    origins, places = np.nonzero(sites.shares > 0)
    names = [name.split("/") for name in sites.species]
    species = tuple(dict.fromkeys(name for each in names for name in each))
    kinds = [
        species.index(names[kind][place])
        for kind, place in zip(sites.kinds[origins], places, strict=True)
    ]
    apart = replace(
        sites.select(origins),
        kinds=np.array(kinds, dtype=np.intp),
        species=species,
        occupancies=np.minimum(sites.shares[origins, places], 1),
        shares=None,
    )
    return apart, origins
