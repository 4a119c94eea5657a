"""The bump potential as an energy with forces: the core of BumpCalculator."""

from bumpcheck._base.checks import one_of, positive_number
from bumpcheck._core.contacts import Bonds
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import PairShape
from bumpcheck._kernels.moving.forces import SHAPES, PairTerms, pair_terms

# The smooth shape starts this far beyond the limit in d / d0, so that optimisers, which
# stop at a small force and not at none, end outside it.
_SMOOTH_LEAD = 0.01


class ForceField:
    def __init__(self, search: PairSearch, shape: str, energy_scale: float) -> None:
        self.search = search
        lead = _SMOOTH_LEAD if one_of(shape, "shape", SHAPES) == "smooth" else 0
        scale = positive_number(energy_scale, "energy_scale", 1e12)
        inner, outer = search.potential.inner, search.potential.outer
        self.shape = PairShape(shape, inner, outer, outer + lead, scale)

    def terms(self, sites: Sites, bonds: Bonds | None) -> PairTerms:
        pairs, lengths = self.search.pairs_within(sites, self.shape.onset, [bonds] if bonds else [])
        return pair_terms(pairs, lengths, sites, self.shape)
