"""Whether two close atoms are alternatives of each other, or belong to two sound molecules."""

from collections import Counter
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.molecules import are_metals
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.clusters import Clash
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._kernels.bonding.components import join

_DEEP = 0.97  # Å; no bond between atoms other than H is near this
_SOUND_MOLECULE = 1.0  # a mean misfit
_SAME_PLACE = 1.2  # Å between the centres of two molecules
_ACUTE = np.cos(np.radians(72))


class Fragments:
    def __init__(self, given: Surroundings, search: PairSearch) -> None:
        self._given, self._search = given, search

    def are_twins(self, clash: Clash) -> bool:
        """Whether two atoms other than H look like one atom in two places."""
        given = self._given
        if (
            clash.distance < _DEEP
            or given.is_metal(clash.i)
            and given.is_metal(clash.j)
            and clash.depth > 0.25
        ):
            return True
        neighbours, vectors = given.bonded_to(clash.i)
        to_partner = self._vector(clash)
        for neighbour, vector in zip(neighbours, vectors, strict=True):
            if neighbour == clash.j or given.is_hydrogen[neighbour]:
                continue
            onward = to_partner - vector
            lengths = np.linalg.norm([vector, onward], axis=1)
            is_shared = abs(lengths[0] - lengths[1]) < 0.25 * lengths[0]
            if is_shared and -(vector @ onward) > _ACUTE * lengths.prod():
                return True
        return False

    def are_two_molecules(self, clash: Clash) -> bool:
        """Both sound in themselves, and not one molecule in two orientations."""
        numbers, cells = self._molecules
        first, second = numbers[clash.i], numbers[clash.j]
        shift = cells[clash.i] + clash.image - cells[clash.j]
        if first == second and (not shift.any() or self._is_endless[first]):
            return False
        members = [np.flatnonzero(numbers == number) for number in (first, second)]
        if any(self._own_misfits[atoms].mean() > _SOUND_MOLECULE for atoms in members):
            return False
        sites, elements = self._given.sites, self._given.elements
        if Counter(elements[members[0]].tolist()) != Counter(elements[members[1]].tolist()):
            return True
        centres = [(sites.positions[a] + cells[a] @ sites.cell).mean(axis=0) for a in members]
        return bool(np.linalg.norm(centres[1] + shift @ sites.cell - centres[0]) > _SAME_PLACE)

    def _vector(self, clash: Clash) -> NDArray[np.float64]:
        sites = self._given.sites
        return sites.positions[clash.j] + clash.image @ sites.cell - sites.positions[clash.i]

    @cached_property
    def _bonds(self) -> NDArray[np.void]:
        """Those that valence allows between non-metals, and those of metals that do not bump."""
        given = self._given
        is_metal = are_metals(given.sites)
        covalent, metallic = (
            self._search.bonds(given.sites).pairs,
            given.pairs[given.valences > 0.2],
        )
        covalent = covalent[~is_metal[covalent["i"]] & ~is_metal[covalent["j"]]]
        metallic = metallic[is_metal[metallic["i"]] | is_metal[metallic["j"]]]
        bonds = np.concatenate([covalent, metallic])
        kinds = given.sites.kinds
        shortest = given.rules.pairs["shortest"][kinds[bonds["i"]], kinds[bonds["j"]]]
        return bonds[bonds["distance"] > 0.9 * shortest]

    @cached_property
    def _molecules(self) -> tuple[NDArray[np.intp], NDArray[np.int64]]:
        return join(len(self._given.sites), self._bonds)

    @cached_property
    def _is_endless(self) -> NDArray[np.bool_]:
        (numbers, cells), bonds = self._molecules, self._bonds
        closes = (cells[bonds["i"]] + bonds["image"] != cells[bonds["j"]]).any(axis=1)
        return np.bincount(numbers[bonds["i"][closes]], minlength=len(numbers)) > 0

    @cached_property
    def _own_misfits(self) -> NDArray[np.float64]:
        return self._given.misfits_with(self._bonds)
