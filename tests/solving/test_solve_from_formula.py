"""Solving without the sites, from a profile, and with reasons for doubt."""

import os
import pickle
import signal
import threading

import numpy as np
import pytest
from matplotlib.image import imread
from support import EXAMPLES, PBSO4_CELL, PBSO4_SITES, PBSO4_X

from bumpcheck import BumpPotential, Problem, WyckoffModel, solve
from bumpcheck._base.faces import core_of
from bumpcheck._solving.valences import valences_of
from bumpcheck._symmetry.equivalence import letter_exchanges
from bumpcheck._symmetry.families import families_to

INTENSITIES, PROFILE = EXAMPLES / "pbso4/simulated.hkl", EXAMPLES / "pbso4/simulated.xy"
PUBLISHED = WyckoffModel(PBSO4_CELL, "Pnma", PBSO4_SITES)


def from_formula(formula="PbSO4", z=4, **options):
    return Problem.from_formula(PBSO4_CELL, "Pnma", formula, z, INTENSITIES, b_iso=1.5, **options)


def assert_is_anglesite(solution):
    assert solution.problem.model.sites == tuple(PBSO4_SITES)
    assert PUBLISHED.distance(solution.x, PBSO4_X) < 0.3


@pytest.mark.parametrize(
    ("setting", "classes"),
    [
        ("P n m a", ["ab", "c", "d"]),
        ("P -1", ["abcdefgh", "i"]),
        ("P 63/m", ["a", "b", "cd", "e", "f", "g", "h", "i"]),
        ("F -4 3 m", ["abcd", "e", "fg", "h", "i"]),
        ("F d -3 m:2", ["ab", "cd", "e", "f", "g", "h", "i"]),
    ],
)
def test_the_letters_that_an_origin_exchanges_are_the_wyckoff_sets(setting, classes):
    swaps = letter_exchanges(setting)
    assert sorted({"".join(sorted({swap[x] for swap in swaps})) for x in swaps[0]}) == classes


def test_the_search_finds_the_sites():
    problem = pickle.loads(pickle.dumps(from_formula()))
    candidates = core_of(problem).candidates
    assert candidates.n_all == 35 > candidates.n_distinct >= len(candidates.assignments) > 3
    one, two = (solve(problem, runs=3, trials=30_000, jobs=jobs) for jobs in (1, 2))
    assert [each.E for each in one] == [each.E for each in two]
    assert_is_anglesite(one[0])
    assert one[0].warnings == ()
    assert len({each.problem.model.sites for each in one}) == 3
    again = pickle.loads(pickle.dumps(one[0]))
    assert again.problem.objective()(again.x) == pytest.approx(again.E)


def test_given_sites_are_kept():
    problem = from_formula(sites=["Pb 0.18798,1/4,0.16716"])
    best = solve(problem, runs=2, trials=30_000)[0]
    assert best.problem.model.sites == ("Pb 0.18798,1/4,0.16716", *PBSO4_SITES[1:])
    assert best.D < 0.01
    assert_is_anglesite(solve(from_formula(sites=PBSO4_SITES), runs=2)[0])


def test_a_profile_is_solved_from_its_formula(command, tmp_path):
    output, picture = tmp_path / "out.cif", tmp_path / "fit.png"
    arguments = "-o", output, "--runs", 2, "--plot", picture
    status, text = command("solve", EXAMPLES / "pbso4/profile.toml", *arguments)
    assert status == 0
    for phrase in (
        "35 assignments",
        "the formula allows",
        "should take",
        "valence",
        "next assignment",
    ):
        assert phrase in text
    assert "warning" not in text
    assert command("check", output, "--contacts")[0] == 0
    assert (imread(picture)[..., :3].min(axis=2) < 0.5).sum() > 5000


def test_wrong_sites_are_doubted_although_the_runs_agree():
    rough = [8.47, 5.40, 6.95, 90, 90, 90]
    limits = BumpPotential.for_composition("PbSO4")
    models = [
        WyckoffModel(rough, "Pnma", sites, limits)
        for sites in (PBSO4_SITES, ["Pb 4c", "S 4c", "O 8d", "O 8d"])
    ]
    problems = [Problem(m, PROFILE, kind="profile", wavelength=[1.5406, 1.5444]) for m in models]
    right, wrong = (solve(problem, runs=2)[0] for problem in problems)
    assert_is_anglesite(right)
    assert right.structure.lattice.abc == pytest.approx(PBSO4_CELL[:3], abs=0.002)
    assert pickle.loads(pickle.dumps(right)).rwp == right.rwp
    assert right.rwp[1] <= right.rwp[0] < wrong.rwp[0]
    assert (right.warnings, len(wrong.warnings) > 0) == ((), True)


