"""A first zero shift and cell, from the positions of the tallest peaks alone."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.profile_fit.lines import Lines
from bumpcheck._solving.profile_fit.scan import Peaks

_Array = NDArray[np.float64]

MOST_ZERO_SHIFT = 0.6  # degrees
_STRETCHES = np.linspace(-0.006, 0.006, 9)
_STRAIN = 0.002  # the usual error of a rough cell
_PEAKS, _STARTS = 40, 12
_STRAYS = 0.1  # the share of peaks that may belong to something else


def aligned(lines: Lines, peaks: Peaks, wavelength: float) -> _Array:
    """The geometry that explains the peaks best, of those near the given cell."""
    match = _Match(lines, peaks.only(np.argsort(-peaks.heights)[:_PEAKS]), wavelength)
    step = max(peaks.usual_width / 3, 0.002)
    shifts = np.arange(-MOST_ZERO_SHIFT, MOST_ZERO_SHIFT, step)
    starts = [lines.geometry(shift, stretch) for shift in shifts for stretch in _STRETCHES]
    starts.sort(key=lambda geometry: -match.likelihood(geometry, _STRAIN / 2))
    ends = [match.settled(geometry) for geometry in starts[:_STARTS]]
    return max(ends, key=lambda geometry: match.likelihood(geometry, 0))


class _Match:
    def __init__(self, lines: Lines, peaks: Peaks, wavelength: float) -> None:
        self._lines, self._peaks, self._wavelength = lines, peaks, wavelength
        self._sharpness = np.minimum(peaks.widths, 2 * peaks.usual_width) / 5
        self._leverage = 2 * np.degrees(np.tan(np.radians(peaks.angles / 2)))
        self._weights = np.sqrt(peaks.heights / peaks.heights.max())
        # Where lines are dense, being near one says little.
        angles = np.sort(lines.angles(lines.geometry(0, 0), wavelength))
        places = angles.searchsorted(peaks.angles)
        lows, highs = np.maximum(places - 3, 0), np.minimum(places + 2, len(angles) - 1)
        self._gaps = np.maximum((angles[highs] - angles[lows]) / 5, peaks.usual_width / 2)

    def likelihood(self, geometry: _Array, strain: float) -> float:
        """Its logarithm, against chance, while the cell is uncertain by `strain`."""
        odds = self._odds(self._nearest(geometry)[1], strain)
        prior = (geometry[1:] ** 2).sum() / (8 * _STRAIN) ** 2
        return float(self._weights @ np.log(_STRAYS + odds) - prior)

    def settled(self, geometry: _Array) -> _Array:
        """Least squares on the nearest lines, trusting the cell more at each step."""
        stiffness = np.diag([1.0] + [(2 * _STRAIN) ** -2] * (len(geometry) - 1))
        for strain in np.geomspace(_STRAIN, _STRAIN / 100, 12):
            nearest, misses = self._nearest(geometry)
            odds = self._odds(misses, strain)
            weights = self._weights * odds / (odds + _STRAYS) / self._spreads(strain) ** 2
            nudged = geometry + 1e-6 * np.eye(len(geometry))
            moved = np.array([self._lines.angles(each, self._wavelength) for each in nudged])
            slopes = (moved[:, nearest] - (self._peaks.angles - misses)) / 1e-6
            normal = (slopes * weights) @ slopes.T + stiffness
            pull = slopes @ (weights * misses) - stiffness @ geometry
            geometry = geometry + np.linalg.solve(normal, pull)
        return geometry

    def _nearest(self, geometry: _Array) -> tuple[NDArray[np.intp], _Array]:
        misses = self._peaks.angles[:, None] - self._lines.angles(geometry, self._wavelength)
        nearest = abs(misses).argmin(axis=1)
        return nearest, misses[np.arange(len(nearest)), nearest]

    def _spreads(self, strain: float) -> _Array:
        return np.hypot(self._sharpness, strain * self._leverage)

    def _odds(self, misses: _Array, strain: float) -> _Array:
        spreads = self._spreads(strain)
        return np.exp(-0.5 * (misses / spreads) ** 2) * np.maximum(self._gaps / spreads / 2.5, 1)
