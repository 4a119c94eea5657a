"""Whether close atoms are two sites of one atom, or belong to two sound molecules."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import MOST_BONDS
from bumpcheck._connectivity.bonds import ACUTE, NARROW
from bumpcheck._connectivity.environment import IDEAL, STRAINED
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._diagnosis.clusters import MOST_LOOKED_AT, Clash
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._kernels.bonding.components import join

DEEP = 0.3  # a depth that no poor refinement reaches
_SHORTER_THAN_BONDS = 0.97  # Å; N2 has 1.10, and no bond between atoms other than H is shorter
_LIKE_LENGTHS = 0.25  # the share by which two alternatives' bonds to one neighbour may differ
_ON_EACH_OTHER = 1.2  # Å, for atoms of two alternative molecules
_MOST_BY_CHANCE = 20  # split sites, where a guest lies in its host
_SMALL = 4  # atoms other than H, in a molecule of which one split site is much
_MOST_CUTS = 10  # each costs a new graph of the whole structure


def is_split_site(clash: Clash, graph: Connectivity) -> bool:
    """Whether two atoms other than H look like one atom in two places."""
    if graph.is_metal[clash.i] and graph.is_metal[clash.j]:
        return clash.depth > DEEP
    return clash.distance < _SHORTER_THAN_BONDS or share_a_neighbour(clash, graph)


def share_a_neighbour(clash: Clash, graph: Connectivity) -> bool:
    """At like distances and an acute angle, so that they seem to form a ring of three."""
    between = clash.vector(graph.sites)
    for bond in graph.firm.bonds_of(clash.i):
        onward = between - bond.vector
        length = math.hypot(*onward)
        if graph.is_hydrogen[bond.atom] or abs(bond.length - length) >= _LIKE_LENGTHS * bond.length:
            continue
        angle = math.degrees(
            math.acos(np.clip(-(bond.vector @ onward) / bond.length / length, -1, 1))
        )
        if angle < ACUTE or (angle < NARROW and _is_crowded(bond.atom, graph)):
            return True
    return False


def _is_crowded(atom: int, graph: Connectivity) -> bool:
    n_bonds = np.count_nonzero(~graph.is_metal[graph.heavy_neighbours(atom)])
    return bool(graph.elements[atom] == "C" and n_bonds > MOST_BONDS["C"])


class Partition:
    """The molecules that some bonds make. Its arrays are by a molecule's number."""

    def __init__(self, graph: Connectivity, bonds: NDArray[Any]) -> None:
        bonds, count = bonds[~graph.overlap(bonds)], len(graph.sites)
        self.numbers, self._cells = join(count, bonds)
        closes = (self._cells[bonds["i"]] + bonds["image"] != self._cells[bonds["j"]]).any(axis=1)
        self.is_endless = np.bincount(self.numbers[bonds["i"][closes]], minlength=count) > 0
        self.sizes = np.bincount(self.numbers, ~graph.is_hydrogen, count)  # without the H
        self.n_atoms = np.bincount(self.numbers, minlength=count)
        self.atom_penalties = graph.environment.penalties_with(bonds)
        self.worst_penalties = np.zeros(count)
        np.maximum.at(self.worst_penalties, self.numbers, self.atom_penalties)

    def separates(self, clash: Clash) -> bool:
        first = self.numbers[clash.i]
        if first != self.numbers[clash.j]:
            return True
        shift = self._cells[clash.i] + clash.image - self._cells[clash.j]
        return bool(shift.any()) and not self.is_endless[first]


class MoleculeTest:
    def __init__(self, specimen: Specimen) -> None:
        self._graph, self._rows = specimen.graph, specimen.unit.rows
        self._by_cut: dict[int, Partition] = {}

    def are_all_sound(self) -> bool:
        """Whether the atoms make sound molecules, however those may lie through each other."""
        is_molecular = "C" in self._graph.elements and self._graph.is_hydrogen.any()
        return is_molecular and bool(self._by_valence.atom_penalties.mean() < IDEAL)

    def two_molecules(self, clashes: list[Clash]) -> Partition | None:
        """Molecules that are sound in themselves and that these clashes lie between, if any."""
        clashes = clashes[:MOST_LOOKED_AT]
        if self._explains(self._by_valence, clashes):
            return self._by_valence
        by_order = self._by_order(clashes)
        return by_order if by_order and self._explains(by_order, clashes) else None

    def _explains(self, molecules: Partition, clashes: list[Clash]) -> bool:
        graph = self._graph
        if not all(map(molecules.separates, clashes)):
            return False
        atoms = {atom for clash in clashes for atom in (clash.i, clash.j)}
        atoms |= set(graph.parents.of[list(atoms)].tolist()) - {-1}
        if molecules.atom_penalties[list(atoms)].mean() > IDEAL:
            return False
        heavy = [clash for clash in clashes if not clash.n_hydrogens]
        split = [
            each for each in heavy if each.distance < _ON_EACH_OTHER or is_split_site(each, graph)
        ]
        return not split or not self._are_alternatives(molecules, split)

    def _are_alternatives(self, molecules: Partition, split: list[Clash]) -> bool:
        """Alternatives have loose ends, or are of like size and lie on each other."""
        ends = molecules.numbers[[split[0].i, split[0].j]]
        smaller, larger = ends[molecules.sizes[ends].argsort(kind="stable")]
        if molecules.worst_penalties[smaller] > STRAINED or len(split) > _MOST_BY_CHANCE:
            return True
        if smaller != larger and molecules.n_atoms[ends].min() == 1:  # not even with an H
            return True
        is_a_guest = molecules.sizes[larger] > 3 * molecules.sizes[smaller] + 2
        if is_a_guest or molecules.is_endless[ends].sum() == 1:
            return False
        if molecules.sizes[larger] <= _SMALL:
            return True
        return len(split) >= 3 and split[0].distance <= _ON_EACH_OTHER

    @cached_property
    def _by_valence(self) -> Partition:
        return Partition(self._graph, np.concatenate([self._graph.kept, self._graph.to_metals]))

    @cached_property
    def _bonds_across(self) -> NDArray[np.intp]:
        """For each row, how many bonds lead from the rows before it to it and those after."""
        bonds, count = self._graph.firm.pairs, self._rows.max() + 2
        first, second = np.sort([self._rows[bonds["i"]], self._rows[bonds["j"]]], axis=0)
        return (
            np.bincount(first + 1, minlength=count) - np.bincount(second + 1, minlength=count)
        ).cumsum()

    def _by_order(self, clashes: list[Clash]) -> Partition | None:
        """Molecules that lie through each other are best told apart by where they are listed."""
        graph, rows = self._graph, self._rows
        ends = [sorted(rows[[each.i, each.j]]) for each in clashes if not each.n_hydrogens]
        low, high = max(ends, default=[0])[0] + 1, min((end for _, end in ends), default=0) + 1
        if low >= high or len(self._by_cut) >= _MOST_CUTS:
            return None
        cut = int(low + self._bonds_across[low:high].argmin())

        def on_one_side(pairs: NDArray[Any]) -> NDArray[np.bool_]:
            return (rows[pairs["i"]] < cut) == (rows[pairs["j"]] < cut)

        if cut not in self._by_cut:
            covalent = graph.search.bonds(graph.sites, on_one_side).pairs
            bonds = (
                covalent[~graph.have_metal(covalent)],
                graph.to_metals[on_one_side(graph.to_metals)],
            )
            self._by_cut[cut] = Partition(graph, np.concatenate(bonds))
        return self._by_cut[cut]
