"""For neutrons H (-3.74 fm) and D (+6.67 fm) are different atoms."""

import numpy as np
import pytest
from ase import Atoms

from bumpcheck import WyckoffModel

CELL = [5, 6, 7, 90, 90, 90]


@pytest.mark.parametrize(("heavy", "light"), [("D", "H"), ("T", "D"), ("D+", "H+")])
def test_isotopes_survive_a_structure_and_count_in_distances(heavy, light):
    model = WyckoffModel(CELL, "P1", [f"{heavy} 1a", f"{light} 1a", "O 1a", "N 1a"])
    x = model.random(1, seed=1)[0]
    assert WyckoffModel.from_structure(model.structure(x)).sites == model.sites
    assert model.distance(x, np.r_[x[3:6], x[:3], x[6:]]) > 0.5


def test_atoms_of_one_isotope_are_interchangeable():
    model = WyckoffModel(CELL, "P1", ["D 1a", "D 1a", "O 1a", "N 1a"])
    x = model.random(1, seed=1)[0]
    assert model.distance(x, np.r_[x[3:6], x[:3], x[6:]]) < 1e-9


def test_masses_tell_isotopes_in_ase_and_lower_the_symmetry():
    atoms = Atoms("H2", scaled_positions=[[0, 0, 0], [0.5, 0.5, 0.5]], cell=[3, 3, 3], pbc=True)
    assert list(WyckoffModel.from_structure(atoms).sites) == ["H 2a"]
    atoms.set_masses([1.008, 2.014])
    assert list(WyckoffModel.from_structure(atoms).sites) == ["H 1a", "D 1b"]
