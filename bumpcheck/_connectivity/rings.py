"""Rings of three. Most hold two sites of one atom, but epoxides and boranes have true ones."""

from typing import TYPE_CHECKING

import numpy as np

from bumpcheck._chemistry.bonding import USUAL_BONDS, is_cage_face, is_ring_side, most_bonds
from bumpcheck._connectivity.bonds import NARROW, Adjacency
from bumpcheck._core.disorder import present_together

if TYPE_CHECKING:
    from bumpcheck._connectivity.graph import Connectivity

_MAJORITY = 0.51  # an occupancy: rarer atoms may take turns
_DOUBLE = 1.36  # Å: a side as short is a double bond, whose two atoms have a neighbour fewer
_MOST_RINGS = 20  # at one atom, which is more than any cage has


class ThreeRings:
    """Among the atoms other than H that are there together.

    `bonds` are the firm bonds between non-metals that are there together.
    """

    def __init__(self, graph: "Connectivity") -> None:
        self._graph, sites, pairs = graph, graph.sites, graph.firm.pairs
        if sites.is_disordered:
            pairs = pairs[present_together(sites, pairs)]
        self.bonds = Adjacency(sites, pairs[~graph.have_metal(pairs)])
        self.is_in_true_ring = np.zeros(len(sites), dtype=bool)
        self.is_in_false_ring = np.zeros(len(sites), dtype=bool)
        is_heavy = ~graph.is_hydrogen & (graph.occupancies > _MAJORITY)
        angles = self.bonds.angles(is_heavy)
        is_closed = angles.ends["distance"] < graph.of_kinds(angles.ends, graph.lengths["bond"])
        angles = angles.select(is_closed & (angles.degrees < NARROW))
        angles = angles.select(
            is_heavy[angles.atoms[:, :2]].all(axis=1) & ~graph.is_hydrogen[angles.centres]
        )
        is_heap = np.bincount(angles.centres, minlength=len(sites)) > _MOST_RINGS
        self.is_in_false_ring |= is_heap
        angles = angles.select(~is_heap[angles.centres])
        sides = np.column_stack([angles.lengths, angles.ends["distance"]])
        for atoms, lengths in zip(angles.atoms.tolist(), sides.tolist(), strict=True):
            flags = self.is_in_true_ring if self._is_true(atoms, lengths) else self.is_in_false_ring
            flags[atoms[2]] = True
        self._add_side_on_ligands()
        self._add_hydride_bridges()
        self.is_in_true_ring &= ~self.is_in_false_ring

    def neighbours_of(self, atom: int) -> list[str]:
        """Their elements, without the partial ones."""
        others = self.bonds.around(atom)[0]
        return self._graph.elements[others[self._graph.occupancies[others] > _MAJORITY]].tolist()

    def _is_true(self, atoms: list[int], lengths: list[float]) -> bool:
        """The centre comes last, and so does the side that lies opposite it."""
        first, second, centre = elements = self._graph.elements[atoms].tolist()
        counts = []
        for atom, element in zip(atoms, elements, strict=True):
            neighbours = self.neighbours_of(atom)
            if len(neighbours) > most_bonds(element, neighbours):
                return False
            counts.append(len(neighbours))
        limits = self._graph.limits[np.ix_(*[self._graph.sites.kinds[atoms]] * 2)]
        if (np.array(lengths) < limits[[0, 1, 0], [2, 2, 1]]).any():
            return False
        if is_cage_face(elements):
            return True
        sides = (first, centre), (second, centre), (first, second)
        if not all(
            is_ring_side(*side, length) for side, length in zip(sides, lengths, strict=True)
        ):
            return False
        # Two bare sites for one methyl group look the same, so each atom must have all its bonds.
        lacking = [
            USUAL_BONDS.get(e, 4 if e == "C" else 2) - n
            for e, n in zip(elements, counts, strict=True)
        ]
        return min(lacking) >= 0 and (
            sum(lacking) == 0 or (sum(lacking) == 2 and min(lengths) < _DOUBLE)
        )

    def _add_side_on_ligands(self) -> None:
        """A metal on two bonded carbons, as in a metallocene or an alkene complex."""
        graph = self._graph
        is_carbon, bonds = graph.elements == "C", graph.firm.pairs
        to_metal = bonds[graph.have_metal(bonds) & (is_carbon[bonds["i"]] | is_carbon[bonds["j"]])]
        if not len(to_metal):
            return
        is_sound = to_metal["distance"] > graph.of_kinds(to_metal, graph.limits)
        angles = Adjacency(graph.sites, to_metal[is_sound]).angles(is_carbon)
        is_bonded = angles.ends["distance"] < graph.of_kinds(angles.ends, graph.lengths["bond"])
        is_bonded &= angles.ends["distance"] > graph.of_kinds(angles.ends, graph.limits)
        atoms = np.unique(angles.atoms[is_bonded])
        is_whole = [
            graph.is_metal[atom] or 2 < len(self.neighbours_of(atom)) <= 4 for atom in atoms
        ]
        self.is_in_true_ring[atoms[np.array(is_whole, dtype=bool)]] = True

    def _add_hydride_bridges(self) -> None:
        """An H between two borons, as in diborane."""
        elements, centres, others = self._graph.elements, self.bonds.centres, self.bonds.others
        is_arm = (elements[centres] == "H") & (elements[others] == "B")
        is_arm &= np.bincount(centres, is_arm, len(elements))[centres] == 2
        self.is_in_true_ring[centres[is_arm]] = self.is_in_true_ring[others[is_arm]] = True
