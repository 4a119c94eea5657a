"""solve: the search, and the evidence for what it finds."""

import os
import warnings
from dataclasses import replace
from typing import NamedTuple

from bumpcheck._api.problem import Problem, with_sites
from bumpcheck._api.solution import Solution
from bumpcheck._base.faces import core_of, public
from bumpcheck._solving.annealing import Effort, anneal
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.race import race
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
    """Minimise E by annealing or tempering. Returns the distinct solutions, the lowest E first.

    Where the sites are open, their assignments race first, and the leaders get the runs.
    Ctrl-C ends the search with a warning, and returns the best so far.

    Args:
        problem: A Problem, or the path of a problem file.
        runs: The number of independent runs.
        mu: The weight of B in E = mu B + (1 - mu) D.
        seed: The same seed gives the same result, whatever `jobs` is.
        trials: Moves tried in each run; None for 2,000 times the square of `n_free`.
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
        found, is_complete = race(core, mu, effort)
        problems = {each: with_sites(problem, core.sites(each)) for each in dict(found)}
        solutions = [Solution(problems[assignment], *minimum) for assignment, minimum in found]
    else:
        minima, is_complete = anneal(core, mu, effort)
        solutions = [Solution(problem, *minimum) for minimum in minima]
    evidence = _evidence_for(solutions)
    solutions[0] = replace(solutions[0], warnings=tuple(doubts(evidence)))
    return SearchResult(solutions, evidence, is_complete)


def _evidence_for(solutions: list[Solution]) -> Evidence:
    """That for the first."""
    best, crystal = solutions[0], core_of(solutions[0].problem.model)
    same_sites = (other.E for other in solutions[1:] if other.problem is best.problem)
    other_sites = (other.E for other in solutions if other.problem is not best.problem)
    return Evidence(
        D=best.D,
        B=best.B,
        E=best.E,
        n_observations=len(best.problem.observed),
        n_free=crystal.n_free,
        next_solution=next(same_sites, None),
        next_assignment=next(other_sites, None),
        rwp=best.rwp,
        valences=valences_of(crystal, best.x),
    )
