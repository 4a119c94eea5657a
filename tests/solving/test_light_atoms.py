"""Oxygen beside heavy cations, where the errors of a laboratory pattern outweigh it."""

import re

import numpy as np
import pytest
from simulated_profiles import measured, profile_of

from bumpcheck import Problem, WyckoffModel, solve
from bumpcheck._base.faces import core_of
from bumpcheck._solving.polyhedra import Polyhedra
from bumpcheck._symmetry.cells import parameters_of
from bumpcheck._symmetry.families import families_to

NOISE, MISLEADING_SEEDS = 0.12, (1, 25)  # draws in which a misplaced O gives the lowest E
SITES = ["Y 0,1/2,0", "Ta 1/2,0,0", "Sr 4e", "O 4e", "O 4e", "O 4e"]
TILTED = np.ravel(
    [[0.507, 0.533, 0.25], [0.231, 0.203, -0.033], [0.297, -0.269, -0.033], [0.435, -0.017, 0.236]]
)


def double_perovskite(beta=90.25):
    return WyckoffModel([5.81, 5.86, 8.26, 90, beta, 90], "P21/n", SITES)


def from_peaks(model, noise, seed):
    """Each peak is off by a share, as with coarse grains."""
    options = {"kind": "powder", "wavelength": 1.5406, "b_iso": 1.0}
    hkl = families_to(1.25, core_of(model).cell, core_of(model).group)
    blank = Problem(model, np.column_stack([hkl, np.ones(len(hkl))]), **options)
    exact = blank.calculated(TILTED)
    errors = np.random.default_rng(seed).normal(1, noise, len(exact))
    # All reflections are listed again, so that the same ones are summed.
    rows = np.column_stack([np.vstack([blank.hkl, hkl]), np.r_[exact * errors, np.zeros(len(hkl))]])
    return Problem(model, rows, **options)


@pytest.mark.parametrize("seed", MISLEADING_SEEDS)
def test_the_regular_model_is_chosen_and_the_unfixed_atoms_are_named(seed):
    model = double_perovskite()
    found = solve(from_peaks(model, NOISE, seed), runs=2, jobs=1)
    best, lowest = found[0], min(found, key=lambda solution: solution.E)
    assert model.distance(best.x, TILTED) < 0.2
    assert model.distance(lowest.x, TILTED) > 0.5
    assert any(re.search(r"do not fix O\d.*regular", warning) for warning in best.warnings)
    assert sum(solution.count for solution in found) == 2


@pytest.mark.parametrize(
    "seed", [0, MISLEADING_SEEDS[0]], ids=["near the run's end", "far from it"]
)
def test_one_run_gives_only_the_regular_model(seed):
    model = double_perovskite()
    [best] = solve(from_peaks(model, NOISE, seed), runs=1, jobs=1)
    assert best.count == 1
    assert model.distance(best.x, TILTED) < 0.2


def test_exact_data_overrule_the_restraints():
    model = double_perovskite()
    best = solve(from_peaks(model, 0, 0), runs=3, jobs=1)[0]
    assert model.distance(best.x, TILTED) < 0.05
    assert best.D < 0.002
    assert not best.warnings


def test_without_mu_the_lowest_misfit_comes_first():
    model = double_perovskite()
    found = solve(from_peaks(model, NOISE, MISLEADING_SEEDS[0]), runs=2, jobs=1, mu=0)
    assert min(found, key=lambda solution: solution.D) is found[0]
    assert model.distance(found[0].x, TILTED) > 0.5


def test_a_mirror_image_that_fits_as_well_is_a_warning_though_no_run_found_it():
    best = solve(from_peaks(double_perovskite(90.04), 0.03, 0), runs=1, jobs=1)[0]
    assert any("do not fix" in warning for warning in best.warnings)


@pytest.mark.parametrize("beta", [89.98, 90.02])
def test_the_refined_angle_stays_on_its_side_of_90_degrees(beta):
    rows = measured(*profile_of(double_perovskite(90.06).structure(TILTED), span=(15, 60)))
    problem = Problem(double_perovskite(beta), rows, kind="profile", wavelength="Cu")
    assert (parameters_of(core_of(problem).fit.cell)[4] - 90) * (beta - 90) > 0


def test_a_sheared_octahedron_is_strained():
    polyhedra, sheared = Polyhedra.of(core_of(double_perovskite())), TILTED.copy()
    sheared[3:5] += 0.05
    assert (polyhedra.strains(sheared) ** 2).sum() > 2 * (polyhedra.strains(TILTED) ** 2).sum()


@pytest.mark.parametrize("sites", [["Pb 4a", "S 4b"], ["Au 4a", "Li 4b"], ["Ba 4a", "O 8c"]])
def test_sulfides_alloys_and_peroxides_have_no_rule(sites):
    assert Polyhedra.of(core_of(WyckoffModel([6, 6, 6, 90, 90, 90], "Fm-3m", sites))) is None
