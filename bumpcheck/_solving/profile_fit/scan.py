"""The measured points, and the peaks that can be seen in them without a cell."""

from typing import NamedTuple, Self

import numpy as np
from numpy.typing import NDArray
from scipy.ndimage import uniform_filter1d
from scipy.signal import find_peaks, peak_widths

from bumpcheck._solving.profile_fit.beam import Beam, spacings_at, two_theta_of

_Array = NDArray[np.float64]

_SIGNIFICANT = 5  # sigmas
_WEAKEST = 0.01  # of the tallest peak
_POINTS_A_WIDTH = 8  # more add time and no information


class Peaks(NamedTuple):
    angles: _Array
    heights: _Array
    widths: _Array  # full, at half the height

    def only(self, chosen: NDArray[np.bool_] | NDArray[np.intp]) -> Self:
        return type(self)(*(column[chosen] for column in self))

    @property
    def usual_width(self) -> float:
        """That of the narrower tall peaks, since the wider ones may be several."""
        return float(np.quantile(self.widths[np.argsort(-self.heights)[:12]], 0.3))


class Scan(NamedTuple):
    angles: _Array
    counts: _Array
    sigmas: _Array

    def between(self, low: float, high: float) -> Self:
        is_inside = (self.angles >= low) & (self.angles <= high)
        return type(self)(*(column[is_inside] for column in self))

    def without(self, ranges: list[tuple[float, float]]) -> Self:
        is_kept = np.ones(len(self.angles), dtype=bool)
        for low, high in ranges:
            is_kept &= (self.angles < low) | (self.angles > high)
        if ranges and is_kept.sum() < 20:
            raise ValueError("the ranges to exclude leave too little of the profile")
        return type(self)(*(column[is_kept] for column in self))

    def binned_for(self, width: float) -> Self:
        size = int(width / np.median(np.diff(self.angles)) / _POINTS_A_WIDTH)
        if size < 2:
            return self
        angles, counts, sigmas = (c[: len(c) // size * size].reshape(-1, size) for c in self)
        sigmas = np.linalg.norm(sigmas, axis=1) / size
        return type(self)(angles.mean(axis=1), counts.mean(axis=1), sigmas)

    def peaks(self, beam: Beam) -> Peaks:
        """Those of the first wavelength. A second look smooths to suit the widths of the first."""
        peaks = self._peaks_after_smoothing(3, reach=len(self.angles) // 10)
        if not len(peaks.angles):
            return peaks
        points = peaks.usual_width / np.median(np.diff(self.angles))
        peaks = self._peaks_after_smoothing(int(points / 4) * 2 + 1, reach=int(20 * points))
        if len(beam.wavelengths) == 1:
            return peaks
        first, second = beam.wavelengths
        echoes = two_theta_of(spacings_at(peaks.angles, first), second)
        is_near = abs(peaks.angles[:, None] - echoes) < 0.5 * peaks.widths
        is_weaker = peaks.heights[:, None] < min(1.5 * beam.ratio, 1) * peaks.heights
        return peaks.only(np.flatnonzero(~(is_near & is_weaker).any(axis=1)))

    def _peaks_after_smoothing(self, window: int, reach: int) -> Peaks:
        counts = uniform_filter1d(self.counts, window, mode="nearest")
        noise = self._noise() / np.sqrt(window)
        tops, found = find_peaks(counts, prominence=_SIGNIFICANT * noise, wlen=max(reach, 15))
        heights, bases = found["prominences"], (found["left_bases"], found["right_bases"])
        lefts, rights = peak_widths(counts, tops, prominence_data=(heights, *bases))[2:]
        numbers = np.arange(len(counts))
        lefts, rights = (np.interp(side, numbers, self.angles) for side in (lefts, rights))
        peaks = Peaks((2 * self.angles[tops] + lefts + rights) / 4, heights, rights - lefts)
        return peaks.only(heights >= _WEAKEST * heights.max(initial=0))

    def _noise(self) -> _Array:
        """The sigmas, on the scale of the real scatter: counts are often normalised."""
        scatter = np.median(abs(np.diff(self.counts, 2)) / self.sigmas[1:-1])
        return self.sigmas * max(scatter / (0.6745 * np.sqrt(6)), 1e-3)
