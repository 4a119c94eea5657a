"""Which bumps a crystallographer would let pass."""

from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.hydrogens import is_short_bond
from bumpcheck._diagnosis.surroundings import Surroundings

SHORTEST_REFINED = 0.7  # Å, from a hydrogen to its parent
_GRAZE, _SHORT_BOND = 0.06, 0.025  # depths
_RARELY = 0.1 + 1e-9  # the share of the cells in which two sites meet
_SHORTEST_CONTACT = 1.15  # Å; a closer pair is a bond, which has less leeway


def is_mild(clash: Clash, given: Surroundings) -> bool:
    if is_short_bond(clash, given):
        return clash.distance >= SHORTEST_REFINED
    is_bond = not clash.n_hydrogens and clash.distance < _SHORTEST_CONTACT
    if clash.depth < (_SHORT_BOND if is_bond else _GRAZE):
        return True
    return _how_often(clash, given) <= _RARELY


def _how_often(clash: Clash, given: Surroundings) -> float:
    """The share of the cells in which both atoms must be there."""
    first, second = given.presences.occupancies[[clash.i, clash.j]].tolist()
    if clash.is_one_group or first + second <= 1:  # or sites that other species fill up
        return min(first, second)
    return first + second - 1
