"""What real samples do to a profile: trends with angle, texture, dispersion and other phases."""

import pickle

import gemmi
import numpy as np
import pytest
from pymatgen.core import Lattice, Structure

from bumpcheck import BumpPotential, Problem, WyckoffModel, solve
from bumpcheck._base.faces import core_of
from bumpcheck._solving.data.profiles import parse_profile
from bumpcheck._solving.diffraction import Aim

COPPER = 1.54059


def crystal(group, edges, sites):
    names, points = zip(*((name, point) for name, *point in sites), strict=True)
    return Structure.from_spacegroup(group, Lattice.orthorhombic(*edges), names, points)


ANHYDRITE = crystal(
    "Cmcm",
    (7.0, 6.24, 6.99),
    [
        ("Ca", 0, 0.652, 0.25),
        ("S", 0, 0.156, 0.25),
        ("O", 0.17, 0.016, 0.25),
        ("O", 0, 0.298, 0.082),
    ],
)
RUTILE = crystal("P4_2/mnm", (4.594, 4.594, 2.959), [("Ti", 0, 0, 0), ("O", 0.305, 0.305, 0)])
IODIDE = crystal(
    "Pnma",
    (12.27, 4.89, 8.37),
    [("Ho", 0.33, 0.75, 0.63), ("I", 0.39, 0.25, 0.37), ("I", 0.385, 0.25, 0.88)],
)


def squares_of(structure, hkl, b=1.0):
    """F squared, by a sum over the atoms."""
    falls = np.linalg.norm(hkl @ structure.lattice.inv_matrix.T, axis=1) ** 2 / 4
    amplitudes = 0
    for name in structure.symbol_set:
        element = gemmi.Element(name)
        extra = complex(*gemmi.cromer_liberman(element.atomic_number, gemmi.hc / COPPER))
        factors = np.array([element.it92.calculate_sf(each) for each in falls]) + extra
        points = structure.frac_coords[list(structure.indices_from_symbol(name))]
        amplitudes = amplitudes + factors * np.exp(2j * np.pi * hkl @ points.T).sum(axis=1)
    return abs(amplitudes) ** 2 * np.exp(-2 * b * falls)


def profile(structure, factor=lambda vectors, sines: 1, b=1.0, width=0.12, top=2e4, floor=100):
    angles, hkl = np.arange(8, 85, 0.02), np.indices((23, 13, 17)).reshape(3, -1).T - [11, 6, 8]
    vectors = hkl @ structure.lattice.inv_matrix.T
    sines = COPPER * np.linalg.norm(vectors, axis=1) / 2
    is_seen = (sines > 0) & (sines < 0.69)
    theta = np.arcsin(sines[is_seen])
    areas = squares_of(structure, hkl[is_seen], b) * factor(vectors[is_seen], sines[is_seen])
    areas *= (1 + np.cos(2 * theta) ** 2) / np.sin(theta) ** 2 / np.cos(theta)
    centres, places = np.unique(np.degrees(2 * theta).round(6), return_inverse=True)
    offsets = (2 * (angles[:, None] - centres) / width) ** 2
    heights = (0.5 * 2**-offsets + 0.5 / (1 + offsets)) @ np.bincount(places, areas)
    counts = np.random.default_rng(0).poisson(top * heights / heights.max() + floor)
    return np.column_stack([angles, counts])


def plates(vectors, _):
    cosines = vectors[:, 1] ** 2 / (vectors**2).sum(axis=1)
    return (0.7**2 * cosines + (1 - cosines) / 0.7) ** -1.5


def best_for(structure, data, **options):
    """With how far its worst atom is from the truth."""
    limits = BumpPotential.for_composition(structure)
    model = WyckoffModel.from_structure(structure, limits)
    problem = Problem(model, data, kind="profile", wavelength="CuKa1", **options)
    best = solve(problem, runs=3, jobs=1)[0]
    assert pickle.loads(pickle.dumps(best)).problem.objective()(best.x) == pytest.approx(best.E)
    return best, model.distance(best.x, model.x0)


