import json
import pickle
import shutil
import subprocess

import numpy as np
import pytest
from ase import Atoms, units
from ase.build import bulk, fcc111
from ase.calculators.calculator import Calculator, PropertyNotImplementedError
from ase.calculators.emt import EMT
from ase.calculators.fd import calculate_numerical_forces, calculate_numerical_stress
from ase.calculators.lj import LennardJones
from ase.calculators.mixing import SumCalculator
from ase.constraints import FixAtoms
from ase.filters import FrechetCellFilter
from ase.io import read, write
from ase.md.verlet import VelocityVerlet
from ase.optimize import BFGS, FIRE, LBFGS, BFGSLineSearch
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.io.ase import AseAtomsAdaptor

from bumpcheck import BumpGuard, BumpPotential, CollapseError, write_lammps_wall

TWO = BumpPotential(limits=2.0)  # so the wall begins at 1.7 Å, and the model ends at 1.275 Å


class Pairs(Calculator):
    """A Buckingham potential between nearest images, and a record of what it was asked."""

    implemented_properties = ("energy", "free_energy", "forces", "stress", "magmoms")

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms)
        vectors = atoms.get_all_distances(mic=True, vector=True)
        r = np.linalg.norm(vectors, axis=2) + 99 * np.eye(len(atoms))
        self.closest = min(getattr(self, "closest", 99), r.min())
        a, c = self.parameters.get("a", 1388.8), self.parameters.get("c", 175.0)
        energy = (a * np.exp(-2.76 * r) - c / r**6).sum() / 2 - 500
        pulls = ((6 * c / r**7 - 2.76 * a * np.exp(-2.76 * r)) / r)[:, :, None] * vectors
        self.results = {"energy": energy, "free_energy": energy, "forces": pulls.sum(axis=1)}
        self.results |= {"magmoms": atoms.get_initial_magnetic_moments(), "own": "kept"}
        if atoms.cell.rank == 3:  # as 3×3, like CHGNet
            virial = np.einsum("ijk,ijl->kl", pulls, vectors) / 2
            self.results["stress"] = virial / atoms.get_volume()


def trio(distance, model=None, **options):
    positions = [(0, 0, 0), np.array([0.6, 0.48, 0.64]) * distance, (1.6, -0.3, 0)]
    atoms = Atoms("O3", positions, cell=[[9, 0, 0], [1, 9, 0], [0, 2, 9]], pbc=True)
    atoms.positions[2] *= -1
    atoms.calc = BumpGuard(model or Pairs(), TWO, **options)
    return atoms


def test_a_sound_structure_gets_the_models_own_results():
    atoms = bulk("Cu", cubic=True)
    atoms.rattle(0.05)
    atoms.calc = guard = BumpGuard(Pairs())
    atoms.get_forces()
    atoms.set_initial_magnetic_moments([1, 2, 3, 4])
    assert atoms.get_magnetic_moments().tolist() == [1, 2, 3, 4]
    alone = Pairs()
    alone.get_forces(atoms)
    np.testing.assert_equal(guard.results, alone.results)
    assert (guard.n_calls, guard.n_guarded, guard.bumps) == (1, 0, ())


@pytest.mark.parametrize("distance", [1.65, 1.5, 1.42, 1.35, 1.29, 1.2, 0.3])
def test_forces_and_stress_follow_from_the_energy(distance):
    atoms = trio(1.6)
    atoms.get_forces()
    atoms.positions[1] *= distance / 1.6
    forces, stress = atoms.get_forces(), atoms.get_stress()
    np.testing.assert_allclose(forces, calculate_numerical_forces(atoms, 1e-6), atol=1e-4)
    np.testing.assert_allclose(stress, calculate_numerical_stress(atoms, 1e-7), atol=1e-5)


def test_the_terms_of_each_atom_add_up():
    atoms = trio(1.35, LennardJones())
    assert atoms.get_potential_energies().sum() == pytest.approx(atoms.get_potential_energy())
    np.testing.assert_allclose(atoms.get_stresses().sum(axis=0), atoms.get_stress(), atol=1e-12)


