import json
import warnings
from contextlib import suppress

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.calculators.calculator import PropertyNotImplementedError
from ase.calculators.emt import EMT
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.mixing import SumCalculator
from ase.constraints import FixAtoms, FixSymmetry
from ase.filters import FrechetCellFilter
from ase.io import read, write
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGS, FIRE, LBFGS, BFGSLineSearch, LBFGSLineSearch
from ase.spacegroup import crystal
from ase.spacegroup.symmetrize import check_symmetry
from monty.json import MontyDecoder, MontyEncoder
from support import PAPER, PBSO4_CELL, brute_force, paper_sum, random_atoms, random_pbso4

from bumpcheck import BumpAnalyzer, BumpCalculator, BumpPotential

ENERGY = {
    "ramp": lambda x: (0.875 - x) / 0.125,
    "smooth": lambda x: ((0.885 - x) / 0.125) ** 2,
    "paper": lambda x: min((0.875 - x) / 0.125, 1),
}


def is_clean(atoms, potential=PAPER):
    return BumpAnalyzer(potential).analyze(atoms).is_clean


@pytest.mark.filterwarnings("ignore:with shape='paper'")
@pytest.mark.parametrize("shape", ENERGY)
@pytest.mark.parametrize("cell", ["triclinic", "tiny", "slab"])
def test_energy_forces_and_stress(shape, cell):
    atoms = random_atoms(cell, 4)
    atoms.wrap()
    atoms.calc = BumpCalculator(PAPER, shape=shape, energy_scale=2.5)
    pairs = brute_force(atoms, PAPER, 0.885 if shape == "smooth" else 0.875)
    energy = atoms.get_potential_energy(force_consistent=True)
    assert energy == pytest.approx(2.5 * sum(ENERGY[shape](d / d0) for d, d0 in pairs.values()))
    assert energy > 0
    assert atoms.calc.results["score"] == pytest.approx(min(paper_sum(pairs) / len(atoms), 1))
    assert atoms.get_potential_energies().sum() == pytest.approx(energy)
    stress = atoms.get_stress()
    np.testing.assert_allclose(atoms.get_stresses().sum(axis=0), stress, atol=1e-9)
    np.testing.assert_allclose(
        atoms.get_forces(), calculate_numerical_forces(atoms, 1e-6), atol=1e-4
    )
    np.testing.assert_allclose(stress, calculate_numerical_stress(atoms, 1e-7), atol=1e-4)


@pytest.mark.filterwarnings("ignore:the optimiser has stalled")
@pytest.mark.parametrize("optimizer", [BFGS, LBFGS, FIRE, BFGSLineSearch, LBFGSLineSearch])
@pytest.mark.parametrize("shape", ["ramp", "smooth"])
def test_optimisers_end_bump_free(optimizer, shape):
    failures = 0
    for seed in range(5):
        atoms = random_pbso4(seed)
        atoms.calc = BumpCalculator(PAPER, shape=shape)
        optimizer(atoms, logfile=None).run(fmax=0.05, steps=500)
        failures += not is_clean(atoms)
    # The ramp's force jumps at the limit, which now and then stalls FIRE.
    assert failures <= (optimizer is FIRE and shape == "ramp")


@pytest.mark.parametrize("optimizer", [BFGS, LBFGS])
def test_a_lone_pair_does_not_divide_by_zero(optimizer):
    atoms = Atoms("Cu2", [(0, 0, 0), (0, 0, 0.3)], calculator=BumpCalculator())
    with np.errstate(all="raise"):
        optimizer(atoms, logfile=None).run(fmax=0.05, steps=100)
    assert 1.96 <= atoms.get_distance(0, 1) < 2.5


def test_atoms_on_one_point_part_the_same_way_each_time():
    results = []
    for _ in range(2):
        atoms = Atoms("O5", calculator=BumpCalculator(PAPER))
        assert np.linalg.norm(atoms.get_forces(), axis=1).min() > 0.1
        np.testing.assert_allclose(atoms.get_forces().sum(axis=0), 0, atol=1e-12)
        BFGS(atoms, logfile=None).run(fmax=0.05, steps=300)
        assert is_clean(atoms)
        results.append(atoms.positions)
    np.testing.assert_array_equal(*results)


