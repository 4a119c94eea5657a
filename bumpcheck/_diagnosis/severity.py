"""Which bumps a crystallographer would let pass."""

from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.surroundings import Surroundings

SHORTEST_REFINED = 0.7  # Å, from a hydrogen to its parent
HIGH_PRESSURE = 1.0  # GPa
_GRAZE, _SHORT_BOND, _SQUEEZE = 0.06, 0.025, 0.25  # depths
_RARELY = 0.1 + 1e-9  # the share of the cells in which two sites meet
_LONGEST_BOND = 1.15  # Å, of those that a graze does not excuse


def is_mild(clash: Clash, given: Surroundings) -> bool:
    if is_short_bond_to_hydrogen(clash, given):
        return clash.distance >= SHORTEST_REFINED
    if is_squeezed(clash, given):
        return True
    is_bond = clash.j in given.bonded_to(clash.i)[0] and clash.distance < 2
    if clash.depth < (_SHORT_BOND if is_bond and clash.distance < _LONGEST_BOND else _GRAZE):
        return True
    return how_often(clash, given) <= _RARELY


def is_short_bond_to_hydrogen(clash: Clash, given: Surroundings) -> bool:
    if clash.n_hydrogens != 1:
        return False
    neighbours = [atom for atom in given.bonded_to(clash.i)[0] if not given.is_hydrogen[atom]]
    is_overlap = (
        clash.distance
        < given.rules.pairs["shortest"][given.sites.kinds[clash.i], given.sites.kinds[clash.j]]
        * 1.03
    )
    return is_overlap and neighbours == [clash.j]


def is_squeezed(clash: Clash, given: Surroundings) -> bool:
    return (given.sites.pressure or 0) >= HIGH_PRESSURE and clash.depth < _SQUEEZE


def how_often(clash: Clash, given: Surroundings) -> float:
    """The share of the cells in which both atoms must be there."""
    first, second = given.presences.occupancies[[clash.i, clash.j]].tolist()
    if clash.is_one_group or first + second <= 1:  # or sites that other species fill up
        return min(first, second)
    return first + second - 1