@pytest.mark.parametrize("b", [-2.0, 3.5])
def test_the_overall_b_is_fitted_and_no_texture_is_made_up(b):
    best, worst = best_for(ANHYDRITE, profile(ANHYDRITE, b=b))
    assert (worst < 0.05, best.warnings, best.texture, best.slit) == (True, (), None, "fixed")
    assert best.b_iso == pytest.approx(b, abs=0.3)


def test_an_automatic_slit_is_found():
    best, worst = best_for(ANHYDRITE, profile(ANHYDRITE, lambda _, sines: sines))
    assert (worst < 0.05, best.warnings, best.slit) == (True, (), "automatic")


def test_the_texture_is_found_or_held():
    data = profile(ANHYDRITE, plates)
    best, worst = best_for(ANHYDRITE, data)
    assert (worst < 0.05, best.warnings) == (True, ())
    assert best.texture == {"axis": [0, 1, 0], "ratio": pytest.approx(0.7, abs=0.03)}
    held = best_for(ANHYDRITE, data, b_iso=1.2, texture={"axis": [0, 1, 0], "ratio": 0.72})[0]
    assert (held.b_iso, held.texture["ratio"]) == (1.2, 0.72)
    assert best_for(ANHYDRITE, data, texture=False)[0].D > 3 * best.D


@pytest.mark.kernels
@pytest.mark.parametrize("group", ["P 21 21 21", "P n m a"])
def test_dispersion_agrees_with_a_sum_over_friedel_pairs(group, vector_path):
    model = WyckoffModel([7, 8, 9, 90, 90, 90], group, ["Ho x,y,z", "I x,y,z", "Fe x,y,z"])
    x, hkl = model.random(1, seed=0)[0], np.indices((4, 4, 4)).reshape(3, -1).T + 1
    mean = (squares_of(model.structure(x), hkl, 0) + squares_of(model.structure(x), -hkl, 0)) / 2
    data = np.column_stack([hkl, mean])
    assert Problem(model, data, wavelength=COPPER).objective(0)(x) < 1e-6
    assert Problem(model, data, wavelength=COPPER, dispersion=False).objective(0)(x) > 0.05


def test_dispersion_keeps_holmium_and_iodine_apart():
    assert best_for(IODIDE, profile(IODIDE))[1] < 0.1


@pytest.mark.kernels
def test_the_valence_term_agrees_with_a_brute_force(vector_path):
    sites = ["Si x,y,z", "O x,y,z", "O x,y,z"]
    model = WyckoffModel([5, 6, 7, 80, 100, 95], "P -1", sites)
    problem = Problem(model, [(1, 0, 0, 5), (0, 1, 0, 3)], kind="powder", wavelength=1.5)
    for x in model.random(20, seed=0):
        structure, sums = model.structure(x), np.zeros(6)
        for i, j, _, distance in zip(*structure.get_neighbor_list(4.5), strict=True):
            if structure[i].specie != structure[j].specie:
                sums[i] += min(np.exp((1.62 - distance) / 0.37), 3)
        charges = np.array([4 if site.specie.symbol == "Si" else 2 for site in structure])
        expected = np.maximum(abs(sums - charges) - 0.1 * charges, 0) / np.minimum(1.1 * charges, 4)
        _, _, energy, score, _ = core_of(problem).objective(Aim(0.1, is_guided=True)).evaluate(x)
        assert (score - energy) / 0.25 == pytest.approx(expected.mean(), abs=0.05)


def rutile_problem(data, formula="TiO2", **options):
    known = RUTILE.lattice.parameters, "P42/mnm", formula, 2, data
    return Problem.from_formula(*known, kind="profile", wavelength=COPPER, **options)


def test_hydrogen_is_searched_for_only_with_neutrons():
    problem = rutile_problem(profile(RUTILE), "Ti(OH)2")
    assert any("H4 counts for the limits" in note for note in problem.notes)
    assert solve(problem, runs=2)[0].structure.formula == "Ti2 O4"
    problem = rutile_problem(profile(RUTILE), "Ti(OH)2", radiation="neutron")
    assert "H" in solve(problem, runs=1, trials=500)[0].structure.formula


