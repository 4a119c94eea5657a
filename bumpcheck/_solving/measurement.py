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
from bumpcheck._solving.sample import Choices, Sample
from bumpcheck._solving.scattering import scattering_factors
from bumpcheck._symmetry.families import spacings_of


class ProfileDiffraction(Diffraction):
    """A diffraction whose intensities were taken from a profile."""

    fit: ProfileFit

    def profile(self, x: NDArray[np.float64]) -> tuple[NDArray[np.float64], float]:
        """The model's calculated profile, and its Rwp."""
        expansion = self.crystal.expansion
        phases = np.exp(2j * np.pi * expansion.fractions(x) @ self.found.hkl.T)
        factors = self.factors[expansion.atom_sites]
        squares = sum(
            abs((part * phases).sum(axis=0)) ** 2 for part in (factors.real, factors.imag)
        )
        corrections = self.sample.factors(self.sample.rows[0]._replace(b=self.sample.first_b))
        return self.fit.for_model(squares * corrections / self.found.weights)


@dataclass
class Measurement:
    cell: NDArray[np.float64]  # refined, if there is a fit
    found: Observations
    radiation: str
    b_iso: float | Mapping[str, float]
    wavelength: float | None  # only for a powder
    notes: tuple[str, ...]
    fit: ProfileFit | None = None
    # Format 1 lacks these, and has none of them.
    choices: tuple[Any, ...] = ()  # the fields of Choices
    dispersion_at: float | None = None  # a wavelength
    n_hydrogens: int = 0  # in the cell, but on no site
    _factors: dict[str, NDArray[np.complex128]] = field(default_factory=dict, init=False)
    _sample: Sample | None = field(default=None, init=False)

    def diffraction(self, crystal: Crystal) -> Diffraction:
        if isinstance(self.b_iso, Mapping):
            table_of(self.b_iso, "b_iso", sorted({symbol_of(name) for name in crystal.written}))
        factors = np.array([self._factors_of(name) for name in crystal.written])
        if self._sample is None:
            self._sample = Sample(
                Choices(*self.choices), self.found, self.cell, crystal.group.xhm()
            )
        given = crystal, self.found, factors, self.wavelength, self._sample, self.n_hydrogens
        if self.fit is None:
            return Diffraction(*given)
        diffraction = ProfileDiffraction(*given)
        diffraction.fit = self.fit
        return diffraction

    def as_dict(self) -> dict[str, Any]:
        stored = {each.name: getattr(self, each.name) for each in fields(self) if each.init}
        return {**stored, "found": tuple(self.found), "fit": self.fit and self.fit.as_dict()}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        fit = stored["fit"] and ProfileFit.from_dict(stored["fit"])
        return cls(**{**stored, "found": Observations(*stored["found"]), "fit": fit})

    def _factors_of(self, species: str) -> NDArray[np.complex128]:
        if species not in self._factors:
            spacings = spacings_of(self.found.hkl, self.cell)
            factors = scattering_factors(
                species, spacings, self.radiation, self.b_iso, self.dispersion_at
            )
            self._factors[species] = factors * np.sqrt(self.found.weights)
        return self._factors[species]
