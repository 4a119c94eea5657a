"""Split pseudo-Voigt peaks, as a matrix from the reflections' areas to the profile."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.sparse import csc_matrix

_Array = NDArray[np.float64]

N_SHAPE_PARAMETERS = 7
_REACH = 30  # half widths


class Shapes(NamedTuple):
    """A column for each reflection. `centres` has a row for each wavelength."""

    centres: _Array
    shares: _Array  # of the wavelengths
    widths: _Array  # full, at half the height
    lorentzian: _Array  # its share
    asymmetry: _Array  # the low side is wider by this share, and the high side narrower

    def matrix(self, angles: _Array) -> csc_matrix:
        reach = _REACH * self.widths / 2
        firsts = angles.searchsorted(self.centres.min(axis=0) - reach)
        counts = angles.searchsorted(self.centres.max(axis=0) + reach) - firsts
        starts = np.append(0, counts.cumsum())
        rows = np.arange(starts[-1]) + np.repeat(firsts - starts[:-1], counts)
        halves, lorentzian, asymmetry = (
            np.repeat(each, counts) for each in (self.widths / 2, self.lorentzian, self.asymmetry)
        )
        values = np.zeros(len(rows))
        for centres, share in zip(self.centres, self.shares, strict=True):
            apart = (angles[rows] - np.repeat(centres, counts)) / halves
            squares = (apart / (1 - asymmetry * np.sign(apart))) ** 2
            # The tails fade to 0, so that the profile is smooth in the parameters.
            fading = np.maximum(1 - (apart / _REACH) ** 2, 0)
            tails = fading / (1 + squares) / np.pi
            core = np.exp2(-np.minimum(squares, 60)) * np.sqrt(np.log(2) / np.pi)
            values += share * (core + lorentzian * (tails - core))
        return csc_matrix((values / halves, rows, starts), shape=(len(angles), len(counts)))


def shapes_for(centres: _Array, shares: _Array, width: float, parameters: _Array) -> Shapes:
    """Seven parameters, 0 for plain peaks of this width, vary the shapes with the angle."""
    tangents = np.tan(np.radians(np.clip(centres[0], 0.1, 170) / 2))
    along = 2 * (tangents - tangents.min()) / (np.ptp(tangents) or 1) - 1
    growth = np.polynomial.chebyshev.chebval(along, parameters[:3])
    lorentzian = (1 + np.tanh(parameters[3] + parameters[4] * along)) / 2
    # Axial divergence skews the peaks as cot θ.
    asymmetry = 0.8 * np.tanh(parameters[5] + parameters[6] * tangents.min() / tangents)
    return Shapes(centres, shares, width * np.exp(np.clip(growth, -2, 2.5)), lorentzian, asymmetry)