@pytest.mark.filterwarnings("ignore:the atoms rest")
@pytest.mark.parametrize("optimizer", [BFGS, LBFGS, FIRE, BFGSLineSearch])
@pytest.mark.parametrize("model", [{}, {"c": 1e5}, {"a": 1e6}], ids=["BKS", "abyss", "steep"])
@pytest.mark.parametrize("start", [0, 0.7, 1.3])
def test_no_hole_wins_and_the_model_never_sees_deep_overlap(optimizer, model, start):
    atoms = Atoms("O2", [(0, 0, 0), (0, 0, start)], calculator=BumpGuard(Pairs(**model), TWO))
    converged = optimizer(atoms, logfile=None).run(fmax=0.05, steps=300)
    assert atoms.calc.model.closest >= 1.275
    if converged:
        assert atoms.get_distance(0, 1) > 1.275
    else:  # without a line search, these may circle where a model of 10,000 eV fades
        assert optimizer in (BFGS, LBFGS)
        assert model


@pytest.mark.parametrize("model", [{}, {"a": 0, "c": 0}, {"a": 0}], ids=["BKS", "flat", "hole"])
def test_a_collision_of_50_ev_conserves_energy(model):
    atoms = Atoms("O2", [(0, 0, 0), (0, 0, 2.5)], calculator=BumpGuard(Pairs(**model), TWO))
    atoms.set_velocities(np.outer([1, -1], [0, 0, np.sqrt(50 / 16)]))
    totals = [atoms.get_total_energy() for _ in VelocityVerlet(atoms, 0.05 * units.fs).irun(200)]
    assert np.ptp(totals) < 0.3
    assert atoms.calc.n_guarded > 10
    assert atoms.get_distance(0, 1) > 1.7


def test_it_tells_of_the_pairs_and_of_resting_on_the_wall():
    atoms = Atoms("O2", [(0, 0, 0), (0, 0, 2)], constraint=FixAtoms([0]))
    atoms.calc = guard = BumpGuard(Pairs(a=0), TWO)
    with pytest.warns(UserWarning, match="rest against the guard's wall.*O #0 and O #1") as caught:
        assert BFGS(atoms, logfile=None).run(fmax=0.01, steps=100)
    [bump] = guard.bumps
    assert (bump.i, bump.j) == (0, 1)
    assert [each.category for each in caught].count(UserWarning) == 1
    assert bump.distance == pytest.approx(atoms.positions[1, 2])
    assert 0 < guard.n_guarded < guard.n_calls


def test_it_raises_if_asked():
    atoms = trio(1.5, raises=True)
    for _ in range(2):
        with pytest.raises(CollapseError, match=r"1\.500 Å apart, where the wall begins at 1\.700"):
            atoms.get_forces()
    assert len(atoms.calc.bumps) == 2


def test_what_only_the_model_knows_is_not_made_up():
    assert trio(1.5).get_magnetic_moments().tolist() == [0, 0, 0]
    with pytest.raises(PropertyNotImplementedError, match="no magmoms while O #0 and O #1"):
        trio(0.5).get_magnetic_moments()


def test_a_model_that_gives_nan_behind_the_wall_is_not_believed():
    assert np.isfinite(trio(1.5, Pairs(a=np.nan)).get_forces()).all()


@pytest.mark.filterwarnings("error:the atoms rest")
def test_cells_trajectories_and_other_compositions(tmp_path):
    guard = BumpGuard(EMT())
    for element in "Cu", "Al":
        atoms = bulk(element, a=1.9, cubic=True)
        atoms.calc, path = guard, str(tmp_path / "a.traj")
        assert BFGS(FrechetCellFilter(atoms), logfile=None, trajectory=path).run(0.01, 200)
        assert abs(EMT().get_stress(atoms)).max() < 0.002
        assert read(path, 0).get_potential_energy() > read(path).get_potential_energy() + 100
    write(tmp_path / "a.extxyz", atoms)
    assert read(tmp_path / "a.extxyz").get_potential_energy() == pytest.approx(
        EMT().get_potential_energy(atoms)
    )
    assert atoms.get_properties(["energy"])["energy"] == atoms.get_potential_energy()
    relaxed = AseAtomsAdaptor.get_structure(bulk("Cu", a=2.0)).relax(guard, verbose=False)
    assert relaxed.volume == pytest.approx(11.57, abs=0.4)


