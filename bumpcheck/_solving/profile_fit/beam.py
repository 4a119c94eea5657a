"""The radiation, and where and how strongly it shows a reflection."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

_Array = NDArray[np.float64]


# Kα1 and Kα2 in Å, from Deslattes et al., doi:10.1103/RevModPhys.75.35.
_ANODES = {
    "Cr": (2.28973, 2.29365),
    "Fe": (1.93604, 1.93997),
    "Co": (1.78900, 1.79284),
    "Cu": (1.54059, 1.54443),
    "Mo": (0.70932, 0.71361),
    "Ag": (0.55942, 0.56381),
}


def wavelengths_of(name: str) -> tuple[float, ...]:
    """Both for "Cu" or "CuKa", and one for "CuKa1"."""
    compact = re.sub(r"[\s_-]", "", name.lower())
    found = re.fullmatch(r"([a-z]{2})(?:k(?:alpha|a|α)(1?))?", compact)
    if found is None or found[1].capitalize() not in _ANODES:
        raise ValueError(
            f"wavelength must be a number in Å, or one of the anodes {', '.join(_ANODES)}, "
            f'as in "Cu" or "CuKa1"; not {name!r:.40}'
        )
    return _ANODES[found[1].capitalize()][: 1 if found[2] else 2]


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
