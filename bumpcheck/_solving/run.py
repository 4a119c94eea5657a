"""One run of the search: several attempts from random starts, and a polish of the best."""

from collections.abc import Sequence
from itertools import combinations
from threading import Event
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.solving.anneal import Annealer
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.diffraction import Aim, Diffraction

_Array = NDArray[np.float64]
_Model = tuple[_Array, float, int]  # the coordinates, the overall B and the row of corrections

ATTEMPTS = 8  # in a full run
_ATTEMPT_TRIALS = 250  # times the square of the number of free coordinates
_POLISH = 0.05  # the share of the trials that refine the best model
_SMALL, _LARGE = 12, 30  # free coordinates; a large model is tempered, and the rest are cooled
_HOT, _COLD = 0.05, 0.001  # for a small model
_STIFFEST = 8  # the most that the odds on B are raised by
_SOFT_EVERY = 4  # attempts, in case the true structure is a little inside its limits
_ALIKE = 1.1, 0.002  # a run ends early if its first attempts are within this factor and sum
_RUNGS, _BETWEEN_EXCHANGES = 6, 2000
_WORK_BETWEEN_STOPS = 20_000_000  # trials × reflections × operators


class Minimum(NamedTuple):
    x: _Array
    D: float
    B: float
    E: float
    n_runs: int  # that ended here
    score: float  # E as the search sees it, with the charges for its corrections and valences
    b: float
    row: int  # of the sample's corrections

    @property
    def model(self) -> _Model:
        return self.x, self.b, self.row


class _Stage(NamedTuple):
    weight: float  # of B, in place of mu
    hot: float
    cold: float
    steps: tuple[float, float] = 0.03, 2.0  # the shortest and the longest, in Å

    def temperature(self, progress: float) -> float:
        return self.hot * (self.cold / self.hot) ** progress


def score_of(minimum: Minimum) -> float:
    return minimum.score


def attempt_trials(crystal: Crystal) -> int:
    return _ATTEMPT_TRIALS * max(crystal.n_free, 6) ** 2


