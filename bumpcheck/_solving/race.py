"""Short runs for every assignment, and ever longer ones for those that lead."""

from threading import Event
from typing import NamedTuple

from tqdm import tqdm

from bumpcheck._base.checks import whole_number
from bumpcheck._kernels.threads import ThreadPool
from bumpcheck._solving.annealing import Effort, anneal, distinct_minima, trials_of
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.run import Minimum, Run
from bumpcheck._symmetry.assignments import Assignment

FINALISTS = 3

_ROUND = 1.5  # the work of one round, in multiples of that of all the runs for one assignment
_LARGE = 18  # free coordinates
_LEAST_SHARE, _MOST_SHARE_IF_LARGE = 0.01, 0.25  # of a full run's trials
_CLOSE = 1.3, 0.005  # a finalist gets every run if its E is within this factor and sum of the best


def rounds(n_assignments: int, runs: int) -> list[tuple[int, float]]:
    """For each: how many assignments take part, and the share of a full run that each gets."""
    planned = []
    while n_assignments > FINALISTS:
        planned.append((n_assignments, min(max(_ROUND * runs / n_assignments, _LEAST_SHARE), 1)))
        n_assignments = max(-(-n_assignments // 3), FINALISTS)
    return planned


def race(
    problem: FormulaProblem, mu: float, effort: Effort
) -> tuple[list[tuple[Assignment, Minimum]], bool]:
    """The distinct minima of the finalists, the lowest first, and whether it ran to its end."""
    runs, seed = whole_number(effort.runs, "runs"), whole_number(effort.seed, "seed", 0)
    field = problem.candidates.assignments
    best: dict[Assignment, Minimum] = {}
    # A short run tells little of a large model, and real ones have few atoms on special positions.
    likeliest, is_large = field[0], problem.n_free(field[0]) >= _LARGE
    try:
        for number, (size, share) in enumerate(rounds(len(field), runs)):
            share = min(share, _MOST_SHARE_IF_LARGE) if is_large else share
            _run_round(problem, field[:size], best, _Round(mu, share, (seed, number)), effort)
            field = sorted(field[:size], key=lambda assignment: best[assignment].score)
    except KeyboardInterrupt:
        if not best:
            raise
        return sorted(best.items(), key=lambda item: item[1].score)[:FINALISTS], False

    found: list[tuple[Assignment, Minimum]] = []
    is_complete = True
    finalists = field[:FINALISTS]
    if is_large and likeliest not in finalists:
        finalists = [*finalists[:-1], likeliest]
    for assignment in finalists:
        raced = best.get(assignment)
        is_close = raced is None or _CLOSE[0] * best[field[0]].score + _CLOSE[1] > raced.score
        is_close |= assignment == likeliest and is_large
        own = effort if is_close else effort._replace(runs=-(-runs // 5))
        diffraction = problem.diffraction(assignment)
        minima, is_complete = anneal(diffraction, mu, own)
        if raced is not None and raced.score < 0.9 * minima[0].score:  # the race was luckier
            minima = distinct_minima([raced, *minima], diffraction.crystal)
        found += [(assignment, minimum) for minimum in minima]
        if not is_complete:
            break
    return sorted(found, key=lambda item: item[1].score), is_complete


class _Round(NamedTuple):
    mu: float
    share: float
    seed: tuple[int, int]


def _run_round(
    problem: FormulaProblem,
    field: list[Assignment],
    best: dict[Assignment, Minimum],
    this: _Round,
    effort: Effort,
) -> None:
    stop = Event()

    def run(place: int) -> None:
        assignment, diffraction = field[place], problem.diffraction(field[place])
        trials = int(this.share * trials_of(diffraction, effort)) + 1
        minimum = Run(diffraction, this.mu, (*this.seed, place), stop).search(trials)
        best[assignment] = min(best.get(assignment, minimum), minimum, key=lambda each: each.score)
        bar.update()

    threads = None if effort.jobs is None else whole_number(effort.jobs, "jobs")
    is_hidden = None if effort.shows_progress else True
    bar = tqdm(total=len(field), unit=" assignments", leave=False, disable=is_hidden)
    with bar, ThreadPool(threads, len(field)) as team:
        try:
            team.map(run, len(field))
        except KeyboardInterrupt:
            stop.set()
            raise
