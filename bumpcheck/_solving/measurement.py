"""Observations, with all that is needed to judge any model of their cell by them."""

from collections.abc import Mapping
from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import table_of
from bumpcheck._chemistry.elements import symbol_of
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.observations import Observations
from bumpcheck._solving.profile_fit.result import ProfileFit
from bumpcheck._solving.scattering import scattering_factors
from bumpcheck._symmetry.families import spacings_of


class ProfileDiffraction(Diffraction):
    """A diffraction whose intensities were taken from a profile."""

    fit: ProfileFit

    def profile(self, x: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
        """The model's calculated profile, and its Rwp."""
        expansion = self.crystal.expansion
        phases = np.exp(2j * np.pi * expansion.fractions(x) @ self.found.hkl.T)
        amplitudes = (self.factors[expansion.atom_sites] * phases).sum(axis=0)
        return self.fit.for_model(abs(amplitudes) ** 2 / self.found.weights)


@dataclass
class Measurement:
    cell: NDArray[np.float64]  # refined, if there is a fit
    found: Observations
    radiation: str
    b_iso: float | Mapping[str, float]
    wavelength: float | None  # only for a powder
    notes: tuple[str, ...]
    fit: ProfileFit | None = None
    _factors: dict[str, NDArray[np.float64]] = field(default_factory=dict, init=False)

    def diffraction(self, crystal: Crystal) -> Diffraction:
        if isinstance(self.b_iso, Mapping):
            table_of(self.b_iso, "b_iso", sorted({symbol_of(name) for name in crystal.written}))
        factors = np.array([self._factors_of(name) for name in crystal.written])
        if self.fit is None:
            return Diffraction(crystal, self.found, factors, self.wavelength)
        diffraction = ProfileDiffraction(crystal, self.found, factors, self.wavelength)
        diffraction.fit = self.fit
        return diffraction

    def as_dict(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return {**stored, "found": tuple(self.found), "fit": self.fit and self.fit.as_dict()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        fit = stored["fit"] and ProfileFit.from_dict(stored["fit"])
        return cls(**{**stored, "found": Observations(*stored["found"]), "fit": fit})

    def _factors_of(self, species: str) -> NDArray[np.float64]:
        if species not in self._factors:
            spacings = spacings_of(self.found.hkl, self.cell)
            factors = scattering_factors(species, spacings, self.radiation, self.b_iso)
            self._factors[species] = factors * np.sqrt(self.found.weights)
        return self._factors[species]
