"""Independent runs, and the distinct solutions that they end in."""

from threading import Event
from typing import NamedTuple

from tqdm import tqdm

from bumpcheck._base.checks import whole_number
from bumpcheck._kernels.threads import ThreadPool
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.diffraction import Aim, Diffraction
from bumpcheck._solving.run import ATTEMPTS, Minimum, Run, attempt_trials, score_of

SAME_SOLUTION = 0.5  # Å
_SAME_ENERGY, _NEAR = 0.002, 0.15  # runs further apart than this, and that share, are not compared


class Effort(NamedTuple):
    """The arguments of `solve` that say how to search."""

    runs: int
    seed: int
    trials: int | None
    jobs: int | None
    shows_progress: bool


def anneal(diffraction: Diffraction, mu: float, effort: Effort) -> tuple[list[Minimum], bool]:
    """The distinct minima, the lowest first, and whether every run came to its end."""
    runs, seed = whole_number(effort.runs, "runs"), whole_number(effort.seed, "seed", 0)
    trials, stop = trials_of(diffraction, effort), Event()
    diffraction.objective(Aim(mu))  # refuses a bad mu now
    searches: dict[int, Run] = {}

    def run(number: int) -> None:
        searches[number] = Run(diffraction, mu, (seed, number), stop)
        searches[number].search(trials)
        bar.update()

    threads = None if effort.jobs is None else whole_number(effort.jobs, "jobs")
    bar = tqdm(
        total=runs, unit=" runs", leave=False, disable=None if effort.shows_progress else True
    )
    with bar, ThreadPool(threads, runs) as team:
        try:
            team.map(run, runs)
        except KeyboardInterrupt:
            stop.set()
            if not searches:
                raise
    found = [searches[number].best for number in sorted(searches)]
    return distinct_minima(found, diffraction.crystal), not stop.is_set()


def trials_of(diffraction: Diffraction, effort: Effort) -> int:
    """Those of one full run."""
    if effort.trials is None:
        return ATTEMPTS * attempt_trials(diffraction.crystal)
    return whole_number(effort.trials, "trials")


def distinct_minima(found: list[Minimum], crystal: Crystal) -> list[Minimum]:
    distinct: list[Minimum] = []
    for solution in sorted(found, key=score_of):
        for k, other in enumerate(distinct):
            is_near = solution.score - other.score < _SAME_ENERGY + _NEAR * other.score
            if is_near and crystal.distance(solution.x, other.x) < SAME_SOLUTION:
                distinct[k] = other._replace(n_runs=other.n_runs + solution.n_runs)
                break
        else:
            distinct.append(solution)
    return distinct
