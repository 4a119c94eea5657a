"""Each atom's neighbours, and how far they are from what a sound atom of its element has."""

from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._chemistry.valences import valence_rules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.independent_atoms import first_atoms, listing_of
from bumpcheck._kernels.bonding.valence import misfits, neighbour_sums
from bumpcheck._kernels.inputs import Presences

FULL = 0.99  # an occupancy
_BONDED = 0.45  # a bond valence


class Surroundings:
    """The sites must have a listing."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        self.sites, self.listing = sites, listing_of(sites)
        self.rules = valence_rules(sites.species)
        table = self.rules.pairs
        self.cutoffs = np.maximum(np.maximum(table["reach"], table["contact"]), table["shortest"])
        self.pairs = search.pairs_closer_than(sites, self.cutoffs)
        occupancies = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
        self.presences = Presences(
            np.ascontiguousarray(occupancies),
            np.ascontiguousarray(sites.disorder_tags().groups),
        )
        self.sums, self.valences = neighbour_sums(self.pairs, sites, self.rules, self.presences)
        self.misfits = misfits(self.sums, sites.kinds, self.rules)

    @cached_property
    def elements(self) -> NDArray[np.str_]:
        return np.array([elements_on(name)[0] for name in self.sites.species])[self.sites.kinds]

    @cached_property
    def is_hydrogen(self) -> NDArray[np.bool_]:
        return self.elements == "H"

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        return first_atoms(self.sites)

    @cached_property
    def mean_misfit(self) -> float:
        """Over the independent atoms, so that it compares across symmetries."""
        rows = self.listing.rows
        weights = self.presences.occupancies / np.bincount(rows)[rows]
        return float(self.misfits @ weights / max(weights.sum(), 1e-9))

    def misfits_with(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """Those that the atoms would have with no other neighbours than these."""
        sums = neighbour_sums(pairs, self.sites, self.rules, self.presences)[0]
        return misfits(sums, self.sites.kinds, self.rules)

    def bonded_to(self, atom: int) -> tuple[list[int], NDArray[np.float64]]:
        """The atoms, and the vector to each. The nearest come first."""
        starts, others, vectors = self._bonds
        own = slice(starts[atom], starts[atom + 1])
        return others[own].tolist(), vectors[own]

    def parent_of(self, hydrogen: int) -> int | None:
        """The nearest other atom that it is bonded to."""
        return next(iter(self.heavy_neighbours(hydrogen)), None)

    def heavy_neighbours(self, atom: int) -> list[int]:
        return [other for other in self.bonded_to(atom)[0] if not self.is_hydrogen[other]]

    def is_metal(self, atom: int) -> bool:
        return self.elements[atom] not in NONMETALS

    @cached_property
    def bonds(self) -> NDArray[Any]:
        return self.pairs.take(np.flatnonzero(self.valences > _BONDED))

    @cached_property
    def _bonds(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        bonds, vectors = self.bonds, self.sites.vectors(self.bonds)
        ends = np.concatenate([bonds["i"], bonds["j"]])
        order = np.argsort(ends + np.tile(bonds["distance"], 2) / 100)
        starts = ends[order].searchsorted(np.arange(len(self.sites) + 1))
        others = np.concatenate([bonds["j"], bonds["i"]])[order]
        return starts, others, np.concatenate([vectors, -vectors])[order]
