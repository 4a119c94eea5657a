"""Whether close atoms are alternatives of each other, or belong to two sound molecules."""

import math
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.molecules import are_metals
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._kernels.bonding.components import join

_DEEP = 0.97  # Å; no bond between atoms other than H is near this
_DEEP_FOR_METALS = 0.25  # a depth
_ACUTE, _NARROW = np.cos(np.radians([72, 80]))
_SOUND_MOLECULE = 0.8  # a mean misfit
_LOOSE_END = 2.0  # the misfit of an atom that lacks a bond, as where an alternative hangs on
_MOST_BY_CHANCE = 20  # twins
_SAME_PLACE = 1.2  # Å
_MOST_LOOKED_AT = 50  # clashes


class Partition:
    """The molecules that some bonds make."""

    def __init__(self, given: Surroundings, bonds: NDArray[Any]) -> None:
        self.numbers, self.cells = join(len(given.sites), bonds)
        closes = (self.cells[bonds["i"]] + bonds["image"] != self.cells[bonds["j"]]).any(axis=1)
        self.is_endless = (
            np.bincount(self.numbers[bonds["i"][closes]], minlength=len(given.sites)) > 0
        )
        self.misfits = given.misfits_with(bonds)
        self.sizes = np.bincount(self.numbers, ~given.is_hydrogen)  # in atoms other than H

    def separates(self, clash: Clash) -> bool:
        first = self.numbers[clash.i]
        if first != self.numbers[clash.j]:
            return True
        shift = self.cells[clash.i] + clash.image - self.cells[clash.j]
        return bool(shift.any()) and not self.is_endless[first]


class Fragments:
    def __init__(self, given: Surroundings, search: PairSearch) -> None:
        self._given, self._search = given, search

    def are_twins(self, clash: Clash) -> bool:
        """Whether two atoms other than H look like one atom in two places."""
        given = self._given
        if given.is_metal(clash.i) and given.is_metal(clash.j):
            return clash.depth > _DEEP_FOR_METALS
        return clash.distance < _DEEP or self.share_a_neighbour(clash)

    def share_a_neighbour(self, clash: Clash) -> bool:
        """At like distances and an acute angle, so that they seem to form a ring of three."""
        given = self._given
        neighbours, vectors = given.bonded_to(clash.i)
        between = clash.vector(given.sites)
        for neighbour, vector in zip(neighbours, vectors, strict=True):
            onward = between - vector
            first, second = math.hypot(*vector), math.hypot(*onward)
            is_shared = abs(first - second) < 0.25 * first and not given.is_hydrogen[neighbour]
            cosine = -(vector @ onward) / max(first * second, 1e-9)
            if is_shared and cosine > _NARROW and (cosine > _ACUTE or self._is_crowded(neighbour)):
                return True
        return False

    def _is_crowded(self, atom: int) -> bool:
        given = self._given
        neighbours = [each for each in given.heavy_neighbours(atom) if not given.is_metal(each)]
        return given.elements[atom] == "C" and len(neighbours) > 4

    def are_all_sound(self) -> bool:
        """Whether the atoms make sound molecules, however those may lie through each other."""
        is_molecular = {"C", "H"} <= set(self._given.sites.species)
        return is_molecular and bool(self._by_valence.misfits.mean() < _SOUND_MOLECULE)

    def two_molecules(self, clashes: list[Clash]) -> Partition | None:
        """Molecules that are sound in themselves and that these clashes lie between, if any."""
        clashes = clashes[:_MOST_LOOKED_AT]
        if self._explains(self._by_valence, clashes):
            return self._by_valence
        by_order = self._by_order(clashes)
        return by_order if by_order and self._explains(by_order, clashes) else None

    def _explains(self, molecules: Partition, clashes: list[Clash]) -> bool:
        given = self._given
        if not all(map(molecules.separates, clashes)):
            return False
        atoms = {atom for clash in clashes for atom in (clash.i, clash.j)}
        atoms |= {given.parent_of(atom) or atom for atom in atoms if given.is_hydrogen[atom]}
        if molecules.misfits[list(atoms)].mean() > _SOUND_MOLECULE:
            return False
        heavy = [clash for clash in clashes if not clash.n_hydrogens]
        twins = [clash for clash in heavy if clash.distance < _SAME_PLACE or self.are_twins(clash)]
        if not twins:
            return True
        first = twins[0]
        ends = molecules.numbers[[first.i, first.j]]
        smaller, larger = np.sort(molecules.sizes[ends])
        is_smaller = molecules.numbers == ends[molecules.sizes[ends].argmin()]
        if molecules.misfits[is_smaller].max() > _LOOSE_END or len(twins) > _MOST_BY_CHANCE:
            return False
        is_lone = (
            np.isin(molecules.numbers, ends).sum() == np.bincount(molecules.numbers)[ends].max() + 1
        )
        if is_lone:  # an atom without even an H is more likely a second site than a guest
            return False
        # Alternatives are of like size, and lie on each other.
        if larger > 3 * smaller + 2 or molecules.is_endless[ends].sum() == 1:
            return True
        return len(twins) < (1 if larger <= 4 else 3) or (
            first.distance > _SAME_PLACE and larger > 4
        )

    @cached_property
    def _by_valence(self) -> Partition:
        return self._partition(self._search.bonds(self._given.sites).pairs)

    def _by_order(self, clashes: list[Clash]) -> Partition | None:
        """Molecules that lie through each other are best told apart by where they are listed."""
        given = self._given
        rows = given.listing.rows
        ends = np.sort(
            [(rows[clash.i], rows[clash.j]) for clash in clashes if not clash.n_hydrogens]
            or [(0, 0)]
        )
        low, high = ends[:, 0].max() + 1, ends[:, 1].min() + 1
        if low >= high:
            return None
        first, second = np.sort([rows[given.bonds["i"]], rows[given.bonds["j"]]], axis=0)
        steps = (
            np.bincount(first + 1, minlength=high + 1)[:high]
            - np.bincount(second + 1, minlength=high + 1)[:high]
        )
        cut = low + steps.cumsum()[low:].argmin()

        def on_one_side(pairs: NDArray[Any]) -> NDArray[np.bool_]:
            return (rows[pairs["i"]] < cut) == (rows[pairs["j"]] < cut)

        return self._partition(
            self._search.bonds(given.sites, on_one_side).pairs, on_one_side(given.pairs)
        )

    def _partition(self, covalent: NDArray[Any], may_bond: Any = True) -> Partition:
        """With the bonds of metals, and without any bond that is short enough to bump."""
        given = self._given
        is_metal, kinds = are_metals(given.sites), given.sites.kinds
        metallic = given.pairs[(given.valences > 0.05) & may_bond]
        metallic = metallic[is_metal[metallic["i"]] | is_metal[metallic["j"]]]
        covalent = covalent[~is_metal[covalent["i"]] & ~is_metal[covalent["j"]]]
        bonds = np.concatenate([covalent, metallic])
        shortest = given.rules.pairs["shortest"][kinds[bonds["i"]], kinds[bonds["j"]]]
        return Partition(given, bonds[bonds["distance"] > 0.9 * shortest])