def test_a_cell_filter_grows_a_crushed_cell():
    atoms = bulk("Cu", a=2.2)
    atoms.calc = BumpCalculator()
    BFGS(FrechetCellFilter(atoms), logfile=None).run(fmax=0.05, steps=200)
    assert is_clean(atoms, None)


def test_constraints_hold():
    atoms = random_pbso4(1)
    atoms.set_constraint(FixAtoms([0]))
    atoms.calc, fixed = BumpCalculator(PAPER), atoms.positions[0].copy()
    BFGS(atoms, logfile=None).run(fmax=0.05, steps=500)
    assert is_clean(atoms)
    assert (atoms.positions[0] == fixed).all()

    atoms = crystal("PbO", [(0.2, 0.25, 0.2), (0.3, 0.1, 0.25)], spacegroup=62, cellpar=PBSO4_CELL)
    atoms.set_constraint(FixSymmetry(atoms))
    atoms.calc = BumpCalculator(PAPER)
    assert not is_clean(atoms)
    BFGS(atoms, logfile=None).run(fmax=0.05, steps=500)
    assert is_clean(atoms)
    assert check_symmetry(atoms, 1e-4).number == 62


def test_a_sum_with_another_calculator():
    atoms = bulk("Cu", cubic=True)
    atoms.positions[1] = [1.2, 0, 0]
    parts = [calculator.get_forces(atoms) for calculator in (EMT(), BumpCalculator())]
    atoms.calc = SumCalculator([EMT(), BumpCalculator()])
    assert parts[1].any()
    np.testing.assert_allclose(atoms.get_forces(), sum(parts))


@pytest.mark.parametrize("suffix", ["traj", "extxyz", "db"])
def test_results_are_stored_in_files(tmp_path, suffix):
    atoms = random_pbso4(0)
    atoms.calc = BumpCalculator(PAPER)
    energy = atoms.get_potential_energy()
    write(tmp_path / f"a.{suffix}", atoms)
    stored = read(tmp_path / f"a.{suffix}")
    assert stored.get_potential_energy() == pytest.approx(energy)
    if suffix == "traj":
        assert BumpCalculator(**stored.calc.parameters).get_potential_energy(stored) == energy


def test_results_are_never_stale():
    atoms = Atoms("O2", [[0, 0, 0], [0.5, 0, 0]], cell=[1.2, 9, 9], calculator=BumpCalculator())
    seen = [atoms.get_potential_energy()]
    for change in (
        lambda: atoms.positions.__setitem__((1, 0), 0.6),
        lambda: atoms.numbers.__setitem__(0, 14),
        lambda: atoms.set_pbc(True),
        lambda: atoms.cell.__setitem__((0, 0), 1.3),
        lambda: atoms.calc.set(energy_scale=2),
        lambda: atoms.calc.set(potential=type(PAPER)(limits={"Si-O": 2})),
        lambda: atoms.set_array("occupancy", np.array([0.5, 0.5])),
    ):
        change()
        assert atoms.calc.calculation_required(atoms, ["energy"])
        assert atoms.get_potential_energy() not in seen
        seen.append(atoms.calc.get_potential_energy())
    assert atoms.calc.get_atoms() == atoms


def test_the_papers_shape_warns_of_overlaps_without_force():
    atoms = Atoms("O2", [[0, 0, 0], [0.3, 0, 0]], calculator=BumpCalculator(shape="paper"))
    with pytest.warns(UserWarning, match="no force"):
        assert not atoms.get_forces().any()


def test_errors():
    with pytest.raises(TypeError, match="shpe"):
        BumpCalculator().set(shpe="ramp")
    with pytest.raises(ValueError, match="'rmp'"):
        BumpCalculator(shape="rmp")
    with pytest.raises(PropertyNotImplementedError, match="volume"):
        BumpCalculator().get_stress(Atoms("O"))


