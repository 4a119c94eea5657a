"""Which hydrogen is to blame for a bump, and whether it is surplus, short or misplaced."""

import numpy as np

from bumpcheck._chemistry.bonding import MOST_BONDS, most_bonds
from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._connectivity import riding
from bumpcheck._connectivity.defects import may_be_unsaturated
from bumpcheck._connectivity.environment import SOUND, WRONG_VALENCE
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.parents import CLEARANCE
from bumpcheck._core.disorder import FULL, ROUNDING
from bumpcheck._diagnosis.clusters import MOST_LOOKED_AT, Clash
from bumpcheck._diagnosis.specimen import Specimen

_OVERBONDED_CARBON = 4.6  # a valence: an aromatic carbon with a second H has about 4.8
_TOO_NEAR = 0.84  # of the van der Waals distance, for the parents of clashing hydrogens


def is_short_bond(clash: Clash, graph: Connectivity) -> bool:
    """Whether a hydrogen bumps into its one parent."""
    if clash.n_hydrogens != 1 or graph.heavy_neighbours(clash.i) != [clash.j]:
        return False
    kinds, occupancies = graph.sites.kinds, graph.occupancies
    is_overlap = clash.distance < graph.limits[kinds[clash.i], kinds[clash.j]] + CLEARANCE
    return bool(is_overlap and occupancies[clash.i] <= occupancies[clash.j] + ROUNDING)


def is_surplus(atom: int, graph: Connectivity) -> bool:
    """Whether it is a hydrogen on a fully present atom that has too many bonds."""
    parent = graph.parents.of[atom]
    if parent < 0 or graph.elements[parent] not in MOST_BONDS or graph.occupancies[parent] < FULL:
        return False
    element, others = graph.elements[parent], graph.firm.around(parent)[0]
    is_plain_carbon = element == "C" and not graph.three_rings.is_in_true_ring[parent]
    is_overbonded = is_plain_carbon and graph.environment.sums[parent, 0] > _OVERBONDED_CARBON
    if is_overbonded and _has_odd_angles(parent, graph) and may_be_unsaturated(graph, parent):
        return True
    whole = graph.elements[others[(graph.occupancies[others] >= FULL) & ~graph.is_metal[others]]]
    return len(whole) > most_bonds(element, whole.tolist())


def _has_odd_angles(carbon: int, graph: Connectivity) -> bool:
    others, vectors = graph.firm.around(carbon)
    directions = vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
    is_hydrogen = graph.is_hydrogen[others]
    return riding.strain("C", directions[~is_hydrogen], directions[is_hydrogen]) > 1


def oddest_hydrogen(clashes: list[Clash], specimen: Specimen) -> int:
    """The one in the deepest bumps and on the oddest parent."""
    scores: dict[int, float] = {}
    for clash in clashes[:MOST_LOOKED_AT]:
        for atom in (clash.i, clash.j)[: clash.n_hydrogens]:
            first = int(specimen.firsts[specimen.unit.rows[atom]])
            if first not in scores:
                scores[first] = _oddness(first, specimen.graph)
            scores[first] += 2 * clash.depth
    return max(scores, key=scores.__getitem__)


def is_unavoidable(clash: Clash, graph: Connectivity) -> bool:
    """Whether no other place for its hydrogens would explain the bump away."""
    if all(_is_riding(atom, graph) for atom in (clash.i, clash.j)[: clash.n_hydrogens]):
        return True
    between, radii = clash.vector(graph.sites), 0.0
    for atom, sign in (clash.i, -1), (clash.j, 1):
        neighbours, vectors = graph.firm.around(atom)
        if graph.is_hydrogen[atom] and len(neighbours):
            atom, between = neighbours[0], between + sign * vectors[0]
        radii += VAN_DER_WAALS.get(graph.elements[atom], VAN_DER_WAALS["C"])
    return bool(np.linalg.norm(between) < _TOO_NEAR * radii)


def _oddness(hydrogen: int, graph: Connectivity) -> float:
    parent, penalties = graph.parents.of[hydrogen], graph.environment.penalties
    if parent < 0:
        return WRONG_VALENCE + SOUND
    is_free_to_turn = len(graph.heavy_neighbours(parent)) < 2
    oddness = penalties[parent] + penalties[hydrogen] + is_free_to_turn / 2
    if is_surplus(hydrogen, graph):  # the other bonds are balanced without the one too many
        others = [bond for bond in graph.firm.bonds_of(parent) if bond.atom != hydrogen]
        imbalance = np.linalg.norm(sum(bond.vector / (bond.length or 1) for bond in others))
        oddness += 3 - 2 * imbalance
    return float(oddness)


def _is_riding(hydrogen: int, graph: Connectivity) -> bool:
    """Whether its parent's other bonds leave it no choice of place, and it is there."""
    parent, penalties = graph.parents.of[hydrogen], graph.environment.penalties
    if parent < 0 or penalties[parent] + penalties[hydrogen] > SOUND:
        return False
    return len(graph.heavy_neighbours(parent)) > 1 or graph.three_rings.is_in_true_ring[parent]
