import os
import pickle
import signal
import threading

import gemmi
import numpy as np
import pytest
from pymatgen.analysis.diffraction.neutron import NDCalculator
from pymatgen.analysis.diffraction.xrd import XRDCalculator
from pymatgen.core import Lattice, Structure
from scipy.optimize import differential_evolution
from support import EXAMPLES, PAPER, PBSO4_CELL, PBSO4_FRACTIONS, PBSO4_SITES, PBSO4_X, ROOT

from bumpcheck import Problem, WyckoffModel, solve

PBSO4 = WyckoffModel(PBSO4_CELL, "Pnma", PBSO4_SITES, PAPER)
PROBLEM = Problem.from_file(EXAMPLES / "pbso4/problem.toml")

# Close to the real minerals. The tests simulate their data, so the last digits do not matter.
MINERALS = {
    "anglesite": (62, PBSO4_CELL, "Pb S O O O", PBSO4_FRACTIONS),
    "barite": (
        62,
        (8.884, 5.457, 7.157, 90, 90, 90),
        "Ba S O O O",
        [
            (0.185, 0.25, 0.158),
            (0.437, 0.75, 0.191),
            (0.588, 0.75, 0.107),
            (0.318, 0.75, 0.052),
            (0.412, 0.970, 0.312),
        ],
    ),
    "forsterite": (
        62,
        (10.198, 5.982, 4.755, 90, 90, 90),
        "Mg Mg Si O O O",
        [
            (0, 0, 0),
            (0.277, 0.25, 0.991),
            (0.094, 0.25, 0.426),
            (0.091, 0.25, 0.766),
            (0.447, 0.25, 0.221),
            (0.163, 0.033, 0.278),
        ],
    ),
    "aragonite": (
        62,
        (5.741, 4.961, 7.967, 90, 90, 90),
        "Ca C O O",
        [(0.760, 0.25, 0.415), (0.914, 0.25, 0.762), (0.904, 0.25, 0.922), (0.914, 0.474, 0.681)],
    ),
    "quartz": (
        154,
        (4.916, 4.916, 5.405, 90, 90, 120),
        "Si O",
        [(0.470, 0, 2 / 3), (0.414, 0.267, 0.786)],
    ),
    "baddeleyite": (
        14,
        (5.150, 5.212, 5.317, 90, 99.23, 90),
        "Zr O O",
        [(0.275, 0.040, 0.208), (0.070, 0.332, 0.345), (0.450, 0.757, 0.479)],
    ),
}


def mineral(name):
    group, cell, elements, fractions = MINERALS[name]
    return Structure.from_spacegroup(
        group, Lattice.from_parameters(*cell), elements.split(), fractions
    )


def powder_of(structure, radiation="xray"):
    calculator = {"xray": XRDCalculator, "neutron": NDCalculator}[radiation](1.5406)
    pattern, model = calculator.get_pattern(structure), WyckoffModel.from_structure(structure)
    peaks = np.column_stack([pattern.x.round(2), pattern.y])
    return Problem(model, peaks, kind="powder", radiation=radiation, wavelength=1.5406)


@pytest.mark.kernels
@pytest.mark.parametrize(
    ("group", "cell", "sites"),
    [
        ("P21", (5, 6, 7, 90, 100, 90), ["Fe 2a", "O 2a"]),
        ("C2/c", (9, 6, 7, 90, 100, 90), ["Fe 4a", "Si 4e", "O 8f"]),
        ("R3c", (6, 6, 13, 90, 90, 120), ["Nb 6a", "O 18b"]),
        ("Fd-3m:1", (8, 8, 8, 90, 90, 90), ["Mg 8a", "O 32e"]),
        ("Fd-3m:2", (8, 8, 8, 90, 90, 90), ["Al 16d", "O 32e"]),
    ],
)
def test_intensities_agree_with_gemmi(vector_path, group, cell, sites):
    model = WyckoffModel(cell, group, sites)
    x, small = model.random(1, 0)[0], gemmi.SmallStructure()
    small.cell = gemmi.UnitCell(*cell)
    for atom in model.structure(x):
        site = gemmi.SmallStructure.Site()
        site.element, site.fract = (
            gemmi.Element(atom.specie.symbol),
            gemmi.Fractional(*atom.frac_coords),
        )
        site.occ, site.u_iso = 1, (2 if atom.specie.symbol == "O" else 0) / (8 * np.pi**2)
        small.add_site(site)
    hkl = gemmi.make_miller_array(small.cell, gemmi.SpaceGroup(model.space_group), 1.0)
    calculator = gemmi.StructureFactorCalculatorX(small.cell)
    squares = [
        abs(calculator.calculate_sf_from_small_structure(small, h)) ** 2 for h in hkl.tolist()
    ]
    problem = Problem(model, np.column_stack([hkl, squares]), b_iso={"O": 2})
    np.testing.assert_allclose(problem.calculated(x), problem.observed, atol=1e-6)


@pytest.mark.parametrize("radiation", ["xray", "neutron"])
@pytest.mark.parametrize("name", ["forsterite", "quartz"])
def test_powder_intensities_agree_with_pymatgen(name, radiation):
    problem = powder_of(mineral(name), radiation)
    assert problem.objective(mu=0)(problem.model.x0) < 0.004