def test_it_is_stored():
    atoms = trio(1.5, LennardJones(sigma=1.2), share=0.9)
    energy = atoms.get_potential_energy()
    text = json.dumps(atoms.calc, cls=MontyEncoder)
    for copy in json.loads(text, cls=MontyDecoder), pickle.loads(pickle.dumps(atoms.calc)):
        assert copy.get_potential_energy(atoms) == energy
    with pytest.raises(TypeError, match="SumCalculator cannot be stored"):
        BumpGuard(SumCalculator([EMT()])).as_dict()


def test_errors():
    with pytest.raises(TypeError, match="must be an ASE calculator"):
        BumpGuard(EMT)
    with pytest.raises(ValueError, match="share"):
        BumpGuard(EMT(), share=85)
    with pytest.raises(ValueError, match="contacts"):
        BumpGuard(EMT(), BumpPotential(contacts=True))


def test_the_table_holds_the_guards_wall(tmp_path, command):
    path = tmp_path / "wall.table"
    status, printed = command("wall", "SiO2", "-o", path, "--elements", "O,X,Si")[:2]
    assert status == 0
    assert printed.splitlines()[1:] == [
        f"pair_coeff {types} table {path} {pair}"
        for types, pair in [("1 1", "O-O"), ("1 3", "O-Si"), ("3 3", "Si-Si")]
    ]
    lines = path.read_text().splitlines()
    first = lines.index("O-Si") + 3
    guard = BumpGuard(Pairs(a=0, c=0), BumpPotential.for_composition("SiO2"))
    for _, distance, energy, force in np.loadtxt(lines[first : first + 2000])[::-111]:
        atoms = Atoms("SiO", [(0, 0, 0), (distance, 0, 0)], calculator=guard)
        assert atoms.get_potential_energy() + 500 == pytest.approx(energy, abs=1e-6)
        assert atoms.get_forces()[1, 0] == pytest.approx(force, abs=1e-6)
    with pytest.raises(ValueError, match="exists"):
        write_lammps_wall(path, "SiO2")
    with pytest.raises(ValueError, match="each of Si, O"):
        write_lammps_wall(path, "SiO2", elements=["Si"], force=True)


@pytest.mark.skipif(not shutil.which("lmp"), reason="LAMMPS is not installed")
@pytest.mark.parametrize(("unit", "in_ev"), [("metal", 1), ("real", units.kcal / units.mol)])
def test_lammps_gives_the_same_forces(tmp_path, unit, in_ev):
    atoms = Atoms("Si8O16", np.random.default_rng(0).random((24, 3)) * 6, cell=[6] * 3, pbc=True)
    write(tmp_path / "a.data", atoms, "lammps-data", specorder=["Si", "O"], masses=True)
    lines = write_lammps_wall(tmp_path / "the wall.table", atoms)
    script = f"""units {unit}
        read_data a.data
        pair_style hybrid/overlay zero 3 table spline 2000
        pair_coeff * * zero
        {lines}
        run 0
        write_dump all custom forces id fx fy fz modify sort id format float %.12g
    """
    subprocess.run(["lmp"], input=script, cwd=tmp_path, text=True, check=True, capture_output=True)
    expected = BumpGuard(Pairs(a=0, c=0)).get_forces(atoms)
    found = np.loadtxt(tmp_path / "forces", skiprows=9)[:, 1:] * in_ev
    assert abs(expected).max() > 100
    np.testing.assert_allclose(found, expected, atol=0.01)


def test_it_warns_before_it_splits_an_adsorbate():
    atoms = fcc111("Pt", (2, 2, 2), vacuum=8) + Atoms("O2", [(0, 0, 13), (0, 0, 14.24)])
    with pytest.warns(UserWarning, match=r"O #8 and O #9 are 1\.240 Å apart.*true bond"):
        BumpGuard(EMT()).get_forces(atoms)
    guard = BumpGuard(EMT(), BumpPotential.for_composition(atoms, limits={"O-O": 1.1}))
    np.testing.assert_array_equal(guard.get_forces(atoms), EMT().get_forces(atoms))


def test_behind_the_wall_the_models_own_changes_count():
    atoms = trio(1.5)
    assert not atoms.get_magnetic_moments().any()
    atoms.set_initial_magnetic_moments([1, 2, 3])
    assert atoms.get_magnetic_moments().tolist() == [1, 2, 3]
