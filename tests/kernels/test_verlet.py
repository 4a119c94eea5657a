"""A calculator's results do not depend on its earlier calls."""

import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk
from support import PAPER, brute_force, random_atoms

from bumpcheck import BumpCalculator, LimitError

pytestmark = pytest.mark.kernels


def smooth_energy(atoms):
    pairs = brute_force(atoms, PAPER, 0.885)
    return sum(((0.885 - d / d0) / 0.125) ** 2 for d, d0 in pairs.values())


@pytest.mark.parametrize("cell", ["triclinic", "tiny", "slab"])
def test_a_walk_with_strain_wrapping_and_jumps(cell):
    rng, atoms = np.random.default_rng(0), random_atoms(cell, 1)
    atoms.calc = BumpCalculator(PAPER, shape="smooth")
    drift = rng.normal(0, 0.015, atoms.positions.shape)
    for step in range(90):
        atoms.positions += drift
        if step % 30 > 15:
            strain = np.eye(3) * 0.997 + rng.normal(0, 0.004, (3, 3))
            atoms.set_cell(atoms.cell @ strain, scale_atoms=step % 5 > 0)
        if step % 40 == 39:
            atoms.wrap()
        if step == 50:
            atoms.rattle(1.0)
        assert atoms.get_potential_energy() == pytest.approx(smooth_energy(atoms), rel=1e-9)
        fresh = BumpCalculator(PAPER, shape="smooth")
        np.testing.assert_allclose(atoms.get_forces(), fresh.get_forces(atoms), atol=1e-8)


@pytest.mark.parametrize("scales_atoms", [False, True])
def test_a_shrinking_cell_brings_new_pairs(scales_atoms):
    atoms = bulk("Pb", "sc", a=3.3).repeat(7)
    atoms.calc = BumpCalculator(PAPER, shape="smooth")
    for _ in range(70 if scales_atoms else 15):
        atoms.set_cell(atoms.cell * 0.995, scale_atoms=scales_atoms)
        fresh = BumpCalculator(PAPER, shape="smooth").get_potential_energy(atoms)
        assert atoms.get_potential_energy() == pytest.approx(fresh)
    assert fresh > 0


def creeping(atoms, steps=3):
    for _ in range(steps):
        atoms.positions[0, 0] += 0.001
        energy = atoms.get_potential_energy()
    return energy


@pytest.mark.parametrize("bad", [np.nan, -np.nan, np.inf])
def test_an_atom_without_a_pair_cannot_hide_a_nan(bad):
    atoms = Atoms("O3", [(0, 0, 0), (0, 0, 0.8), (9, 9, 9)], calculator=BumpCalculator())
    energy = creeping(atoms)
    atoms.positions[2, 1] = bad
    with pytest.raises(ValueError, match="atom 2"):
        atoms.get_forces()
    atoms.positions[2, 1] = 9
    assert atoms.get_potential_energy() == pytest.approx(energy)


def test_the_skin_does_not_count_against_max_pairs():
    atoms = bulk("Cu", cubic=True).repeat(2)
    atoms.calc = BumpCalculator(max_pairs=5)
    assert creeping(atoms) == 0
    atoms.set_cell(atoms.cell * 0.7, scale_atoms=True)
    with pytest.raises(LimitError):
        atoms.get_forces()


def test_late_results_belong_to_the_last_call():
    atoms = random_atoms("triclinic", 2)
    atoms.calc = BumpCalculator(PAPER)
    creeping(atoms)
    expected = BumpCalculator(PAPER).get_stresses(atoms)
    atoms.rattle(1.0)
    for calculator in pickle.loads(pickle.dumps(atoms.calc)), atoms.calc:
        np.testing.assert_allclose(calculator.results["stresses"], expected, atol=1e-10)
