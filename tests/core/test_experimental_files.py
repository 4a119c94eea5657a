"""What X-ray refinements hold that is no fault, and what is blamed where there is one."""

import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from faulty import AXIS, boxed, ring
from pymatgen.core import Structure

from bumpcheck import BumpAnalyzer, BumpCalculator, BumpPotential, pack

STRICT = BumpPotential(contacts=True)


@pytest.mark.parametrize(
    ("parent_y", "occupancy", "status", "n_atoms"),
    [(0, 1, "clean", 4), (0, 0.5, "clean", 5), (0.6, 1, "bumping", 6)],
)
def test_a_hydrogen_just_off_a_mirror(read, parent_y, occupancy, status, n_atoms):
    rows = [("C1", (5, parent_y, 5)), ("H1", (5.95, 0.04, 5), occupancy), ("N1", (4.33, 1.15, 5))]
    record = read(boxed(rows, operators=["x,y,z", "x,-y,z"]))
    assert (record["status"], record["n_atoms"]) == (status, n_atoms)


def test_a_hydrogen_that_is_refined_off_an_axis_still_bumps(read):
    rows = [("O1", (0, 0, 5)), ("H1", (0.15, 0, 5.95))]
    mirrors = ["x,y,z", "x,-y,z", "-x,y,z", "-x,-y,z"]
    assert read(boxed(rows, operators=mirrors))["status"] == "bumping"


@pytest.mark.parametrize(
    ("share", "assembly", "status"),
    [(0.29, "B", "clean"), (0.4, "B", "bumping"), (0.29, ".", "bumping")],
)
def test_alternatives_of_two_assemblies(read, share, assembly, status):
    group = "." if assembly == "." else 2
    rows = [("H1", (5, 5, 5), 0.75, "A", 1), ("Br1", (5.7, 5, 5), share, assembly, group)]
    assert read(boxed(rows))["status"] == status


@pytest.mark.parametrize("pair", ["BN", "BO", "SiO", "SiN"])
def test_a_dative_bond_may_have_any_length(pair):
    for distance in np.arange(1.7, 2.5, 0.05):
        assert BumpAnalyzer(STRICT).score(Atoms(pair, [(0, 0, 0), (distance, 0, 0)])) == 0


@pytest.mark.kernels
@pytest.mark.parametrize("seed", range(20))
def test_a_fifth_bond_is_flagged_by_its_acute_angle_and_not_as_a_bond(seed):
    step = np.random.default_rng(seed).normal(size=3)
    atoms = molecule("CH4") + Atoms("H", [1.05 * step / np.linalg.norm(step)])
    pairs = {(bump.i, bump.j) for bump in BumpAnalyzer(STRICT).analyze(atoms).bumps}
    assert pairs == {(k, 5) for k in range(1, 5) if atoms.get_angle(k, 0, 5) < 100} != set()


def test_a_calculator_remembers_a_crowded_carbon():
    atoms = Structure.from_str(
        boxed([*AXIS, *ring(), ("H9", (9.3, 11.2, 10.97))]), "cif"
    ).to_ase_atoms()
    atoms.calc = BumpCalculator(STRICT)
    energy = atoms.get_potential_energy()
    copy = pickle.loads(pickle.dumps(atoms))
    copy.translate([1, 0, 0])
    assert copy.get_potential_energy() == pytest.approx(energy)
    assert energy > 0


def test_a_hydrogen_stays_with_its_parent_beside_a_split_atom(read):
    rows = [("C1", (10, 10, 10)), ("H1", (10.99, 10, 10)), ("C2", (10.99, 11.06, 10), 0.5)]
    record = read(boxed(rows), potential=STRICT)
    assert {record["label_1"], record["label_2"]} == {"H1", "C2"}


@pytest.mark.parametrize("share", [0.5, 0.49, 3.5])
def test_the_calculators_bonds_survive_a_shift_of_all_atoms(share):
    box = pack([(molecule("CH3CH2OH"), 6)], cell=[9, 9, 9], seed=0)
    box.calc = BumpCalculator(STRICT)
    before = box.get_potential_energy()
    box.translate(share * box.cell[0])
    box.wrap()
    assert box.get_potential_energy() == pytest.approx(before)


PDB = """\
ATOM      1  CE  LYS A  17       6.520   5.000   5.000  1.00 20.00           C
ATOM      2  NZ  LYS A  17       7.050   6.390   5.000  1.00 20.00           N
HETATM    3  O   HOH A 203       7.250   6.650   5.000  1.00 20.00           O
"""
MMCIF = (
    "data_x\nloop_\n"
    + "".join(
        f"_atom_site.{tag}\n"
        for tag in (
            "type_symbol",
            "label_atom_id",
            "label_comp_id",
            "auth_asym_id",
            "auth_seq_id",
            "Cartn_x",
            "Cartn_y",
            "Cartn_z",
        )
    )
    + "N NZ LYS A 17 7.05 6.39 5\nO O HOH A 203 7.25 6.65 5\n"
)


@pytest.mark.parametrize(("text", "name"), [(PDB, "a.pdb"), (MMCIF, "a.cif")])
def test_a_bump_in_a_protein_names_its_chain_and_residue(read, text, name):
    record = read(text, name)
    assert (record["label_1"], record["label_2"]) == ("A/LYS17/NZ", "A/HOH203/O")