def test_indexed_powder_peaks_include_what_overlaps_them():
    structure = mineral("quartz")  # 101 and 011 differ, and fall at one angle
    pattern, model = (
        XRDCalculator(1.5406).get_pattern(structure),
        WyckoffModel.from_structure(structure),
    )
    indices = [np.delete(families[0]["hkl"], 2) for families in pattern.hkls]
    problem = Problem(
        model, np.column_stack([indices, pattern.y]), kind="powder", wavelength=1.5406
    )
    assert problem.objective(mu=0)(model.x0) < 0.004


@pytest.mark.parametrize("name", MINERALS)
def test_minerals_are_solved_from_powder_peaks(name):
    problem = powder_of(mineral(name))
    best = solve(problem, runs=2)[0]
    assert problem.model.distance(best.x, problem.model.x0) < 0.2


@pytest.mark.kernels
def test_the_objective_is_the_papers():
    for x in PBSO4.random(20, 0):
        d = abs(PROBLEM.observed - PROBLEM.calculated(x)).sum() / 2
        assert PROBLEM.objective(0.3)(x) == pytest.approx(0.3 * PBSO4.score(x, "pairs") + 0.7 * d)


def test_scipy_takes_the_objective():
    objective = pickle.loads(pickle.dumps(PROBLEM.objective()))
    result = differential_evolution(objective, PROBLEM.bounds, maxiter=10, seed=0, polish=False)
    assert result.fun < np.min([objective(x) for x in PBSO4.random(100, 0)])


@pytest.mark.kernels
def test_runs_are_seeded_and_independent_of_threads(vector_path):
    one, two, other = (
        solve(PROBLEM, runs=4, trials=2000, seed=seed, jobs=jobs)
        for seed, jobs in ((1, 1), (1, 2), (2, 2))
    )
    assert (
        [s.x.tolist() for s in one] == [s.x.tolist() for s in two] != [s.x.tolist() for s in other]
    )
    assert sum(solution.count for solution in one) == 4
    assert pytest.approx(PROBLEM.objective()(one[0].x)) == one[0].E


def test_ctrl_c_keeps_the_best_so_far():
    threading.Timer(1.5, os.kill, (os.getpid(), signal.SIGINT)).start()
    with pytest.warns(UserWarning, match="interrupted"):
        solutions = solve(PROBLEM, runs=10**6, trials=10**12)
    assert solutions[0].E < 0.2


def test_equivalents_are_averaged_and_forbidden_reflections_left_out():
    rows = [(2, 0, 0, 10), (1, 1, 1, 20), (-1, 1, -1, 40), (1, 0, 0, 0.1), (0, 2, 0, -3)]
    problem = Problem(PBSO4, rows)
    assert problem.observed.tolist() == [0.25, 0.75, 0]
    assert len(problem.notes) == 2


@pytest.mark.parametrize(
    ("rows", "settings", "cause"),
    [
        (
            [(10 + 0.02 * k, 5) for k in range(500)],
            {"kind": "powder"},
            "integrated intensities are needed",
        ),
        ([(10 + 0.02 * k, 5) for k in range(500)], {}, "integrated intensities are needed"),
        ([(20.81, 5), (18.5, 3)], {"kind": "powder"}, "1 of 2 peaks index nowhere.*18.5°"),
        ([(20.81, 5)], {"kind": "powder", "wavelength": None}, "wavelength"),
        ([(20.81, 5)], {}, 'kind = "powder"'),
        ([(20, 0, 0, 5)], {"kind": "powder"}, "out of reach"),
        ([(1, 0, 0, 5), (2, 0, 0, 5)], {}, r"forbids strong reflections such as \[1, 0, 0\]"),
        ([(2.5, 0, 0, 5)], {}, "not Miller indices"),
        ([(2, 0, 0, 0)], {}, "no intensity"),
        ([(2, 0, 0, np.nan)], {}, "not finite"),
        ([(2, 0, 0, 5)], {"d_min": 9}, "d_min"),
        ([(2, 0, 0, 5)], {"b_iso": {"Fe": 1}}, "'Fe'"),
        ([(2, 0, 0, 5)], {"radiation": "x-rays"}, "'x-rays'"),
    ],
)
def test_bad_data(rows, settings, cause):
    with pytest.raises(ValueError, match=cause):
        Problem(PBSO4, rows, **{"wavelength": 1.5406, **settings})


def test_a_problem_stored_in_format_1_still_opens(tmp_path):
    stored = ROOT / "tests" / "stored-v1" / "problem.toml"
    problem = Problem.from_file(stored)
    assert problem.observed.tolist() == [0.25, 0.75]
    assert problem.model.potential.limit("Pb", "Pb") == pytest.approx(3)
    assert problem.model.score(PBSO4_X) == 0
    (tmp_path / "p.toml").write_text(stored.read_text().replace("d_min", "dmin"))
    with pytest.raises(ValueError, match="unknown name 'dmin'"):
        Problem.from_file(tmp_path / "p.toml")
