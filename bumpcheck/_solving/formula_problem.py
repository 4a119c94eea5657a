"""A problem whose Wyckoff sites are still to be found: the assignments that are worth trying."""

from collections.abc import Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from bumpcheck._chemistry.elements import species_name, split_species
from bumpcheck._chemistry.potential import Potential
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.measurement import Measurement
from bumpcheck._symmetry.assignments import Assignment, slots_of
from bumpcheck._symmetry.equivalence import letter_exchanges
from bumpcheck._symmetry.given_sites import GivenSites
from bumpcheck._symmetry.placing import Placer

_MOST_LISTED = 60_000  # of more, this many are drawn
_MOST_RACED, _FEWEST_RACED = 4000, 30  # of more, those with the fewest special positions
_SMALL = 12  # free coordinates; of larger models fewer can be raced
_TRIES = 4  # to find room for an assignment's atoms


class Candidates(NamedTuple):
    assignments: list[Assignment]  # of the atoms that are on no given site, the likeliest first
    n_all: int
    n_distinct: int
    is_complete: bool


class FormulaProblem:
    def __init__(
        self,
        measurement: Measurement,
        setting: str,
        contents: Mapping[str, int],
        given_sites: Sequence[str],
        potential: Potential,
    ) -> None:
        """`contents` is the whole cell's, the atoms of the given sites included."""
        self.measurement, self.setting, self.potential = measurement, setting, potential
        self.contents, self.given_sites = dict(contents), tuple(given_sites)
        self._slots = {slot.letter: slot for slot in slots_of(setting)}
        given = GivenSites(given_sites, setting, contents)
        self._given, self._is_pinned = given.assignment, any(given.are_pinned)
        self._assignments = given.others
        if not self._assignments.count():
            known = ", ".join(f"{slot.multiplicity}{slot.letter}" for slot in given.open_slots)
            atoms = " ".join(f"{element}{count}" for element, count in given.left.items())
            raise ValueError(
                f"{atoms} does not fit the Wyckoff positions of {setting} ({known}); "
                "check Z and the space group"
            )

    @cached_property
    def candidates(self) -> Candidates:
        """Without those that another origin or hand turns into another, or that have no room."""
        generator, n_all = np.random.default_rng(0), self._assignments.count()
        listed: Iterable[Assignment] = self._assignments
        if n_all > _MOST_LISTED:
            listed = (self._assignments.draw(generator) for _ in range(_MOST_LISTED))
        distinct = list({self._normal_form(each): each for each in listed}.values())
        distinct.sort(key=self._n_special)
        size = max(self.n_free(distinct[0]) / _SMALL, 1)
        most = max(round(_MOST_RACED / size**6), _FEWEST_RACED)

        # Only what cannot avoid the worst of bumps is dropped, since the limits may be too strict.
        species = tuple({name: 0 for name, _ in self._given} | self.contents)
        plain = tuple(_without_isotope(name) for name in species)
        placer = Placer(species, self.potential.inner * self.potential.table(plain), generator)
        possible: list[Assignment] = []
        for assignment in distinct:
            tries = (self._given + assignment for _ in range(_TRIES))
            if any(placer.place(self.setting, each, self.measurement.cell) for each in tries):
                possible.append(assignment)
            if len(possible) > most:
                break
        if not possible:
            raise ValueError(
                f"none of the {n_all:,} assignments leaves room for the atoms in this cell; "
                "check Z and the formula"
            )
        is_complete = n_all <= _MOST_LISTED and len(possible) <= most
        return Candidates(possible, n_all, len(distinct), is_complete)

    def any_assignment(self) -> Assignment:
        return next(iter(self._assignments))

    def n_free(self, assignment: Assignment) -> int:
        return sum(self._slots[letter].n_free for _, letter in self._given + assignment)

    def sites(self, assignment: Assignment) -> list[str]:
        found = [f"{name} {self._slots[x].multiplicity}{x}" for name, x in assignment]
        return [*self.given_sites, *found]

    def diffraction(self, assignment: Assignment) -> Diffraction:
        crystal = Crystal(
            self.measurement.cell, self.setting, self.sites(assignment), self.potential
        )
        return self.measurement.diffraction(crystal)

    def _n_special(self, assignment: Assignment) -> int:
        return sum(self._slots[letter].n_free < 3 for _, letter in assignment)

    def _normal_form(self, assignment: Assignment) -> Assignment:
        forms = (sorted((name, swap[x]) for name, x in assignment) for swap in self._exchanges)
        return tuple(min(forms))

    @cached_property
    def _exchanges(self) -> list[dict[str, str]]:
        """Those that leave the given sites as they are."""
        if self._is_pinned:
            return [{letter: letter for letter in self._slots}]
        swaps = letter_exchanges(self.setting)
        return [swap for swap in swaps if all(swap[x] == x for _, x in self._given)]


def _without_isotope(name: str) -> str:
    return species_name(*split_species(name))
