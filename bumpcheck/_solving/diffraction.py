"""A crystal with the intensities that its models are judged by: the core of Problem."""

from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import real_number
from bumpcheck._kernels.inputs import Reflections, ValenceGuide
from bumpcheck._kernels.solving.objective import Objective
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.guide import valence_guide
from bumpcheck._solving.observations import Observations
from bumpcheck._solving.sample import Choices, Sample
from bumpcheck._solving.scattering import scatterers
from bumpcheck._symmetry.families import spacings_of

_GUIDED = 13  # free coordinates; a smaller model is found without help
_FLATTENING = 0.75
_VALENCE_WEIGHT = 0.25


class Aim(NamedTuple):
    """What a stage of the search minimises."""

    mu: float
    is_guided: bool = False  # by the valences, and with more say for the weak peaks
    is_plain: bool = False  # without the corrections that must earn their place


class Diffraction:
    def __init__(
        self,
        crystal: Crystal,
        found: Observations,
        factors: NDArray[np.inexact],
        wavelength: float | None,
        sample: Sample | None = None,
        n_hydrogens: int = 0,
    ) -> None:
        """`factors` has a row for each site. Only a powder has a wavelength.

        `n_hydrogens` are in the cell, but on no site.
        """
        self.crystal, self.found, self.n_hydrogens = crystal, found, n_hydrogens
        self.factors, self.wavelength = factors, wavelength
        self.sample = sample or Sample(Choices(), found, crystal.cell, crystal.group.xhm())
        intensities = np.maximum(found.intensities, 0)
        self.observed: NDArray[np.float64] = intensities / intensities.sum()
        self.hkl = found.hkl[found.owners.searchsorted(np.arange(len(intensities)))]
        self.spacings = spacings_of(self.hkl, crystal.cell)
        self._objectives: dict[Aim, Objective] = {}

    @property
    def needs_guide(self) -> bool:
        return self.wavelength is not None and self.crystal.n_free >= _GUIDED

    def objective(self, aim: Aim) -> Objective:
        real_number(aim.mu, "mu", 0, 1)
        if aim not in self._objectives:
            crystal, guide = self.crystal, self._guide if aim.is_guided and aim.mu else None
            self._objectives[aim] = Objective(
                crystal.orbits,
                crystal.expansion,
                scatterers(crystal.expansion),
                self._reflections(aim),
                aim.mu,
                guide,
            )
        return self._objectives[aim]

    def evaluate(self, x: NDArray[np.float64], mu: float) -> tuple[float, NDArray[np.float64]]:
        """E and the calculated intensities, with no correction that is still to be fitted."""
        _, _, energy, _, padded = self.objective(Aim(mu)).evaluate(x, self.sample.first_b)
        intensities = padded[: len(self.observed)]
        return energy, intensities / (intensities.sum() or 1)

    @cached_property
    def _guide(self) -> ValenceGuide | None:
        return valence_guide(self.crystal, self.n_hydrogens, _VALENCE_WEIGHT)

    def _reflections(self, aim: Aim) -> Reflections:
        observed, factors, owners = self.observed, self.factors, self.found.owners
        if aim.is_guided:  # a few strong peaks at low angles would else be all that counts
            weights = (observed + observed.mean()) ** -_FLATTENING
            observed, factors = (
                observed * weights / (observed @ weights),
                factors * weights[owners] ** 0.5,
            )
        absorptive = factors.imag if factors.imag.any() else None
        table = self.sample.for_kernel(self.crystal.n_free, aim.is_plain)
        return Reflections(self.found.hkl, factors.real, owners, observed, absorptive, table)
