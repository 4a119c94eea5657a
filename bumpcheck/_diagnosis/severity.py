"""Which bumps are mild. The thresholds follow model-labelled flags on published structures."""

from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.hydrogens import is_short_bond

_SHORTEST_REFINED = 0.7  # Å from an H to its parent, as free refinements leave it
_GRAZE, _SHORT_BOND = 0.06, 0.025  # depths
_RARELY = 0.1  # the share of the cells in which two sites meet
_SHORTEST_CONTACT = 1.15  # Å; a closer pair is a bond, which has less leeway


def is_mild(clash: Clash, graph: Connectivity) -> bool:
    if is_short_bond(clash, graph):
        return clash.distance >= _SHORTEST_REFINED
    is_bond = not clash.n_hydrogens and clash.distance < _SHORTEST_CONTACT
    if clash.depth < (_SHORT_BOND if is_bond else _GRAZE):
        return True
    return round(_how_often(clash, graph), 9) <= _RARELY


def _how_often(clash: Clash, graph: Connectivity) -> float:
    """The share of the cells in which both atoms must be there."""
    first, second = graph.occupancies[[clash.i, clash.j]].tolist()
    if clash.is_one_group or first + second <= 1:  # or sites that other species fill up
        return min(first, second)
    return first + second - 1
