"""The bump potential as an energy with forces, for atoms that move."""

from dataclasses import replace
from typing import NamedTuple, Self

import numpy as np

from bumpcheck._base.checks import one_of, positive_number
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.contacts import FixedBonds
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import PairShape
from bumpcheck._kernels.moving.forces import PairTerms, pair_terms
from bumpcheck._kernels.moving.verlet import VerletList

_SHAPES = ("ramp", "smooth", "paper")
# The smooth shape starts this far beyond the limit in d / d0, so that optimisers, which
# stop at a small force and not at none, end outside it.
_SMOOTH_LEAD = 0.01


def pair_shape(potential: Potential, name: str, energy_scale: float = 1.0) -> PairShape:
    lead = _SMOOTH_LEAD if one_of(name, "shape", _SHAPES) == "smooth" else 0
    scale = positive_number(energy_scale, "energy_scale", 1e12)
    return PairShape(name, potential.inner, potential.outer, potential.outer + lead, scale)


class Geometry(NamedTuple):
    """As bytes, which are quick to make and to compare, and cannot change."""

    positions: bytes
    cell: bytes

    @classmethod
    def of(cls, sites: Sites) -> Self:
        return cls(sites.positions.tobytes(), sites.cell.tobytes())

    def given_to(self, sites: Sites) -> Sites:
        positions, cell = (np.frombuffer(rows).reshape(-1, 3).copy() for rows in self)
        return replace(sites, positions=positions, cell=cell)


class ForceField:
    """For one set of atoms. With contacts it fixes the bonds when it is first used."""

    def __init__(self, sites: Sites, search: PairSearch, shape: PairShape) -> None:
        self.sites, self.search, self.shape = sites, search, shape
        self.bonds: FixedBonds | None = None
        self._verlet = None
        if search.kinds_decide(sites):
            table = search.potential.table(sites.species)
            self._verlet = VerletList(sites, table, shape, search.strategy)

    def terms(self, positions: bytes, cell: bytes) -> PairTerms:
        if self._verlet is not None:
            return self._verlet.terms(positions, cell)
        sites, bonds = Geometry(positions, cell).given_to(self.sites), []
        if self.search.potential.contacts:
            self.bonds = self.bonds or self.bonds_in(sites)
            bonds = [self.bonds.following(sites)]
        pairs, lengths = self.search.pairs_within(sites, self.shape.onset, bonds)
        return pair_terms(pairs, lengths, sites, self.shape)

    def bonds_in(self, sites: Sites) -> FixedBonds:
        bonds = self.search.bonds(sites)
        return FixedBonds(sites, bonds.pairs, np.flatnonzero(bonds.is_crowded).tolist())
