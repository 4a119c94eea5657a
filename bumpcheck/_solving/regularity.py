"""Among the models that the intensities cannot tell apart, the one with the most regular polyhedra.

Beside heavy cations, an anion can be far out of place and change the intensities by less than
their errors. The lowest D then follows the errors, so the anions are refined under restraints.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.diffraction import Aim, Diffraction
from bumpcheck._solving.matching import turns_of
from bumpcheck._solving.polyhedra import Polyhedra
from bumpcheck._solving.precision import light_sites
from bumpcheck._solving.run import Minimum, judged

_Array = NDArray[np.float64]

_MOST_FREE = 30  # coordinates; the time of a refinement grows as the cube of their number
_NEAR = 1.5, 0.005  # a minimum is refined if its score is within this factor and sum of the best
_MOST_MINIMA = 6  # of the search, from which a refinement starts
_SHAKES = 8  # more starts, from the best with its light atoms moved
_SHAKE = 0.4  # Å along each axis, enough to reverse the tilt of an octahedron
_FIRST_STEP, _MOST_STEPS = 0.2, 30  # Å, and a count
_FLOOR, _POWER = 0.3, 0.75  # an error goes as (I + floor × mean I)^power: between counts and grains
_OUTLIER = 2.0  # standard deviations; a larger residual counts in proportion, and not as its square
_USUAL_BUMPS = 0.002  # of B
_ALIKE = 1.0  # the rise in χ², for each free coordinate, that fitting the errors can explain
_ALIKE_SCORE = 2.0, 0.005  # a factor and a sum; the search lowers D by fitting errors
_PSEUDO_SYMMETRY, _MOST_TWINS = 0.03, 7  # a share of the metric: about 1° in an angle
_RIVAL = 6.0  # in χ² with the restraints: odds of 1 to 20


class Refined(NamedTuple):
    place: int  # of the minimum that it started from
    minimum: Minimum
    misfit: float  # χ² of the intensities
    cost: float  # with that of the restraints


def regular_models(
    found: Sequence[tuple[Diffraction, Minimum]], mu: float, seed: int
) -> list[Refined]:
    """The likeliest model and then its rivals. `found` are the search's minima, the best first.

    There are none if the data fix the atoms well enough to refuse every regular model, or if there
    is no light atom or no rule for the polyhedra.
    """
    first, best = found[0]
    is_light = light_sites(first)[first.crystal.expansion.free_sites]
    can_restrain = mu and not first.n_hydrogens and Polyhedra.of(first.crystal)
    if not (can_restrain and is_light.any()) or first.crystal.n_free > _MOST_FREE:
        return []
    sigmas = _sigmas(first, best)
    highest_misfit = _chi_squared(_errors(first, *best.model, sigmas)) + _ALIKE * len(best.x)
    highest_score = _ALIKE_SCORE[0] * best.score + _ALIKE_SCORE[1]

    def refined_from(starts: list[tuple[int, _Array]]) -> list[Refined]:
        ends = [
            Refined(place, *_Refinement(found[place][0], best, sigmas).run(x, mu))
            for place, x in starts
        ]
        return [
            end
            for end in ends
            if end.misfit <= highest_misfit and end.minimum.score <= highest_score
        ]

    starts = [
        (place, minimum.x)
        for place, (_, minimum) in enumerate(found[:_MOST_MINIMA])
        if minimum.score <= _NEAR[0] * best.score + _NEAR[1]
    ]
    shakes = np.random.default_rng(seed).normal(0, _SHAKE, (_SHAKES, len(best.x)))
    starts += [(0, best.x + is_light * shake / first.crystal.free_lengths) for shake in shakes]
    alike = refined_from(starts)
    if alike:
        place, leader, *_ = min(alike, key=lambda each: each.cost)
        alike += refined_from([(place, x) for x in _twins(found[place][0].crystal, leader.x)])
    alike.sort(key=lambda each: each.cost)
    return [each for each in alike if each.cost < alike[0].cost + _RIVAL]


def _twins(crystal: Crystal, x: _Array) -> list[_Array]:
    """The model turned by the cell's near symmetries, which exchange peaks that overlap."""
    expansion = crystal.expansion
    points = expansion.fractions(x)[expansion.independent]
    axes = [axis for position in crystal.positions for axis in position.axes]
    turns = turns_of(expansion.operators[:, :, :3], crystal.cell, _PSEUDO_SYMMETRY)
    # Mirrors of the axes come first: a monoclinic cell with β near 90° has those.
    turns.sort(key=lambda turn: -abs(turn.diagonal()).sum())
    return [(points @ turn.T)[expansion.free_sites, axes] for turn in turns[: _MOST_TWINS + 1]]


