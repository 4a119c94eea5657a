"""What the fit of a profile found, and the profile that a model would give in its place."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.profile_fit.shapes import Shapes
from bumpcheck._symmetry.families import spacings_of

_Array = NDArray[np.float64]

_EXTRA_B = np.arange(-3, 6, 0.125)  # Å²


@dataclass
class ProfileFit:
    two_theta: _Array
    observed: _Array
    sigmas: _Array
    background: _Array
    shapes: Shapes
    cell: _Array
    zero_shift: float
    rwp: float
    hkl: NDArray[np.int32]
    weights: _Array  # on each reflection's F squared
    owners: NDArray[np.intp]  # the observation that it adds to
    intensities: _Array  # for each observation
    notes: tuple[str, ...]
    unexplained: float = 0.0  # the share of the peaks' heights

    @property
    def ticks(self) -> _Array:
        return self.shapes.centres[0]

    def for_model(self, f_squared: _Array) -> tuple[_Array, float]:
        """The profile and its Rwp, with the best scale, overall B and tilt of the background."""
        matrix, areas = self.shapes.matrix(self.two_theta), self.weights * f_squared
        falls = 0.5 / spacings_of(self.hkl, self.cell) ** 2
        tilts = np.vander(np.linspace(-1, 1, len(self.two_theta)), 3)
        net, profiles = (self.observed - self.background) / self.sigmas, []
        for extra in _EXTRA_B:
            peaks = matrix @ (areas * np.exp(-extra * falls))
            columns = np.column_stack([peaks / (peaks.max() or 1), tilts])
            factors = np.linalg.lstsq(columns / self.sigmas[:, None], net, rcond=None)[0]
            profiles.append(self.background + columns @ factors)
        errors = [rwp_of(profile, self.observed, self.sigmas) for profile in profiles]
        return profiles[np.argmin(errors)], min(errors)

    def as_dict(self) -> dict[str, Any]:
        return {**vars(self), "shapes": tuple(self.shapes)}

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls(**{**stored, "shapes": Shapes(*stored["shapes"])})


def rwp_of(calculated: _Array, observed: _Array, sigmas: _Array) -> float:
    misfit = np.linalg.norm((observed - calculated) / sigmas)
    return float(misfit / np.linalg.norm(observed / sigmas))
