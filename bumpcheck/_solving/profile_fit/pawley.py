"""Least squares for the geometry and the shapes, with free areas and a free background."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.interpolate import BSpline
from scipy.linalg import cho_factor, cho_solve
from scipy.sparse import csc_matrix, diags, hstack

from bumpcheck._solving.profile_fit.beam import Beam
from bumpcheck._solving.profile_fit.lines import Lines
from bumpcheck._solving.profile_fit.scan import Scan
from bumpcheck._solving.profile_fit.shapes import N_SHAPE_PARAMETERS, Shapes, shapes_for

_Array = NDArray[np.float64]

_MOST_STEPS = 25
_CONVERGED = 0.002  # the gain in χ², as a share
_WIDTHS_A_KNOT, _MOST_KNOTS = 40, 24
_HUMP, _FEWEST_WIDTHS = 7.0, 12  # degrees between knots that follow the hump of a glass; and widths
_TOLL = 0.5  # standard errors of an area
_SHAPE_ERROR = 0.03  # of a peak's height: no formula follows real peaks more closely


class Estimate(NamedTuple):
    parameters: _Array  # the geometry, and then the shapes'
    shapes: Shapes
    areas: _Array
    background: _Array
    peaks: _Array  # the rest of the calculated profile


class Pawley:
    def __init__(self, scan: Scan, lines: Lines, beam: Beam, width: float) -> None:
        self._scan, self._lines, self._beam, self._width = scan, lines, beam, width
        self._weights = 1 / scan.sigmas
        low, high = scan.angles[[0, -1]]
        spacing = min(_WIDTHS_A_KNOT * width, max(_HUMP, _FEWEST_WIDTHS * width))
        n_knots = int(np.clip((high - low) / spacing, 2, _MOST_KNOTS))
        knots = np.pad(np.linspace(low, high, n_knots), 3, mode="edge")
        self._splines = BSpline.design_matrix(scan.angles, knots, 3)
        # The sizes of a change in each parameter that matter about as much as each other.
        strain = np.radians(width) / np.tan(np.radians(min(high, 150) / 2))
        strains = [strain] * (lines.n_parameters - 1)
        self._sizes = np.array([width, *strains, *[1] * N_SHAPE_PARAMETERS])

    def refined(self, geometry: _Array) -> Estimate:
        estimate = self._linear(np.append(geometry, np.zeros(N_SHAPE_PARAMETERS)))[0]
        for _ in range(2):
            self._reweigh(estimate)
            estimate = self._descended(estimate.parameters)
        self._reweigh(estimate)
        return self._under_the_peaks(estimate.parameters)

    def _under_the_peaks(self, parameters: _Array) -> Estimate:
        """Crowded peaks can stand in for the background, which then dives under them.

        So the background is found while each area must pay for itself, and the areas after that.
        """
        background = self._linear(parameters, _TOLL)[0].background
        return self._linear(parameters, background=background)[0]

    def _reweigh(self, estimate: Estimate) -> None:
        """Counts far above the model, where it has little, are an impurity's."""
        excess = self._scan.counts - estimate.background - estimate.peaks
        noise = self._scan.sigmas * max(1.48 * np.median(abs(excess) / self._scan.sigmas), 1e-3)
        foreign = np.maximum(excess - estimate.peaks - 3 * noise, 0)
        self._weights = (noise**2 + (_SHAPE_ERROR * estimate.peaks) ** 2 + foreign**2) ** -0.5

    def _descended(self, parameters: _Array) -> Estimate:
        """Levenberg and Marquardt's steps, with the linear unknowns projected out."""
        estimate, design = self._linear(parameters)
        damping = 1e-3
        for _ in range(_MOST_STEPS):
            misfit, slopes = self._misfit(estimate), self._slopes(estimate)
            slopes -= design @ _solved((design.T @ design).toarray(), design.T @ slopes)
            normal, chi2 = slopes.T @ slopes, misfit @ misfit
            while damping < 1e3:
                ridge = damping * (np.diag(normal) + 0.1 * chi2 + 1e-12)
                step = np.linalg.solve(normal + np.diag(ridge), slopes.T @ misfit)
                step /= max(2 * abs(step).max(), 1)
                trial, trial_design = self._linear(estimate.parameters + step * self._sizes)
                gain = chi2 - (self._misfit(trial) ** 2).sum()
                if gain > 0:
                    estimate, design, damping = trial, trial_design, damping / 5
                    break
                damping *= 10
            if gain < _CONVERGED * chi2:
                break
        return estimate

    def _linear(
        self, parameters: _Array, toll: float = 0, background: _Array | None = None
    ) -> tuple[Estimate, csc_matrix]:
        """The best areas, none negative, and the weighted columns that take part."""
        shapes = self._shapes(parameters)
        matrix = shapes.matrix(self._scan.angles)
        design = (diags(self._weights) @ hstack([matrix, self._splines])).tocsc()
        normal = (design.T @ design).toarray()
        given = 0 if background is None else background
        pull = design.T @ (self._weights * (self._scan.counts - given))
        n_areas, is_free = matrix.shape[1], np.ones(len(pull), dtype=bool)
        pull[:n_areas] -= toll * np.sqrt(normal.diagonal()[:n_areas])
        is_free[n_areas:] = background is None
        while True:
            values = np.zeros(len(pull))
            values[is_free] = _solved(normal[np.ix_(is_free, is_free)], pull[is_free])
            is_negative = values[:n_areas] < 0
            is_free[:n_areas] &= ~is_negative
            if not (is_negative.any() and is_free.any()):
                break
        areas, background = values[:n_areas], given + self._splines @ values[n_areas:]
        return Estimate(parameters, shapes, areas, background, matrix @ areas), design[:, is_free]

    def _shapes(self, parameters: _Array) -> Shapes:
        geometry, rest = np.split(parameters, [self._lines.n_parameters])
        centres = np.array([self._lines.angles(geometry, each) for each in self._beam.wavelengths])
        return shapes_for(centres, self._beam.shares, self._width, rest)

    def _misfit(self, estimate: Estimate) -> _Array:
        return self._weights * (self._scan.counts - estimate.background - estimate.peaks)

    def _slopes(self, estimate: Estimate) -> _Array:
        nudged = estimate.parameters + 1e-4 * np.diag(self._sizes)
        moved = [self._shapes(each).matrix(self._scan.angles) @ estimate.areas for each in nudged]
        return ((np.array(moved) - estimate.peaks) * self._weights / 1e-4).T


def _solved(normal: _Array, pull: _Array) -> _Array:
    """A small ridge shares an area equally among reflections that coincide."""
    diagonal = np.diag(normal)
    ridge = 1e-4 * diagonal + 1e-12 * diagonal.max()
    return cho_solve(cho_factor(normal + np.diag(ridge)), pull)