class _Refinement:
    """Fits the coordinates and the overall B, with the texture and slit of the best minimum."""

    def __init__(self, diffraction: Diffraction, best: Minimum, sigmas: _Array) -> None:
        self._diffraction, self._best, self._sigmas = diffraction, best, sigmas
        self._polyhedra = Polyhedra.of(diffraction.crystal)

    def run(self, x: _Array, mu: float) -> tuple[Minimum, float, float]:
        """The model where it ends, the χ² of its intensities, and that with the restraints."""
        from scipy.optimize import least_squares  # SciPy is slow to import

        # The unknowns are steps from the start, so that the first ones tried are short.
        start = np.append(x, self._best.b)
        scales = np.append(_FIRST_STEP / self._diffraction.crystal.free_lengths, 1)
        fit = least_squares(
            lambda step: _softened(self._residuals(start + step * scales)),
            np.zeros(len(start)),
            max_nfev=_MOST_STEPS,
            ftol=1e-3,
        )
        x, b = self._model(start + fit.x * scales)
        minimum = judged(
            self._diffraction, Aim(mu, self._diffraction.needs_guide), (x % 1, b, self._best.row)
        )
        return minimum, float((fit.fun[: len(self._sigmas)] ** 2).sum()), 2 * fit.cost

    def _model(self, values: _Array) -> tuple[_Array, float]:
        low, high = self._diffraction.sample.b_range
        return values[:-1], min(max(float(values[-1]), low), high)

    def _residuals(self, values: _Array) -> _Array:
        assert self._polyhedra is not None
        x, b = self._model(values)
        errors = _errors(self._diffraction, x, b, self._best.row, self._sigmas)
        bumps = self._diffraction.crystal.sums(x[None], "orbits", as_scores=True)
        return np.concatenate([errors, self._polyhedra.strains(x), bumps / _USUAL_BUMPS])


def _errors(diffraction: Diffraction, x: _Array, b: float, row: int, sigmas: _Array) -> _Array:
    """The residuals of the intensities at their best scale, in standard deviations."""
    calculated = diffraction.objective(Aim(0)).evaluate(x, b, row)[4][: len(sigmas)] / sigmas
    observed = diffraction.observed / sigmas
    return observed - calculated * (observed @ calculated) / (calculated @ calculated or 1)


def _sigmas(diffraction: Diffraction, best: Minimum) -> _Array:
    """Grains and the peaks' shape err more than the counts do, so the misfit sets the scale."""
    observed = diffraction.observed
    shape = (observed + _FLOOR * observed.mean()) ** _POWER
    errors = _errors(diffraction, *best.model, shape)
    return shape * np.sqrt(errors @ errors / max(len(errors) - len(best.x) - 2, 1) + 1e-14)


def _softened(residuals: _Array) -> _Array:
    """Residuals whose squares are the pseudo-Huber loss."""
    return residuals * np.sqrt(2 / (1 + np.sqrt(1 + (residuals / _OUTLIER) ** 2)))


def _chi_squared(residuals: _Array) -> float:
    return float((_softened(residuals) ** 2).sum())
