"""How far each atom's neighbours are from what a sound atom of its element has, as a penalty."""

from functools import cached_property
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.valences import valence_rules
from bumpcheck._kernels.bonding.valence import neighbour_sums, penalties
from bumpcheck._kernels.inputs import Presences

if TYPE_CHECKING:
    from bumpcheck._connectivity.graph import Connectivity

# The scale of penalties, from published structures: that of a well refined atom, the most of a
# sound one, that of one under strain, and that of one with a bond too few or too many.
IDEAL, SOUND, STRAINED, WRONG_VALENCE = 0.8, 1.5, 2.0, 2.6


class CoordinationEnvironment:
    """`strengths` has the bond valence of each of the graph's pairs."""

    def __init__(self, graph: "Connectivity") -> None:
        self._graph, self.rules = graph, valence_rules(graph.sites.species)
        self.presences = Presences(
            np.ascontiguousarray(graph.occupancies), np.ascontiguousarray(graph.tags.groups)
        )
        self.sums, self.strengths = self.sums_over(graph.pairs)

    def sums_over(self, pairs: NDArray[Any]) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        """For each atom its valence, valence vector and strain; and each pair's strength."""
        return neighbour_sums(pairs, self._graph.sites, self.rules, self.presences)

    @cached_property
    def penalties(self) -> NDArray[np.float64]:
        return self._penalties_of(self.sums)

    def penalties_with(self, pairs: NDArray[Any]) -> NDArray[np.float64]:
        """Those that the atoms would have with no other neighbours than these."""
        return self._penalties_of(self.sums_over(pairs)[0])

    @cached_property
    def mean_penalty(self) -> float:
        """Over the independent atoms, so that it compares across symmetries."""
        weights, listing = self.presences.occupancies, self._graph.sites.listing
        if listing is not None:
            weights = weights / np.bincount(listing.rows)[listing.rows]
        return float(np.average(self.penalties, weights=weights)) if weights.any() else 0.0

    def _penalties_of(self, sums: NDArray[np.float64]) -> NDArray[np.float64]:
        """Bond valences do not describe bent bonds, or those that three atoms share."""
        values = penalties(sums, self._graph.sites.kinds, self.rules)
        return np.where(
            self._graph.three_rings.is_in_true_ring, np.minimum(values, IDEAL / 2), values
        )
