"""CASTEP's cell files: reading, repair in place, and conversion."""

from contextlib import suppress

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.constraints import FixAtoms, FixedPlane
from fuzzing import fuzz, mutations
from hypothesis import given
from support import FILE_FORMS

from bumpcheck._formats.castep.rewriting import rewritten
from bumpcheck._formats.castep.structure import read_structure
from bumpcheck._formats.castep.syntax import parse
from bumpcheck._formats.common.documents import Change

MIXTURE = (FILE_FORMS / "castep_mixture.cell").read_text()
RICH = """# made by hand
%block lattice_abc
 NM
 0.6 0.6 0.6 ! edges
 90 90 90
%endblock Lattice_ABC
%Block Positions_Abs
 8     0.5 0.2 0
 fe:1  0   0   0   spin = 2 LABEL=first
 O     3   3   1/2 ; far away
 Fe    3   0   3   MAGMOM:-1
%EndBlock Positions_Abs
%block ionic_constraints
 1 O 1 0 1 0
 2 O 2 1 1 0
 fix: Fe:1
%endblock ionic_constraints
%block hubbard_u
 eV
 O 2 p: 1
%endblock hubbard_u
kpoints_mp_grid : 2 2 2
"""
INVERSION = "%BLOCK SYMMETRY_OPS\n-1 0 0\n0 -1 0\n0 0 -1\n0 0 0\n%ENDBLOCK SYMMETRY_OPS\n"


def structure(text):
    return read_structure(parse(text), 1000)


def cell_file(atoms, lattice="6 6 6\n90 90 90", kind="FRAC"):
    text = f"%BLOCK LATTICE_ABC\n{lattice}\n%ENDBLOCK LATTICE_ABC\n"
    return text + f"%BLOCK POSITIONS_{kind}\n{atoms}\n%ENDBLOCK POSITIONS_{kind}\n"


@pytest.fixture
def fixed(command, tmp_path):
    def run(text, *flags, source="a.cell", target="b.cell"):
        (tmp_path / source).write_text(text)
        status, said = command("fix", tmp_path / source, "-o", tmp_path / target, "--force", *flags)
        assert status == 0, said
        return (tmp_path / target).read_text(), said

    return run


def test_spellings():
    original = structure(RICH)
    assert original.sites.formula() == "O2 Fe2"
    assert np.allclose(original.sites.cell, 6 * np.eye(3))
    assert original.sites.positions[2].tolist() == [3, 3, 0.5]
    assert original.columns["initial_magmoms"].tolist() == [0, 2, 0, -1]
    assert np.allclose(original.blocked @ [1, 0, 0], [[0, 0, 0], [1, 0, 0], [0.5, 0.5, 0], [0] * 3])


@pytest.mark.parametrize(
    ("line", "held"),
    [("fix: all unfix: O", [1, 3]), ("FIX : O{1-2} Fe", [0, 2, 3]), ("fix: O 2", [2])],
)
def test_the_short_form_of_constraints(line, held):
    blocked = structure(RICH.replace("fix: Fe:1", line)).blocked
    assert np.flatnonzero(np.linalg.matrix_rank(blocked) == 3).tolist() == held


@pytest.mark.parametrize("spelling", ["MIXTURE:(", "mixture=(", "SPIN=1 Mixture ("])
def test_a_mixture_shares_a_site(read, spelling):
    text = MIXTURE.replace("MIXTURE:(", spelling)
    assert read(text, "a.cell")["n_bumps"] == 0
    assert structure(text).sites.formula() == "Sr0.6 Ba0.4 Ti1 O3"
    assert read(text.replace("0.4)", "0.9)"), "a.cell")["n_bumps"] == 1


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("NM", "feet", "line 3: the unit must be"),
        (" 8 ", " Zz ", "line 8: the species names no element"),
        ("2 O 2", "2 O 3", "line 15: there is no such atom"),
        ("%EndBlock Positions_Abs", "", "line 7: this block has no %ENDBLOCK"),
        ("MAGMOM:-1", "MIXTURE:(1)", "a mixture is written"),
        ("Positions_Abs", "other", "no atoms"),
        ("# made by hand\n", INVERSION, "lack the symmetry of SYMMETRY_OPS"),
    ],
)
def test_what_is_refused_or_assumed_is_said(read, old, new, words):
    assert words in read(RICH.replace(old, new), "a.cell")["message"]


@pytest.mark.parametrize(
    "text",
    [
        (FILE_FORMS / "castep_fix.cell").read_text(),
        cell_file("Fe 0 0 0 SPIN=2\nO 0.1 0 0") + "KPOINTS_MP_GRID 2 2 2\n",
        RICH,
    ],
)
def test_only_coordinates_change(fixed, read, text):
    new = fixed(text)[0]
    assert read(new, "c.cell")["n_bumps"] == 0
    for before, after in zip(text.split("\n"), new.split("\n"), strict=True):
        if before != after:
            assert before.split()[0] in ("Fe", "O", "8")
            assert before.split()[4:] == after.split()[4:]
    if text is RICH:
        assert structure(new).sites.positions[:2, 1].tolist() == [0.2, 0]


