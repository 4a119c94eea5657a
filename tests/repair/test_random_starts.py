"""Random cells end clear of their composition's limits, and make gentler starts."""

import re
import runpy

import numpy as np
import pytest
from ase import Atoms
from ase.geometry import cellpar_to_cell
from ase.neighborlist import neighbor_list
from ase.units import mol
from support import EXAMPLES

from bumpcheck import BumpPotential, remove_bumps

DENSITIES = {"SiO2": 2.65, "MgAl2O4": 3.58, "LiFePO4": 3.60}  # of the crystals, in g/cm³


def random_start(formula, size, seed, angles=(90, 90, 90)):
    unit = Atoms(formula)
    atoms = Atoms(np.tile(unit.numbers, round(size / len(unit))), pbc=True)
    volume = atoms.get_masses().sum() / mol / (0.9 * DENSITIES[formula]) * 1e24
    cell = cellpar_to_cell([1, 1, 1, *angles])
    atoms.cell = cell * (volume / np.linalg.det(cell)) ** (1 / 3)
    atoms.set_scaled_positions(np.random.default_rng(seed).random((len(atoms), 3)))
    return atoms


def count_too_close(atoms, potential):
    elements = set(atoms.symbols)
    limits = {(a, b): potential.limit(a, b) for a in elements for b in elements}
    return len(neighbor_list("i", atoms, limits))


@pytest.mark.kernels
@pytest.mark.parametrize("formula", DENSITIES)
@pytest.mark.parametrize("angles", [(90, 90, 90), (65, 75, 110)])
@pytest.mark.parametrize(("size", "seeds"), [(12, 8), (100, 2), (1000, 1)])
def test_random_cells_end_clear(formula, angles, size, seeds):
    for seed in range(seeds):
        start = random_start(formula, size, seed, angles)
        potential = BumpPotential.for_composition(start)
        repaired = remove_bumps(start, potential)
        assert count_too_close(start, potential)
        assert not count_too_close(repaired, potential)
        assert (repaired.numbers == start.numbers).all()
        assert (repaired.cell == start.cell).all()


def test_a_crowd_stays_near_its_start():
    """Pushing pairs apart with no pull back moves these atoms by about 1 Å."""
    start = random_start("MgAl2O4", 300, seed=0)
    moves = remove_bumps(start, BumpPotential.for_composition(start)).positions - start.positions
    assert np.sqrt((moves**2).sum(axis=1).mean()) < 0.85


def test_a_crowd_of_slight_bumps_gets_the_least_move():
    corners = 1.9 / np.sqrt(2) * np.array([[0, 0, 0], [0, 1, 1], [1, 0, 1], [1, 1, 0]])
    start = Atoms("O4", corners, cell=[8, 8, 8], pbc=True).repeat((3, 1, 1))
    repaired = remove_bumps(start, BumpPotential(limits={"O-O": 2.0}))
    moves = np.linalg.norm(repaired.positions - start.positions, axis=1)
    assert moves == pytest.approx(0.1 * np.sqrt(3 / 8), abs=2e-3)  # each tetrahedron swells evenly


def test_the_example_lowers_the_first_forces(capsys):
    runpy.run_path(str(EXAMPLES / "better_starts.py"), run_name="__main__")
    forces = re.findall(r"largest force +([\d.]+)", capsys.readouterr().out)
    raw, default, composition = map(float, forces)
    assert raw > 2 * default
    assert default > 2 * composition
