"""Molecules packed into cells and hosts."""

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, fcc111, molecule
from ase.constraints import FixAtoms
from ase.geometry import get_distances
from ase.neighborlist import neighbor_list
from ase.spacegroup import crystal
from pymatgen.core import Molecule, Structure
from scipy.spatial.distance import pdist
from scipy.stats import kstest

from bumpcheck import BumpAnalyzer, BumpPotential, UnresolvedBumpsError, pack, remove_bumps

pytestmark = pytest.mark.kernels
STRICT = BumpPotential(contacts=True)
WATER, ETHANOL, CO2 = map(molecule, ("H2O", "CH3CH2OH", "CO2"))
SODALITE = crystal(
    ["Si", "O"], [(0.25, 0, 0.5), (0, 0.353, 0.353)], spacegroup=229, cellpar=[8.96] * 3 + [90] * 3
)


def closest_between_molecules(box):
    i, j, distances, images = neighbor_list("ijdS", box, 3.0)
    numbers = box.arrays["mol-id"]
    return distances[(numbers[i] != numbers[j]) | (images.any(axis=1) & (numbers[i] > 0))].min()


def test_a_mixture_at_its_density():
    box = pack([(WATER, 100), (ETHANOL, 10), (CO2, 0), (Atoms("Ar"), 2)], density=0.98, seed=0)
    assert box.get_masses().sum() / box.get_volume() * 1.66054 == pytest.approx(0.98, rel=1e-5)
    assert BumpAnalyzer(STRICT).analyze(box).is_clean
    for number, expected in enumerate([WATER] * 100 + [ETHANOL] * 10 + [Atoms("Ar")] * 2, start=1):
        one = box[box.arrays["mol-id"] == number]
        assert list(one.symbols) == list(expected.symbols)
        np.testing.assert_allclose(pdist(one.positions), pdist(expected.positions), atol=1e-9)
    assert (np.diff(box.arrays["mol-id"]) >= 0).all()
    assert box == pack([(WATER, 100), (ETHANOL, 10), (Atoms("Ar"), 2)], density=0.98, seed=0)


@pytest.mark.parametrize(
    "cell", [[12, 13, 14], [13, 13, 15, 70, 100, 115], [[3, 0, 0], [30, 20, 0], [0, 40, 40]]]
)
def test_one_distance_in_any_cell(cell):
    assert closest_between_molecules(pack([(WATER, 60)], cell=cell, distance=2.0, seed=1)) >= 2.0


def test_no_place_or_turn_is_preferred_and_no_molecule_is_mirrored():
    box = pack([(ETHANOL, 1500)], density=0.79, distance=2.0, seed=2)
    atoms = box.positions.reshape(1500, -1, 3)
    centres = atoms.mean(axis=1) / box.cell[0, 0]
    axes = atoms[:, 1] - atoms[:, 0]
    axes /= np.linalg.norm(axes, axis=1)[:, None]
    for values in [*centres.T, *centres[:300].T, *(axes.T + 1) / 2]:
        assert kstest(values, "uniform").pvalue > 0.001
    handed = np.linalg.det(ETHANOL.positions[[1, 2, 4]] - ETHANOL.positions[0])
    np.testing.assert_allclose(np.linalg.det(atoms[:, [1, 2, 4]] - atoms[:, :1]), handed)


def test_a_host_stays_as_it_is():
    host = SODALITE.repeat((2, 1, 1))
    host.set_constraint(FixAtoms([0]))
    loaded = pack([(CO2, 4)], host=host, seed=0)
    assert np.array_equal(loaded.positions[: len(host)], host.positions)
    assert (len(host), len(loaded), len(loaded.constraints)) == (72, 84, 1)
    assert BumpAnalyzer(STRICT).analyze(loaded).is_clean

    loaded.positions[-3:] = loaded.positions[-6:-3] + 0.3  # only the numbers tell these apart
    parted = remove_bumps(loaded, STRICT, molecules=True)
    np.testing.assert_allclose(pdist(parted.positions[-3:]), pdist(CO2.positions))

    slab = fcc111("Pt", (3, 3, 2), vacuum=5)
    wet = pack([(WATER, 10)], host=slab, distance=2.2, seed=0)
    assert (wet.pbc.tolist(), closest_between_molecules(wet) >= 2.2) == ([True, True, False], True)


