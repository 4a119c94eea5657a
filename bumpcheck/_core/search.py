"""The pair search on arrays, shared by every front end."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import one_of, whole_number
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.potential import FormulaPotential, Potential
from bumpcheck._core.contacts import Bonds, bonds_among
from bumpcheck._core.disorder import in_one_group, present_together
from bumpcheck._core.pairs import NONE_CLOSE, ClosePairs
from bumpcheck._core.sharing import lower_on_shared_sites
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.bonding.contacts import contact_cutoffs
from bumpcheck._kernels.inputs import PairRule, Strategy
from bumpcheck._kernels.pairs.search import find_pairs
from bumpcheck._kernels.pairs.tally import lengths_of

METHODS = ("auto", "grid", "sap", "pairs")
MAX_PAIRS = 10_000_000


class PairSearch:
    """Pairs come as a record array with the fields i <= j, image and distance, in no order."""

    def __init__(
        self,
        potential: Potential,
        method: str = "auto",
        threads: int | None = None,
        max_pairs: int = MAX_PAIRS,
    ) -> None:
        self.potential = potential
        self.strategy = Strategy(
            one_of(method, "method", METHODS),
            None if threads is None else whole_number(threads, "threads"),
            whole_number(max_pairs, "max_pairs"),
        )
        self._automatic = self.strategy._replace(method="auto")

    @cached_property
    def with_contacts(self) -> "PairSearch":
        return PairSearch(self.potential.with_contacts(), *self.strategy)

    def by_composition_of(self, sites: Sites) -> "PairSearch":
        """With the limits that their formula allows."""
        self.refuse_own_limits()
        amounts = {name: amount for name, amount in sites.amounts().items() if amount}
        self.potential.table(tuple(amounts))  # so that the kernels find these defaults next time
        return PairSearch(FormulaPotential(self.potential, amounts), *self.strategy)

    def refuse_own_limits(self) -> None:
        if self.potential.arguments().keys() - {"contacts"}:
            raise ValueError(
                "by_composition makes its own limits, so it cannot go with a potential"
            )

    def bumps(self, sites: Sites) -> tuple[float, ClosePairs]:
        """The sum C, and the pairs that bump."""
        if self.kinds_decide(sites):
            table = self.potential.table(sites.species)
            energy, pairs = self._run(sites, table, self.potential.outer, keeps_pairs=True)
            if not len(pairs):
                return energy, NONE_CLOSE
            return energy, ClosePairs(pairs, lengths_of(pairs, sites.kinds, table))
        close = self.pairs_within(sites, self.potential.outer)
        return self.sum_of(close), close

    def sum_of(self, bumps: ClosePairs) -> float:
        """C, of pairs that all bump."""
        if not len(bumps.pairs):
            return 0.0
        inner, outer = self.potential.inner, self.potential.outer
        return float(np.minimum((outer - bumps.ratios) / (outer - inner), 1).sum())

    def energy(self, sites: Sites) -> float:
        if self.kinds_decide(sites):
            table = self.potential.table(sites.species)
            return self._run(sites, table, self.potential.outer, keeps_pairs=False)[0]
        return self.bumps(sites)[0]

    def pairs_within(self, sites: Sites, ratio: float, bonds: Sequence[Bonds] = ()) -> ClosePairs:
        """The pairs with d / d0 below `ratio` that can be present together.

        Contacts follow from each set of bonds given, or else from those that the sites have now.
        """
        potential, table = self.potential, self.potential.table(sites.species)
        reach = ratio / potential.outer
        if potential.contacts:
            rules = contact_rules(sites.species)
            cutoffs = contact_cutoffs(rules, table, ratio=ratio, reach=reach, with_bonds=not bonds)
            pairs = self.pairs_closer_than(sites, cutoffs)
        else:
            pairs = self._run(sites, table, ratio, keeps_pairs=True)[1]
        close = ClosePairs(pairs, lengths_of(pairs, sites.kinds, table))
        if self.kinds_decide(sites) or not len(pairs):
            return close

        together = self._allow_for_disorder(sites, close) if sites.is_disordered else None
        if potential.contacts:
            for graph in bonds or [bonds_among(sites, pairs, together)]:
                graph.raise_lengths(close, potential.outer, reach)
        return close.within(ratio)

    def bonds(
        self, sites: Sites, may_bond: Callable[[NDArray[Any]], NDArray[np.bool_]] | None = None
    ) -> Bonds:
        """As contacts see them; if `may_bond` is given, among the pairs that it picks."""
        pairs = self.pairs_closer_than(sites, contact_rules(sites.species).kind_pairs["bond"])
        if may_bond is not None:
            pairs = pairs[may_bond(pairs)]
        together = present_together(sites, pairs) if sites.is_disordered else None
        return bonds_among(sites, pairs, together)

    def pairs_closer_than(self, sites: Sites, cutoffs: NDArray[np.float64]) -> NDArray[Any]:
        """The pairs within a cutoff for each two kinds, whatever their occupancies."""
        return find_pairs(sites, PairRule(cutoffs, 0.5, 1.0), self._automatic)[1]

    def kinds_decide(self, sites: Sites) -> bool:
        """Whether a pair's d0 depends on its two kinds alone."""
        return not (self.potential.contacts or sites.is_disordered)

    def _allow_for_disorder(self, sites: Sites, close: ClosePairs) -> NDArray[np.bool_]:
        """Lower the lengths in place, to 0 for atoms that need not meet. Tells which sites do."""
        together = present_together(sites, close.pairs)
        is_open = together & ~in_one_group(sites, close.pairs)
        lower_on_shared_sites(sites, close, is_open, self.potential)
        close.lengths[~together] = 0
        return together

    def _run(
        self, sites: Sites, table: NDArray[np.float64], reach: float, keeps_pairs: bool
    ) -> tuple[float, Any]:
        rule = PairRule(table, self.potential.inner * (reach / self.potential.outer), reach)
        radii = None
        if self.strategy.method == "sap":
            radii = reach * self.potential.detection_radii(sites.species)[sites.kinds]
        return find_pairs(sites, rule, self.strategy, radii=radii, keeps_pairs=keeps_pairs)
