"""Which hydrogen is to blame for a bump, and whether it is surplus, short or misplaced."""

import numpy as np

from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.surroundings import FULL, Surroundings

_MOST_BONDS = {"B": 4, "C": 4, "N": 4, "O": 3}
_OVERBONDED_CARBON = 4.6  # a valence
_TOO_NEAR = 0.84  # of the van der Waals distance, for the parents of clashing hydrogens
_AT_EASE = 1.5  # the summed misfit of a hydrogen and its parent
_ORPHAN = 4.0  # an oddness
_MOST_LOOKED_AT = 50  # clashes


def is_short_bond(clash: Clash, given: Surroundings) -> bool:
    """Whether a hydrogen bumps into its one parent."""
    if clash.n_hydrogens != 1 or given.heavy_neighbours(clash.i) != [clash.j]:
        return False
    kinds, occupancies = given.sites.kinds, given.presences.occupancies
    is_overlap = (
        clash.distance < 1.03 * given.rules.pairs["shortest"][kinds[clash.i], kinds[clash.j]]
    )
    return bool(is_overlap and occupancies[clash.i] <= occupancies[clash.j] + 0.02)


def is_surplus(atom: int, given: Surroundings) -> bool:
    """Whether it is a hydrogen on a fully present atom that has too many bonds."""
    parent = given.parent_of(atom) if given.is_hydrogen[atom] else None
    occupancies = given.presences.occupancies
    if parent is None or given.elements[parent] not in _MOST_BONDS or occupancies[parent] < FULL:
        return False
    if given.elements[parent] == "C" and given.sums[parent, 0] > _OVERBONDED_CARBON:
        return True
    whole = [each for each in given.bonded_to(parent)[0] if occupancies[each] >= FULL]
    return sum(not given.is_metal(each) for each in whole) > _MOST_BONDS[given.elements[parent]]


def oddest_hydrogen(clashes: list[Clash], given: Surroundings) -> int:
    """That in the deepest bumps and on the oddest parent."""
    scores: dict[int, float] = {}
    for clash in clashes[:_MOST_LOOKED_AT]:
        for atom in (clash.i, clash.j)[: clash.n_hydrogens]:
            first = int(given.firsts[given.listing.rows[atom]])
            if first not in scores:
                scores[first] = _oddness(first, given)
            scores[first] += 2 * clash.depth
    return max(scores, key=scores.__getitem__)


def is_unavoidable(clash: Clash, given: Surroundings) -> bool:
    """Whether no other place for its hydrogens would explain the bump away."""
    if all(_is_riding(atom, given) for atom in (clash.i, clash.j)[: clash.n_hydrogens]):
        return True
    between, radii = clash.vector(given.sites), 0.0
    for atom, sign in (clash.i, -1), (clash.j, 1):
        neighbours, vectors = given.bonded_to(atom)
        if given.is_hydrogen[atom] and neighbours:
            atom, between = neighbours[0], between + sign * vectors[0]
        radii += VAN_DER_WAALS.get(given.elements[atom], VAN_DER_WAALS["C"])
    return bool(np.linalg.norm(between) < _TOO_NEAR * radii)


def _oddness(hydrogen: int, given: Surroundings) -> float:
    parent = given.parent_of(hydrogen)
    if parent is None:
        return _ORPHAN
    oddness = given.misfits[parent] + given.misfits[hydrogen]
    oddness += 0.5 * (len(given.heavy_neighbours(parent)) < 2)  # it is free to turn
    if is_surplus(hydrogen, given):  # the other bonds are balanced without the one too many
        neighbours, vectors = given.bonded_to(parent)
        units = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
        oddness += 3 - 2 * np.linalg.norm(units[np.array(neighbours) != hydrogen].sum(axis=0))
    return float(oddness)


def _is_riding(hydrogen: int, given: Surroundings) -> bool:
    """Whether its parent's other bonds leave it no choice of place, and it is there."""
    parent = given.parent_of(hydrogen)
    if parent is None or given.misfits[parent] + given.misfits[hydrogen] > _AT_EASE:
        return False
    return len(given.heavy_neighbours(parent)) > 1
