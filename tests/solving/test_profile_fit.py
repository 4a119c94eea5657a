"""The fit of a powder profile, on patterns that are simulated with another peak shape."""

import tomllib

import numpy as np
import pytest
from pymatgen.core import Lattice, Structure
from simulated_profiles import ANGLESITE, COPPER, measured, peaks_of, profile_of
from support import EXAMPLES, PBSO4_CELL, PBSO4_SITES, PBSO4_X, REFERENCE_DATA, needs_reference_data

from bumpcheck import Problem, WyckoffModel
from bumpcheck._base.faces import core_of
from bumpcheck._symmetry.cells import parameters_of

ROUGH = [8.48, 5.39, 6.96, 90, 90, 90]
ANGLES, HEIGHTS = profile_of(ANGLESITE)
ROWS = measured(ANGLES, HEIGHTS)


def fitted(rows=ROWS, cell=ROUGH, group="Pnma", sites=PBSO4_SITES, **options):
    options = {"wavelength": COPPER, "b_iso": 1.5} | options
    return Problem(WyckoffModel(cell, group, sites), rows, kind="profile", **options)


def misfit(problem, x=PBSO4_X):
    return problem.objective(0)(x)


def test_the_example_is_this_simulation():
    assert np.loadtxt(EXAMPLES / "pbso4/simulated.xy") == pytest.approx(ROWS, rel=0.3, abs=80)


@pytest.mark.parametrize("zero_shift", [-0.3, 0.04, 0.45])
def test_the_zero_shift_cell_and_intensities_are_found(zero_shift):
    problem = fitted(measured(ANGLES, HEIGHTS, zero_shift))
    fit = core_of(problem).fit
    assert fit.zero_shift == pytest.approx(zero_shift, abs=0.005)
    assert parameters_of(fit.cell) == pytest.approx(PBSO4_CELL, abs=0.001)
    assert fit.rwp < 0.05
    assert misfit(problem) < 0.025


@pytest.mark.parametrize(
    ("wavelength", "span", "width", "radiation"),
    [(0.41, (3, 22), 0.01, "xray"), (1.91, (10, 130), 0.35, "neutron")],
)
def test_other_instruments(wavelength, span, width, radiation):
    is_neutron = radiation == "neutron"
    profile = profile_of(ANGLESITE, [wavelength], span=span, width=width, is_neutron=is_neutron)
    assert misfit(fitted(measured(*profile), wavelength=wavelength, radiation=radiation)) < 0.03


def test_wider_peaks_make_fewer_observations():
    wide = fitted(measured(*profile_of(ANGLESITE, width=0.4)))
    assert len(wide.observed) < 0.7 * len(fitted().observed)
    assert misfit(wide) < 0.04


def test_a_triclinic_cell():
    cell, x = [5.13, 6.27, 7.41, 97.2, 104.6, 83.9], np.random.default_rng(3).random(9)
    sites = ["Fe 2i", "O 2i", "O 2i"]
    structure = WyckoffModel(cell, "P-1", sites).structure(x)
    rough = np.add(cell, [0.008, -0.01, 0.01, 0.05, -0.05, 0.05])
    problem = fitted(measured(*profile_of(structure)), rough, "P-1", sites)
    assert parameters_of(core_of(problem).fit.cell) == pytest.approx(cell, abs=0.005)
    assert misfit(problem, x) < 0.03


def test_a_weak_impurity_is_named_and_does_no_harm():
    silicon = Structure.from_spacegroup("Fd-3m", Lattice.cubic(5.431), ["Si"], [[0, 0, 0]])
    problem = fitted(measured(ANGLES, HEIGHTS + 0.1 * profile_of(silicon)[1]))
    assert "impurity; the tallest is at 2θ = 28.5" in problem.notes[-1]
    assert misfit(problem) < 0.03


def test_polarisation():
    squares = np.cos(np.radians(ANGLES)) ** 2
    rows = measured(ANGLES, HEIGHTS / (1 + squares))
    assert misfit(fitted(rows, polarisation=1)) < 0.025 < 0.06 < misfit(fitted(rows))


def test_the_scale_of_the_counts_does_not_matter():
    assert fitted(ROWS * [1, 1e-4]).observed == pytest.approx(fitted().observed, abs=0.001)


def test_a_gap_in_the_scan_holds_no_observation():
    strongest = peaks_of(ANGLESITE, COPPER[0], 40)
    centre = strongest.x[strongest.y.argmax()]
    assert misfit(fitted(ROWS[abs(ROWS[:, 0] - centre) > 1])) < 0.025


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cell": [8.9, 5.4, 6.96, 90, 90, 90]}, "does not fit the profile"),
        ({"cell": [6.96, 5.4, 8.48, 90, 90, 90]}, "does not fit the profile"),
        ({"wavelength": 1.789}, "does not fit the profile"),
        ({"wavelength": 0.7107}, "does not fit the profile"),
        ({"group": "Imma", "sites": ["Pb 4e"]}, "I m m a forbids the peak at"),
        ({"rows": measured(ANGLES, 0 * HEIGHTS)}, "fewer than 3 peaks"),
        ({"rows": ROWS * [1, 0] + [0, 7]}, "no peaks"),
        ({"wavelength": 15.406}, "check the wavelength"),
    ],
)
def test_what_does_not_fit_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        fitted(**options)


@needs_reference_data
@pytest.mark.parametrize("folder", sorted(REFERENCE_DATA.glob("powder/*")), ids=lambda f: f.name)
def test_measured_profiles(folder):
    facts = tomllib.loads((folder / "facts.toml").read_text())
    model = WyckoffModel(np.round(facts["cell"], 2), facts["space_group"], ["O x,y,z"])
    beam = {"radiation": facts["radiation"], "wavelength": facts["wavelengths"]}
    fit = core_of(Problem(model, folder / facts["file"], kind="profile", **beam)).fit
    assert parameters_of(fit.cell) == pytest.approx(facts["cell"], abs=0.002)
    assert fit.rwp < 0.14