def test_pymatgen_objects():
    sodium, water = Molecule(["Na"], [[0, 0, 0]], charge=1), Molecule.from_ase_atoms(WATER)
    water.add_site_property("q", [-0.8, 0.4, 0.4])
    box = pack([(sodium, 2), (water, 20)], cell=[10, 10, 10], seed=0)
    assert (type(box), box.formula, box.charge) == (Structure, "Na2 H40 O20", 2)
    assert box.site_properties["q"][:4] == [0, 0, -0.8, 0.4]
    assert box.site_properties["mol-id"][:6] == [1, 2, 3, 3, 3, 4]
    host = Structure.from_ase_atoms(SODALITE)
    loaded = pack([(WATER, 4)], host=host, seed=0)
    assert np.array_equal(loaded.frac_coords[:36], host.frac_coords)
    assert BumpAnalyzer(STRICT).score(box) == BumpAnalyzer(STRICT).score(loaded) == 0


def test_a_solute_and_a_molecule_that_its_cell_has_cut():
    cut = Atoms(WATER, cell=[5, 5, 5], pbc=True)
    cut.wrap()
    box = pack([(cut, 30)], host=ETHANOL, density=0.9, seed=0)
    centred = Atoms(ETHANOL, cell=box.cell)
    centred.center()
    np.testing.assert_allclose(box.positions[:9], centred.positions)
    np.testing.assert_allclose(pdist(box.positions[-3:]), pdist(WATER.positions))


def test_a_solute_may_not_meet_its_images():
    chain = Atoms("C14", [[1.27 * k, 0.42 * (-1) ** k, 0] for k in range(14)])
    with pytest.raises(UnresolvedBumpsError, match="its own images"):
        pack([(WATER, 60)], host=chain, density=1.0, seed=0)


@pytest.mark.parametrize("how", ["solute", "host", "guests"])
def test_nothing_lands_in_a_cage(how):
    cage, ball = molecule("C60"), Atoms("He")
    if how == "host":
        cage.cell = [13, 13, 13]  # it lies across the corner
    options = {"solute": {"host": cage, "cell": [13] * 3}, "host": {"host": cage}}
    box = pack(
        [(cage, 2), (ball, 150)] if how == "guests" else [(ball, 80)],
        **options.get(how, {"cell": [17] * 3}),
        distance=2.2,
        seed=0,
    )
    for centre in box.positions[box.numbers == 6].reshape(-1, 60, 3).mean(axis=1):
        gaps = get_distances(centre, box.positions[box.numbers == 2], box.cell, True)[1]
        assert gaps.min() > 3.5


def test_an_amorphous_solid():
    limits = BumpPotential.for_composition("SiO2", limits={"Si-Si": 2.9})
    assert (limits.limit("Si", "Si"), limits.limit("O", "O")) == pytest.approx((2.9, 2.1))
    glass = pack([(Atoms("Si"), 100), (Atoms("O"), 200)], density=2.2, potential=limits, seed=0)
    assert neighbor_list("d", glass[:100], 3.5).min() > 2.9
    assert neighbor_list("d", glass[100:], 3.5).min() > 2.1


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"density": 4, "distance": 2}, "too dense.*lower density"),
        ({"cell": [1, 1, 1]}, "too dense"),
        ({"host": bulk("Cu", cubic=True).repeat(3)}, "free space of the host"),
    ],
)
def test_no_room(options, cause):
    with pytest.raises(UnresolvedBumpsError, match=cause):
        pack([(WATER, 50)], seed=0, **options)


@pytest.mark.parametrize(
    ("molecules", "options", "cause"),
    [
        ([(WATER, 5)], {}, "just one of"),
        ([(WATER, 5)], {"density": 1, "host": SODALITE}, "just one of"),
        ([(WATER, 5)], {"density": 997}, "g/cm³"),
        ([(WATER, 5)], {"density": 1, "distance": 2, "potential": STRICT}, "not both"),
        ([(WATER, 2.5)], {"density": 1}, "2.5"),
        ([(WATER, 10**12)], {"density": 1}, "more than"),
        ([(SODALITE, 1)], {"density": 1}, "pass it as host"),
        ([WATER], {"density": 1}, "a list such as"),
        ([], {"density": 1}, "no molecules"),
    ],
)
def test_bad_arguments_are_named(molecules, options, cause):
    with pytest.raises(ValueError, match=cause):
        pack(molecules, **options)