class Run:
    def __init__(
        self, diffraction: Diffraction, mu: float, seed: Sequence[int], stop: Event
    ) -> None:
        self._diffraction, self._mu, self._stop, crystal = (
            diffraction,
            mu,
            stop,
            diffraction.crystal,
        )
        self._aim = Aim(mu, diffraction.needs_guide)
        self._bits = np.random.PCG64(list(seed))
        self._generator = np.random.default_rng(self._bits)
        self._moves, self._n_free = _moves(crystal), crystal.n_free
        work = (
            len(diffraction.found.hkl) * len(crystal.expansion.operators) + crystal.orbits.n_terms
        )
        self._between_stops = _WORK_BETWEEN_STOPS // work + 1
        self.best = self._judged(self._random())

    def search(self, trials: int) -> Minimum:
        polish, usual = int(_POLISH * trials), attempt_trials(self._diffraction.crystal)
        attempts = max(round(trials / usual), 1)
        each = (trials - polish) // attempts
        ends: list[float] = []
        for number in range(attempts):
            is_easy = len(ends) == _SOFT_EVERY and max(ends) < _ALIKE[0] * min(ends) + _ALIKE[1]
            if self._stop.is_set() or is_easy:
                break
            stage = self._stage(is_soft=number % _SOFT_EVERY == _SOFT_EVERY - 1)
            if self._n_free >= _LARGE and each > usual / 2:
                self._temper(each, stage.weight)
            else:
                ends.append(self._cool(self._random(), each, stage))
        return self._polished(self.best.model, polish)

    def without_texture(self, minimum: Minimum) -> Minimum:
        """The nearest minimum that has none of the corrections which must earn their place."""
        self._aim = self._aim._replace(is_plain=True)
        self.best = self._judged((minimum.x, minimum.b, 0))
        trials = int(_POLISH * attempt_trials(self._diffraction.crystal))
        return self._polished(self.best.model, trials)._replace(n_runs=minimum.n_runs)

    def _polished(self, start: _Model, trials: int) -> Minimum:
        self._cool(start, trials, _Stage(self._mu, _COLD / 2, _COLD / 1000, (0.001, 0.3)))
        return self.best

    def _stage(self, is_soft: bool) -> _Stage:
        """A larger model gains more from its limits, and freezes colder: an atom changes D less."""
        size = max(self._n_free / _SMALL, 1) ** 1.5
        stiffness = 1 if is_soft else min(size, _STIFFEST)
        weight = stiffness * self._mu / (stiffness * self._mu + 1 - self._mu)
        return _Stage(weight, _HOT / size, min(_COLD, _HOT / size / 6))

    def _cool(self, start: _Model, trials: int, stage: _Stage) -> float:
        """Returns the score at which it ends."""
        annealer = self._annealer(start, stage)
        for done in range(0, trials, self._between_stops):
            if self._stop.is_set():
                break
            count = min(self._between_stops, trials - done)
            hot, cold = (stage.temperature(n / trials) for n in (done, done + count))
            annealer.cool(count, hot, cold, *stage.steps)
        end = self._judged(annealer.best)
        self.best = min(self.best, end, key=score_of)
        return end.score

    def _temper(self, trials: int, weight: float) -> None:
        """Models at temperatures around the freezing point exchange them. The best is cooled."""
        hot = 0.45 * max(1 - weight, 0.1) / self._n_free
        ladder, quench = _Stage(weight, hot, 0.3 * hot), trials // 7
        temperatures = [ladder.temperature(rung) for rung in np.linspace(0, 1, _RUNGS)]
        models = [self._annealer(self._random(), ladder) for _ in temperatures]
        count = min(_BETWEEN_EXCHANGES, self._between_stops)
        for turn in range((trials - quench) // (count * _RUNGS)):
            if self._stop.is_set():
                break
            for model, temperature in zip(models, temperatures, strict=True):
                model.cool(count, temperature, temperature, *ladder.steps)
            for k in range(turn % 2, _RUNGS - 1, 2):
                gap = 1 / temperatures[k + 1] - 1 / temperatures[k]
                if gap * (models[k].energy - models[k + 1].energy) < self._generator.exponential():
                    models[k], models[k + 1] = models[k + 1], models[k]
        best = min((self._judged(model.best) for model in models), key=score_of)
        self._cool(best.model, quench, _Stage(weight, 0.2 * hot, 0.01 * hot, (0.01, 1.0)))

    def _annealer(self, start: _Model, stage: _Stage) -> Annealer:
        objective = self._diffraction.objective(self._aim._replace(mu=stage.weight))
        annealer = Annealer(objective, self._bits, *self._moves)
        annealer.start(*start)
        return annealer

    def _random(self) -> _Model:
        return self._generator.random(self._n_free), self._diffraction.sample.first_b, 0

    def _judged(self, model: _Model) -> Minimum:
        """At the user's mu, whatever weight found it."""
        return judged(self._diffraction, self._aim, model)


def judged(diffraction: Diffraction, aim: Aim, model: _Model) -> Minimum:
    paper = diffraction.objective(Aim(aim.mu)).evaluate(*model)
    ours = diffraction.objective(aim).evaluate(*model) if aim.is_guided else paper
    return Minimum(model[0], *paper[:3], 1, ours[3], *model[1:])


def _moves(crystal: Crystal) -> tuple[NDArray[np.float64], NDArray[np.intp], NDArray[np.intp]]:
    """The length of each free coordinate, the sites that can move, and those that can swap."""
    positions = crystal.positions
    movable = [site for site, position in enumerate(positions) if position.axes]
    swaps = [
        (a, b)
        for a, b in combinations(movable, 2)
        if positions[a].axes == positions[b].axes and crystal.written[a] != crystal.written[b]
    ]
    lengths = crystal.free_lengths
    return lengths, np.array(movable, dtype=np.intp), np.array(swaps, dtype=np.intp).reshape(-1, 2)
