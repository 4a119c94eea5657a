"""How long a search will take, from the speed of a short trial run."""

import time
from threading import Event

from bumpcheck._kernels.threads import usable_cores
from bumpcheck._solving.annealing import Effort, trials_of
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.race import rounds
from bumpcheck._solving.run import Run

_SAMPLE_TRIALS = 3000
_FINALS = 1.6  # the finalists' runs, in multiples of those for one assignment


def estimated_seconds(problem: Diffraction | FormulaProblem, mu: float, effort: Effort) -> float:
    full_runs, set_up = float(effort.runs), 0.0
    if isinstance(problem, FormulaProblem):
        field, start = problem.candidates.assignments, time.perf_counter()
        problem = problem.diffraction(field[len(field) // 2])
        Run(problem, mu, (0,), Event()).search(20)
        planned = rounds(len(field), effort.runs)
        set_up = (time.perf_counter() - start) * sum(size for size, _ in planned)
        full_runs = min(_FINALS, len(field)) * effort.runs + sum(n * share for n, share in planned)
    Run(problem, mu, (0,), Event()).search(20)
    start = time.perf_counter()
    Run(problem, mu, (0,), Event()).search(_SAMPLE_TRIALS)
    one = (time.perf_counter() - start) * trials_of(problem, effort) / _SAMPLE_TRIALS
    return set_up + one * full_runs / max(min(effort.jobs or usable_cores(), effort.runs), 1)