def test_properties_are_exported_and_the_score_stays():
    atoms = bulk("Cu", a=2.2)
    atoms.calc = BumpCalculator()
    assert atoms.get_properties(["energy", "forces"])["energy"] == atoms.get_potential_energy() > 0
    assert set(atoms.calc.export_properties()) >= {"energies", "stress", "stresses"}
    assert atoms.calc.results["score"] == 1


def test_get_atoms_is_the_structure_last_calculated():
    atoms = Atoms("O2", [[0, 0, 0], [0, 0, 0.5]], tags=[0, 1], constraint=FixAtoms([0]))
    atoms.info["occupancy"] = {"0": {"O": 0.5}, "1": {"O": 0.5}}
    atoms.calc = BumpCalculator()
    energy = atoms.get_potential_energy()
    atoms.set_tags(7)
    atoms.info["occupancy"]["0"]["O"] = 1
    last = atoms.calc.get_atoms()
    assert last.get_potential_energy() == energy == 0
    assert last.get_tags().tolist() == [0, 1]
    assert last.constraints[0].index.tolist() == [0]


def one_bump(seed):
    atoms = bulk("Cu", cubic=True).repeat(2)
    direction = np.random.default_rng(seed).normal(size=3)
    atoms.positions[1] = atoms.positions[0] + 0.8 * direction / np.linalg.norm(direction)
    return atoms


def dense(seed):
    positions = np.random.default_rng(seed).random((32, 3)) * 6.6
    return Atoms("Cu32", positions, cell=[6.6] * 3, pbc=True)


@pytest.mark.parametrize(("optimizer", "start"), [(LBFGS, one_bump), (FIRE, dense)])
def test_the_ramp_warns_once_if_it_stalls(optimizer, start):
    counts = set()
    for seed in range(12):
        atoms = start(seed)
        atoms.calc = BumpCalculator()
        relaxation, converged = optimizer(atoms, logfile=None), False
        with warnings.catch_warnings(record=True) as caught, suppress(ValueError):
            warnings.simplefilter("always")
            converged = relaxation.run(fmax=0.05, steps=1000)  # LBFGS may step to NaN
        count = sum('shape="smooth"' in str(each.message) for each in caught)
        counts.add(count)
        if not converged:
            assert count == 1
        elif relaxation.nsteps < 150:  # a slower run may have stalled, and escaped by chance
            assert count == 0
    assert counts == {0, 1}


@pytest.mark.filterwarnings("error:the optimiser has stalled")
def test_dynamics_and_finite_differences_are_no_stall():
    atoms = bulk("Cu", a=2.4, cubic=True).repeat(2)
    atoms.rattle(0.02)
    atoms.calc = BumpCalculator()
    calculate_numerical_forces(atoms, 1e-4)
    VelocityVerlet(atoms, 0.1).run(300)
    assert atoms.get_potential_energy() > 0


def test_it_survives_montys_json():
    atoms = random_pbso4(0)
    for potential in None, "formula", PAPER:
        calculator = BumpCalculator(potential, shape="smooth", energy_scale=3)
        copy = json.loads(json.dumps(calculator, cls=MontyEncoder), cls=MontyDecoder)
        assert copy.get_potential_energy(atoms) == calculator.get_potential_energy(atoms) > 0


def test_with_contacts_another_structure_gets_its_own_bonds():
    first = molecule("CO2") + molecule("CO2")
    first.positions[3:] += [4, 0, 0]
    second = first[[0, 4, 2, 3, 1, 5]]
    first.calc = second.calc = BumpCalculator(BumpPotential(contacts=True), shape="smooth")
    assert first.get_potential_energy() == second.get_potential_energy() == 0
    second.positions = first.positions
    with pytest.warns(UserWarning, match="keeps their first"):
        assert second.get_potential_energy() > 1
