"""solve: the search, and the evidence for what it finds."""

import os
import warnings
from dataclasses import replace
from threading import Event
from typing import NamedTuple

from bumpcheck._api.problem import Problem, with_corrections, with_sites
from bumpcheck._api.solution import Solution
from bumpcheck._base.faces import core_of, public
from bumpcheck._solving.annealing import SAME_SOLUTION, Effort, anneal
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.measurement import ProfileDiffraction
from bumpcheck._solving.precision import loosest_site
from bumpcheck._solving.race import race
from bumpcheck._solving.run import Minimum, Run
from bumpcheck._solving.trust import Evidence, doubts
from bumpcheck._solving.valences import valences_of


class SearchResult(NamedTuple):
    solutions: list[Solution]
    evidence: Evidence  # for the first
    is_complete: bool  # whether every run came to its end


@public
def solve(
    problem: Problem | str | os.PathLike[str],
    *,
    runs: int = 20,
    mu: float = 0.1,
    seed: int = 0,
    trials: int | None = None,
    jobs: int | None = None,
    progress: bool = False,
) -> list[Solution]:
    """Minimise E by annealing or tempering. Returns the distinct solutions, the best first.

    That is the order of E, except that a texture must earn its place, and a large model from a
    powder is judged by its bond valences too.

    Where the sites are open, their assignments race first, and the leaders get the runs.
    Ctrl-C ends the search with a warning, and returns the best so far.

    Args:
        problem: A Problem, or the path of a problem file.
        runs: The number of independent runs.
        mu: The weight of B in E = mu B + (1 - mu) D.
        seed: The same seed gives the same result, whatever `jobs` is.
        trials: The most moves tried in each run; None for 2,000 times the square of `n_free`.
        jobs: The number of threads; None for every core.
        progress: Show a progress bar on a terminal.
    """
    problem = problem if isinstance(problem, Problem) else Problem.from_file(problem)
    result = search_result(problem, mu, Effort(runs, seed, trials, jobs, progress))
    if not result.is_complete:
        warnings.warn("interrupted: these are the best solutions so far", stacklevel=2)
    return result.solutions


def search_result(problem: Problem, mu: float, effort: Effort) -> SearchResult:
    core = core_of(problem)
    if isinstance(core, FormulaProblem):
        raced, is_complete = race(core, mu, effort)
        problems = {each: with_sites(problem, core.sites(each)) for each in dict(raced)}
        found = [(problems[assignment], minimum) for assignment, minimum in raced]
    else:
        minima, is_complete = anneal(core, mu, effort)
        found = [(problem, minimum) for minimum in minima]
    rivals = _rivals(found)
    if not found[0][1].row:  # the sample has no texture, so no other solution may claim one
        found[1:] = [(own, _without_texture(own, minimum, mu)) for own, minimum in found[1:]]
        found[1:] = sorted(found[1:], key=lambda entry: entry[1].score)
    solutions = [_solution(*entry) for entry in found]
    evidence = _evidence_for(solutions[0], found[0][1].score, rivals)
    solutions[0] = replace(solutions[0], warnings=tuple(doubts(evidence)))
    return SearchResult(solutions, evidence, is_complete)


def _without_texture(problem: Problem, minimum: Minimum, mu: float) -> Minimum:
    if not minimum.row:
        return minimum
    return Run(_diffraction_of(problem), mu, (0,), Event()).without_texture(minimum)


def _solution(problem: Problem, minimum: Minimum) -> Solution:
    sample = _diffraction_of(problem).sample
    if sample.is_open:
        problem = with_corrections(problem, sample.rows[minimum.row]._replace(b=minimum.b))
    return Solution(problem, *minimum[:5])


def _rivals(found: list[tuple[Problem, Minimum]]) -> dict[str, float]:
    """The scores of the next solution and the next assignment, where those are other structures."""
    (first, best), rivals = found[0], dict[str, float]()
    for problem, minimum in found[1:]:
        what = "solution" if problem is first else "assignment"
        if what not in rivals and not _is_same_structure((first, best), (problem, minimum)):
            rivals[what] = minimum.score
    return rivals


def _is_same_structure(*two: tuple[Problem, Minimum]) -> bool:
    """Atoms on general positions may come to lie where those of another assignment are."""
    (first, x), (second, y) = ((core_of(problem.model), each.x) for problem, each in two)
    return first.distance_to(x, second, y) < SAME_SOLUTION


def _evidence_for(best: Solution, score: float, rivals: dict[str, float]) -> Evidence:
    diffraction = _diffraction_of(best.problem)
    fit = diffraction.fit if isinstance(diffraction, ProfileDiffraction) else None
    return Evidence(
        D=best.D,
        B=best.B,
        score=score,
        rivals=rivals,
        n_observations=len(best.problem.observed),
        n_free=diffraction.crystal.n_free,
        loosest_site=loosest_site(diffraction, best.x),
        rwp=best.rwp,
        unexplained=0 if fit is None else fit.unexplained,
        valences=valences_of(diffraction.crystal, best.x, diffraction.n_hydrogens),
    )


def _diffraction_of(problem: Problem) -> Diffraction:
    core = core_of(problem)
    assert isinstance(core, Diffraction)
    return core
