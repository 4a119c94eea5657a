"""The charges of a disordered crystal's species: as given, or as charge balance suggests."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.charge_balance import MIXED_VALENT, STATES, oxidation_states
from bumpcheck._chemistry.elements import species_name, split_species
from bumpcheck._ordering.candidates import CandidateAtoms

_NEARLY_NEUTRAL = 0.01  # of the summed size of the charges


class Ions(NamedTuple):
    names: list[str]  # for each species, such as "Fe3+"
    charges: NDArray[np.float64]
    amounts: NDArray[np.float64]  # that the occupancies add up to
    are_given: bool

    @classmethod
    def of(cls, candidates: CandidateAtoms) -> Self | None:
        """None for an alloy or an organic compound, unless its species have charges."""
        sites = candidates.sites
        elements, given = zip(*map(split_species, sites.species), strict=True)
        amounts = np.bincount(sites.kinds, candidates.occupancies, len(elements)).astype(float)
        if None not in given and any(given):
            return cls(list(sites.species), np.array(given), amounts, are_given=True)
        states = oxidation_states({name: n for name, n in sites.amounts().items() if n})
        if states is None:
            return None
        charges = [float(states.get(element, 0)) for element in elements]
        names = list(map(species_name, elements, charges))
        return cls(names, np.array(charges), amounts, are_given=False)

    @property
    def mean_charge(self) -> float:
        return float(self.charges @ self.amounts)

    @property
    def is_nearly_neutral(self) -> bool:
        size = float(abs(self.charges) @ self.amounts)
        return abs(self.mean_charge) < max(_NEARLY_NEUTRAL * size, 0.5)

    @property
    def is_of_mixed_valence(self) -> bool:
        """Whether a metal makes up for the mean charge, as Co does in Li0.5CoO2."""
        if self.are_given or abs(self.mean_charge) < 1e-3 * abs(self.charges) @ self.amounts:
            return False
        for name, charge, amount in zip(self.names, self.charges, self.amounts, strict=True):
            element = split_species(name)[0]
            if element in MIXED_VALENT and amount:
                state = charge - self.mean_charge / amount
                if STATES[element].lowest <= state <= STATES[element].highest:
                    return True
        return False
