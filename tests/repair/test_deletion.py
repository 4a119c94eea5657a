"""Repair by dropping atoms and molecules."""

from itertools import combinations

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.constraints import FixAtoms
from ase.io import read
from faulty import AXIS, boxed, ring
from support import FILE_FORMS, PAPER, brute_force, cif, random_pbso4, without_audit_record

from bumpcheck import BumpPotential, UnresolvedBumpsError, fix_file, remove_bumps, screen


def test_few_more_go_than_must():
    dropped = least = 0
    for seed in range(10):
        atoms = random_pbso4(seed)[4:18]
        pairs, fewer = brute_force(atoms, PAPER), remove_bumps(atoms, PAPER, delete=True)
        assert not brute_force(fewer, PAPER)
        assert {*map(tuple, fewer.positions)} <= {*map(tuple, atoms.positions)}
        subsets = (set(s) for n in range(14) for s in combinations(range(14), n))
        least += len(next(s for s in subsets if all(s & {i, j} for i, j, _ in pairs)))
        dropped += len(atoms) - len(fewer)
    assert 20 < least <= dropped <= least + 1


def test_a_fixed_atom_stays():
    atoms = Atoms("CNO", [(0, 0, 0), (0.8, 0, 0), (1.6, 0, 0)])
    assert str(remove_bumps(atoms, delete=True).symbols) == "CO"
    atoms.set_constraint(FixAtoms([1]))
    fewer = remove_bumps(atoms, delete=True)
    assert (str(fewer.symbols), fewer.constraints[0].index.tolist()) == ("N", [0])
    atoms.set_constraint(FixAtoms([0, 1]))
    with pytest.raises(UnresolvedBumpsError, match=r"C #0 and N #1.*fixed"):
        remove_bumps(atoms, delete=True)
    with pytest.raises(UnresolvedBumpsError, match="its own image"):
        remove_bumps(Atoms("Cu", cell=[1, 5, 5], pbc=True), delete=True)


def test_the_smaller_molecule_goes_whole():
    water, benzene = molecule("H2O"), molecule("C6H6")
    water.translate([0, 1.4, 2])
    fewer = remove_bumps(water + benzene, BumpPotential(contacts=True), molecules=True, delete=True)
    assert np.array_equal(fewer.positions, benzene.positions)


def test_fix_says_what_went(command, tmp_path):
    source = FILE_FORMS / "grain_boundary_delete.vasp"
    status, text = command("fix", source, "-o", tmp_path / "out.vasp", "--delete")
    assert (status, len(read(tmp_path / "out.vasp"))) == (0, 76)
    assert "deleted 4 atoms (Cu4): Cu #" in text
    assert "the new formula is Cu76" in text


@pytest.mark.parametrize("flags", [[], ["--keep-symmetry"]])
def test_fix_drops_the_rows_of_a_cif(command, tmp_path, flags):
    rows = ["Si1 Si 0.2 0.2 0.2", "O1 O 0.3 0.2 0.2", "O2 O 0.1 0.2 0.2"]
    (tmp_path / "a.cif").write_text(cif(rows, operators=["x,y,z", "-x,-y,-z"]))
    text = command("fix", tmp_path / "a.cif", "-o", tmp_path / "b.cif", "--delete", *flags)[1]
    assert "deleted 2 atoms (Si2): Si1; the new formula is O4" in text
    record = next(screen(tmp_path / "b.cif", jobs=1))
    assert (record["status"], record["n_atoms"]) == ("clean", 4)


@pytest.mark.parametrize("seed", range(4))
def test_a_boundary_keeps_its_composition_in_any_order(seed):
    grain = bulk("NiO", "rocksalt", 4.17, cubic=True).repeat(2)
    upper = grain.copy()
    upper.translate([0, 0, 1.5 * 4.17 + 0.6])
    both = grain + upper
    both.cell[2, 2] = 3.5 * 4.17 + 0.6
    both = both[
        np.random.default_rng(seed).permutation(len(both)) if seed else both.numbers.argsort()
    ]
    assert remove_bumps(both, delete=True).get_chemical_formula() == "Ni56O56"


def test_hydrogens_go_with_their_atom():
    first, second = molecule("NH3"), molecule("H2O")
    second.translate([0, 0, 0.7])
    left = remove_bumps(first + second, delete=True)
    assert left.get_chemical_formula() in ("H3N", "H2O")


def test_a_molecule_that_is_listed_twice_keeps_its_hydrogens():
    twice = molecule("CH3OH") + molecule("CH3OH")
    twice.rattle(0.005, seed=1)
    assert remove_bumps(twice, delete=True).get_chemical_formula() == "CH4O"


def test_a_doubled_ring_loses_one_ring_and_nothing_else(tmp_path):
    (source := tmp_path / "in.cif").write_text(boxed(AXIS + ring(0, "A") + ring(35, "B")))
    fix_file(source, tmp_path / "out.cif", BumpPotential(contacts=True), delete=True)
    assert without_audit_record((tmp_path / "out.cif").read_text()) == boxed(AXIS + ring(0, "A"))


def test_a_heap_at_one_point_leaves_one():
    heap = Atoms("C600", np.zeros((600, 3)), cell=[30, 30, 30], pbc=True)
    assert len(remove_bumps(heap, delete=True)) == 1
    with pytest.raises(UnresolvedBumpsError, match="599 other atoms"):
        remove_bumps(heap)
