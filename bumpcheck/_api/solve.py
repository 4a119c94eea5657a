"""solve: the search, and the evidence for what it finds."""

import os
import warnings
from dataclasses import replace
from threading import Event
from typing import NamedTuple

import numpy as np

from bumpcheck._api.problem import Problem, with_corrections, with_sites
from bumpcheck._api.solution import Solution
from bumpcheck._base.faces import core_of, public
from bumpcheck._solving.annealing import SAME_SOLUTION, Effort, anneal
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.formula_problem import FormulaProblem
from bumpcheck._solving.measurement import ProfileDiffraction
from bumpcheck._solving.precision import uncertainties
from bumpcheck._solving.race import race
from bumpcheck._solving.regularity import regular_models
from bumpcheck._solving.run import Minimum, Run
from bumpcheck._solving.trust import Evidence, doubts, fits_as_well
from bumpcheck._solving.valences import valences_of

_Found = tuple[Problem, Minimum]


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
    powder is judged by its bond valences too. Where light atoms lie beside heavy ones, the first
    is the most regular of the models that the intensities cannot tell apart, unless `mu` is 0.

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
    score = found[0][1].score
    alike = [entry for entry in found if fits_as_well(entry[1].score, score)]
    minima_of = [(_diffraction_of(own), minimum) for own, minimum in found]
    refined = regular_models(minima_of, mu, effort.seed) if is_complete else []
    regular = [(found[each.place][0], each.minimum) for each in refined]
    if regular:
        found, score = _led_by(regular[0], found[refined[0].place], found)
    rivals, displaced = _rivals(found), _displaced(found[0], alike + regular)
    if not found[0][1].row:  # the sample has no texture, so no other solution may claim one
        found[1:] = [(own, _without_texture(own, minimum, mu)) for own, minimum in found[1:]]
        found[1:] = sorted(found[1:], key=lambda entry: entry[1].score)
    solutions = [_solution(*entry) for entry in found]
    evidence = _evidence_for(solutions[0], score, rivals, displaced, bool(regular))
    solutions[0] = replace(solutions[0], warnings=tuple(doubts(evidence)))
    return SearchResult(solutions, evidence, is_complete)


def _led_by(leader: _Found, source: _Found, found: list[_Found]) -> tuple[list[_Found], float]:
    """The minima with a refined model first, and the score from which the margins count.

    The leader takes the runs of the minima near it, or else one run of its source, so that the
    solutions never outnumber the runs.
    """
    problem, minimum = leader
    near, others = list[Minimum](), []
    for entry in found:
        if entry[0] is problem and _is_same_structure(leader, entry):
            near.append(entry[1])
        else:
            others.append(entry)
    if not near:
        remainder = source[0], source[1]._replace(n_runs=source[1].n_runs - 1)
        others = [remainder if entry is source else entry for entry in others]
    n_runs = max(sum(each.n_runs for each in near), 1)
    score = min(each.score for each in [minimum, *near])
    others = [entry for entry in others if entry[1].n_runs]
    return [(problem, minimum._replace(n_runs=n_runs)), *others], score


def _displaced(best: _Found, others: list[_Found]) -> dict[str, float]:
    """The sites that any of the other models has elsewhere, and how far away in Å."""
    crystal, x = core_of(best[0].model), best[1].x
    gaps = [crystal.gaps_to(x, core_of(own.model), minimum.x)[0] for own, minimum in others]
    farthest = np.zeros(len(crystal.labels))
    np.maximum.at(farthest, crystal.expansion.atom_sites, np.max(gaps, axis=0))
    by_label = zip(crystal.labels, farthest.tolist(), strict=True)
    return {label: gap for label, gap in by_label if gap >= SAME_SOLUTION}


def _without_texture(problem: Problem, minimum: Minimum, mu: float) -> Minimum:
    if not minimum.row:
        return minimum
    return Run(_diffraction_of(problem), mu, (0,), Event()).without_texture(minimum)


def _solution(problem: Problem, minimum: Minimum) -> Solution:
    sample = _diffraction_of(problem).sample
    if sample.is_open:
        problem = with_corrections(problem, sample.rows[minimum.row]._replace(b=minimum.b))
    return Solution(problem, *minimum[:5])


def _rivals(found: list[_Found]) -> dict[str, float]:
    """The scores of the next solution and the next assignment, where those are other structures."""
    (first, best), rivals = found[0], dict[str, float]()
    for problem, minimum in found[1:]:
        what = "solution" if problem is first else "assignment"
        if what not in rivals and not _is_same_structure((first, best), (problem, minimum)):
            rivals[what] = minimum.score
    return rivals


def _is_same_structure(*two: _Found) -> bool:
    """Atoms on general positions may come to lie where those of another assignment are."""
    (first, x), (second, y) = ((core_of(problem.model), each.x) for problem, each in two)
    return first.distance_to(x, second, y) < SAME_SOLUTION


def _evidence_for(
    best: Solution,
    score: float,
    rivals: dict[str, float],
    displaced: dict[str, float],
    is_restrained: bool,
) -> Evidence:
    diffraction = _diffraction_of(best.problem)
    fit = diffraction.fit if isinstance(diffraction, ProfileDiffraction) else None
    return Evidence(
        D=best.D,
        B=best.B,
        score=score,
        rivals=rivals,
        n_observations=len(best.problem.observed),
        n_free=diffraction.crystal.n_free,
        uncertainties=uncertainties(diffraction, best.x),
        displaced=displaced,
        is_restrained=is_restrained,
        rwp=best.rwp,
        unexplained=0 if fit is None else fit.unexplained,
        valences=valences_of(diffraction.crystal, best.x, diffraction.n_hydrogens),
    )


def _diffraction_of(problem: Problem) -> Diffraction:
    core = core_of(problem)
    assert isinstance(core, Diffraction)
    return core
