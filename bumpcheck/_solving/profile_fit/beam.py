"""The radiation, and where and how strongly it shows a reflection."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]


class Beam(NamedTuple):
    wavelengths: tuple[float, ...]
    ratio: float  # the intensity of the second over that of the first
    radiation: str
    polarisation: float

    @property
    def shares(self) -> _Array:
        """Those of the wavelengths in the whole intensity."""
        strengths = np.array([1, self.ratio][: len(self.wavelengths)])
        return strengths / strengths.sum()

    def lorentz_polarisation(self, angles: _Array) -> _Array:
        theta = np.radians(angles / 2)
        lorentz = 1 / (np.sin(theta) ** 2 * np.cos(theta))
        if self.radiation != "xray":
            return lorentz
        return lorentz * 2 * (self.polarisation + (1 - self.polarisation) * np.cos(2 * theta) ** 2)


def two_theta_of(spacings: _Array, wavelength: float) -> _Array:
    return 2 * np.degrees(np.arcsin(np.minimum(wavelength / 2 / spacings, 1)))


def spacings_at(angles: _Array, wavelength: float) -> _Array:
    return wavelength / 2 / np.sin(np.radians(angles / 2))