def test_too_few_data_are_doubted():
    best = solve(Problem(PUBLISHED, INTENSITIES, d_min=2.6), runs=1, trials=2000)[0]
    assert "too few for 11 free coordinates" in best.warnings[0]


def test_a_file_without_a_potential_takes_its_formulas(tmp_path):
    text = (EXAMPLES / "pbso4/problem.toml").read_text().partition("[potential]")[0]
    (tmp_path / "p.toml").write_text(text.replace("simulated.hkl", INTENSITIES.as_posix()))
    problem = Problem.from_file(tmp_path / "p.toml")
    assert problem.model.potential == BumpPotential.for_composition("PbSO4")
    assert_is_anglesite(solve(problem, runs=2)[0])


def test_deuterium_in_a_formula_stays_deuterium():
    rows = [(1, 0, 0, 5), (1, 1, 0, 3), (1, 1, 1, 1)]
    problem = Problem.from_formula([4] * 3 + [90] * 3, "Fm-3m", "LiD", 4, np.multiply(rows, 2))
    assert solve(problem, runs=1)[0].problem.model.sites[1].startswith("D ")


def test_ctrl_c_keeps_the_leaders():
    problem = from_formula()
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.warns(UserWarning, match="interrupted"):
        assert solve(problem, trials=10**11)[0].E < 0.5


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"z": 1}, "does not fit the Wyckoff positions.*check Z"),
        ({"z": 0}, "Z must be"),
        ({"formula": "Pb0.3SO4"}, "whole numbers"),
        ({"sites": ["Pb 8d"]}, "more Pb than"),
        ({"sites": "Pb 4c"}, "a list such as"),
        ({"wavelength": [1.5, 1.6], "kind": "powder"}, "two for a profile"),
        ({"polarisation": 2}, "polarisation"),
    ],
)
def test_bad_problems(options, cause):
    with pytest.raises(ValueError, match=cause):
        from_formula(**options)


def test_a_cell_with_no_room():
    with pytest.raises(ValueError, match="leaves room"):
        solve(from_formula("Cs8", 4))


def test_valence_sums_are_near_the_charges():
    found = valences_of(core_of(PUBLISHED), np.array(PBSO4_X))
    assert found.sums == pytest.approx([2, 6, -2, -2, -2], abs=0.2)
    assert found.error < 0.05
    assert valences_of(core_of(PUBLISHED), PUBLISHED.random(1, seed=0)[0]).error > 0.25
    # Rock salt: 6 exp((2.15 - 2.82) / 0.37).
    salt = core_of(WyckoffModel([5.64] * 3 + [90] * 3, "Fm-3m", ["Na 4a", "Cl 4b"]))
    assert valences_of(salt, np.empty(0)).sums == pytest.approx([0.981, -0.981], abs=0.001)
    sulfide = WyckoffModel([6] * 3 + [90] * 3, "Fm-3m", ["Ba 8c", "O 4a", "S 4b"])
    assert valences_of(core_of(sulfide), np.empty(0)) is None
    organic = core_of(WyckoffModel([5] * 3 + [90] * 3, "Fm-3m", ["C 4a", "O 4b"]))
    assert valences_of(organic, np.empty(0)) is None


@pytest.mark.kernels
def test_a_large_model_is_tempered_to_its_structure():
    sites = ["Mg 2i", "Si 2i"] * 2 + ["O 2i"] * 6
    general = WyckoffModel([6.1, 6.7, 7.4, 95, 101, 83], "P-1", sites)
    models = general.random(1000, seed=0)
    truth = models[general.score(models).argmin()]
    hkl = families_to(1.2, core_of(general).cell, core_of(general).group)
    blank = Problem(general, np.column_stack([hkl, np.ones(len(hkl))]))
    problem = Problem(general, np.column_stack([blank.hkl, blank.calculated(truth)]))
    best = solve(problem, runs=2, trials=700_000)[0]
    assert general.distance(best.x, truth) < 0.2