def test_a_second_phase_is_named_and_can_be_excluded():
    data = profile(RUTILE)
    for centre, height in (31.7, 7000), (46.5, 5000), (59.8, 3500):
        data[:, 1] += height * np.exp2(-(((data[:, 0] - centre) / 0.06) ** 2))
    problem = rutile_problem(data)
    assert any("second phase" in note for note in problem.notes)
    best = solve(problem, runs=2)[0]
    assert best.structure.distance_matrix[0, 2:].min() == pytest.approx(1.95, abs=0.06)
    assert "impurity" in best.warnings[0]
    problem = rutile_problem(data, exclude=[[31, 32.5], [46, 47], [59, 60.5]])
    assert not any("impurity" in note for note in problem.notes)


def test_the_background_does_not_dive_under_weak_crowded_peaks():
    data = profile(IODIDE, b=3, width=0.5, top=6000, floor=4500)
    best, worst = best_for(IODIDE, data)
    assert (worst < 0.2, best.D < 0.06) == (True, True)


def test_a_cell_in_another_order_gets_the_name_of_its_setting():
    with pytest.raises(ValueError, match=r"which is \d \d \d.*P b n m fits"):
        Problem.from_formula(
            [8.37, 12.27, 4.89, 90, 90, 90],
            "Pnma",
            "HoI2",
            4,
            profile(IODIDE),
            kind="profile",
            wavelength=COPPER,
        )
    with pytest.raises(ValueError, match="P 1 1 21/a"):
        WyckoffModel([5, 6, 7, 90, 90, 100], "P 1 21/c 1", ["O x,y,z"])


def test_absences_that_the_group_lacks_are_named():
    known = IODIDE.lattice.parameters, "P212121", "HoI2", 4, profile(IODIDE)
    notes = Problem.from_formula(*known, kind="profile", wavelength=COPPER).notes
    assert any("are absent" in note and "P n m a" in note for note in notes)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"wavelength": "Zz"}, "anodes Cr, Fe"),
        ({"texture": {"axis": [0, 0, 0]}}, "three Miller indices"),
        ({"texture": "001"}, "true, false or like"),
        ({"slit": "wide"}, "automatic"),
        ({"exclude": [20, 30]}, "ranges of 2θ"),
        ({"exclude": [[0, 180]]}, "leave too little"),
    ],
)
def test_bad_settings_are_named(options, cause):
    model = WyckoffModel.from_structure(RUTILE)
    with pytest.raises(ValueError, match=cause):
        Problem(model, profile(RUTILE), **{"kind": "profile", "wavelength": "Cu", **options})


def test_a_hyphen_joins_water_or_is_refused():
    hydrate = BumpPotential.for_composition("CaSO4-2H2O")
    assert hydrate == BumpPotential.for_composition("CaSO6H4")
    with pytest.raises(ValueError, match="hyphen"):
        BumpPotential.for_composition("CuSO4-4NH3")


def test_more_layouts():
    counts = 100 + np.arange(40)
    rows = counts.reshape(-1, 10)
    plain = ["".join(f"{count:7d}." for count in row) for row in rows]
    psi = ["HRPT", "lambda= 1.5", "20.0 0.5 39.5 1000.", *plain, *["     9.0" * 10] * 4]
    paired = ["".join(f" 1{count:6d}" for count in row) for row in rows]
    d1a = ["D1A", "  4  0  0.5000  1  0  0  0", "  20.000", "  9000.", *paired, "   -1000"]
    gsas = ["title \0\x82", "BANK 1 40 4 CONST 2000 50 0 0 STD", *paired]
    for lines in psi, d1a, gsas:
        angles, found, sigmas, *_ = parse_profile("\n".join(lines) + "\n")
        assert (angles[[0, -1]].tolist(), found.tolist()) == ([20, 39.5], counts.tolist())
        assert sigmas[0] == pytest.approx(9 if lines is psi else 10)
    with pytest.raises(ValueError, match="D1B and D20"):
        parse_profile("\n".join(["a", "b", "c", "1 2 3 4 5 6 7 8 9 10", "40", *paired]))