def test_a_mixture_moves_as_one(fixed):
    sites = structure(fixed(MIXTURE.replace("O .5 .5 0", "O .2 .1 0"))[0]).sites
    assert sites.positions[0].any()
    assert sites.positions[0] == pytest.approx(sites.positions[1], abs=1e-8)


def test_deletion_renumbers(fixed):
    new = fixed(RICH.replace(" 1 O 1 0 1 0\n", ""), "--delete")[0]
    assert structure(new).sites.formula() == "Fe2 O1"
    assert "\n 1 O 1 1 1 0\nfix: Fe:1 1\n" in new
    assert "\n O 1 p: 1\n" in new


def test_operations_stay_only_while_they_hold(fixed):
    text = cell_file("O .05 0 0\nO -.05 0 0") + INVERSION
    assert fixed(text, "--keep-symmetry")[0].endswith(INVERSION)
    new, said = fixed(text, "--delete")
    assert "SYMMETRY_OPS" not in new
    assert "dropped SYMMETRY_OPS" in said


@pytest.mark.parametrize("kind", ["FRAC", "ABS"])
def test_a_cell_that_grows(fixed, kind):
    text = cell_file("Si .5 .25 .5", "bohr\n9 2.4 9\n80 90 70", kind)
    old, new = structure(text).sites, structure(fixed(text, "--relax-cell")[0]).sites
    assert np.linalg.norm(new.cell[1]) > 1.5
    fractions = [sites.positions @ np.linalg.inv(sites.cell) for sites in (old, new)]
    assert np.allclose(*fractions, atol=1e-6)


def test_a_cif_and_back(fixed):
    cif = fixed(cell_file("Fe 0 0 0 SPIN=2\nO .5 .25 0") + "KPOINTS_MP_GRID 2 2 2", target="b.cif")
    assert "k-points" in cif[1]
    sites = structure(fixed(cif[0], source="c.cif")[0]).sites
    assert np.allclose(sites.positions, [[0, 0, 0], [3, 1.5, 0]])


def test_disorder_is_written_as_mixtures(fixed):
    cif = "data_a\n_space_group_name_H-M_alt 'P m -3 m'\n"
    cif += "".join(f"_cell_length_{axis} 3.9\n" for axis in "abc")
    cif += "".join(f"_cell_angle_{angle} 90\n" for angle in ("alpha", "beta", "gamma"))
    tags = "label", "fract_x", "fract_y", "fract_z", "occupancy"
    cif += "loop_\n" + "".join(f"_atom_site_{tag}\n" for tag in tags)
    cif += "Sr1 0 0 0 .6\nBa1 1 0 0 .4\nTi1 .5 .5 .5 .9\nO1 .5 .5 0 1\n"
    new, said = fixed(cif, source="c.cif")
    assert structure(new).sites.formula() == "Sr0.6 Ba0.4 Ti0.9 O3"
    assert (new.count("MIXTURE:( 1 "), new.count("MIXTURE:( 2 ")) == (2, 1)
    assert "less than 1 in 1 mixture" in said


@pytest.mark.filterwarnings("ignore")
def test_conversion_agrees_with_ase(command, tmp_path):
    atoms = Atoms("FeO2", [[0, 0, 0], [0, 2, 0], [2, 0, 1]], cell=[5, 6, 7, 80, 95, 100], pbc=True)
    atoms.set_initial_magnetic_moments([2, 0, -1])
    atoms.constraints = [FixAtoms([0]), FixedPlane([2], [1, 1, 0])]
    atoms.write(tmp_path / "a.traj")
    assert "note" not in command("fix", tmp_path / "a.traj", "-o", tmp_path / "b.cell")[1]
    copy = ase.io.read(tmp_path / "b.cell")
    assert np.allclose(copy.positions, atoms.positions)
    assert copy.get_initial_magnetic_moments().tolist() == [2, 0, -1]
    atoms.write(tmp_path / "c.cell")
    ours, theirs = (structure((tmp_path / name).read_text()) for name in ("b.cell", "c.cell"))
    assert np.allclose(theirs.sites.positions, atoms.positions, atol=1e-4)
    assert np.allclose(ours.blocked, theirs.blocked, atol=1e-4)


@fuzz
@given(mutations([RICH, MIXTURE + INVERSION]))
def test_mutated_files(text):
    with suppress(ValueError):
        original = structure(text)
        sites, kept = original.sites, np.arange(len(original.sites))[-3:]
        after = sites.moved_to(sites.positions + 0.1, sites.cell * 1.1).select(kept)
        new = structure(rewritten(parse(text), [Change(original, after, kept)])).sites
        assert np.allclose(new.positions, after.positions, atol=5e-5)
        assert np.allclose(new.cell, after.cell, atol=5e-5)
