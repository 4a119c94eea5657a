"""A crystal with the intensities that its models are judged by: the core of Problem."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import real_number
from bumpcheck._kernels.inputs import Reflections
from bumpcheck._kernels.solving.objective import Objective
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.observations import Observations
from bumpcheck._solving.scattering import scatterers
from bumpcheck._symmetry.families import spacings_of


class Diffraction:
    def __init__(
        self,
        crystal: Crystal,
        found: Observations,
        factors: NDArray[np.float64],
        wavelength: float | None,
    ) -> None:
        """`factors` has a row for each site. Only a powder has a wavelength."""
        self.crystal, self.found = crystal, found
        self.factors, self.wavelength = factors, wavelength
        intensities = np.maximum(found.intensities, 0)
        self.observed: NDArray[np.float64] = intensities / intensities.sum()
        self.hkl = found.hkl[found.owners.searchsorted(np.arange(len(intensities)))]
        self.spacings = spacings_of(self.hkl, crystal.cell)
        self._objectives: dict[float, Objective] = {}

    def objective(self, mu: float) -> Objective:
        weight = real_number(mu, "mu", 0, 1)
        if weight not in self._objectives:
            expansion = self.crystal.expansion
            reflections = Reflections(
                self.found.hkl, self.factors, self.found.owners, self.observed
            )
            self._objectives[weight] = Objective(
                self.crystal.orbits, expansion, scatterers(expansion), reflections, weight
            )
        return self._objectives[weight]

    def calculated(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        intensities = self.objective(0).evaluate(x)[3][: len(self.observed)]
        return intensities / (intensities.sum() or 1)
