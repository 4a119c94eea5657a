import ase.io
import ase.units
import numpy as np
import pytest
from fuzzing import fuzz, mutations
from hypothesis import given
from rewriting import (
    assert_result_or_refusal,
    assert_rewrites_truly,
    original_of,
    saved,
    symbols,
)
from support import EXAMPLES, FILE_FORMS

from bumpcheck import screen

CELL = "6 0 0\n1 6 0\n0 0 6\n"
ROWS = "0 0 0\n.5 .5 .5\n.1 .01 .02\n"
AFM = f"t\n1\n{CELL}Fe Fe O\n1 1 1\nDirect\n{ROWS}"
OLD = f"t\n1\n{CELL}2 1\nDirect\n{ROWS}"
FLAGS = f"t\n1\n{CELL}Si O\n1 1\nSelective\nDirect\n0 0 0 F F F\n.1 .02 .03 .TRUE. t F ! O\n"
LATTICE = "Lattice velocities and vectors\n1\n" + "0 0 0\n" * 3 + CELL
CONTCAR = f"{AFM}{LATTICE}\n.01 0 0\n.02 0 0\n.03 0 0\n\n1\n2.0\n0 0 0 0\n{ROWS}"
HEADER = f"x\n1\n{CELL}Na Cl\n1 1\n"
SOUND, BUMPED = "0 0 0\n.5 0 0\n", "0 0 0\n.2 0 0\n"
STEP = "Direct configuration= 1\n"
XDATCARS = [
    (FILE_FORMS / "XDATCAR_pymatgen").read_text(),
    (FILE_FORMS / "XDATCAR_blank_separated").read_text(),
    HEADER + STEP + SOUND + HEADER + STEP + BUMPED + "\n\n",
    HEADER + "Konfig= 1\n" + SOUND + "Konfig= 2\n" + BUMPED,
    HEADER[1:] + STEP + SOUND + HEADER[1:] + STEP + BUMPED,
]


@pytest.mark.parametrize("scale", ["1.5", "-300", "1.1 1.2 1.3", "2 ! scale"])
@pytest.mark.parametrize("mode", ["Direct", "cartesian"])
def test_scales_agree_with_ase_and_are_kept(tmp_path, scale, mode):
    path = saved(tmp_path / "POSCAR", f"t\n{scale}\n{CELL}Fe O\n2 1\n{mode}\n{ROWS}")
    sites, atoms = original_of(path).sites, ase.io.read(path)
    np.testing.assert_allclose(sites.positions, atoms.positions)
    np.testing.assert_allclose(sites.cell, atoms.cell)
    assert_rewrites_truly(path)


def test_names_of_species(tmp_path):
    assert symbols(original_of(FILE_FORMS / "wrapped_species.vasp").sites) == ["Na", "Cl", "Na"]
    path = saved(tmp_path / "unnamed", AFM.replace("Fe Fe O", "Fe_pv/6a2f H1.25 H.75"))
    assert symbols(original_of(path).sites) == ["Fe", "H", "H"]


@pytest.mark.parametrize(("names", "types"), [("Fe O Fe", None), ("Fe O Fe_pv", [0, 2, 1])])
def test_blocks_that_stand_apart_differ_only_by_name(tmp_path, names, types):
    found = original_of(saved(tmp_path / "POSCAR", AFM.replace("Fe Fe O", names))).types
    np.testing.assert_array_equal(found, types)


def test_elements_of_vasp_4(tmp_path, command, read):
    assert "--elements" in read(OLD, "POSCAR")["message"]
    assert "--elements" in read("TiO2" + OLD[1:], "POSCAR")["message"]  # the counts say O2 Ti
    assert "Cu, O were taken from the comment" in read("Cubic Cu2O" + OLD[1:], "POSCAR")["message"]
    path = saved(tmp_path / "POSCAR", OLD)
    assert symbols(original_of(path, "Na", "S").sites) == ["Na", "Na", "S"]
    saved(tmp_path / "POTCAR", " TITEL = PAW_PBE K_sv 06Sep2000\n TITEL = PAW_PBE O 08Apr2002\n")
    assert command("fix", path, "-o", tmp_path / "out.vasp")[0] == 0
    assert list(ase.io.read(tmp_path / "out.vasp").symbols) == ["K", "K", "O"]


def test_fix_keeps_blocks_and_velocities(tmp_path, command):
    path, output = saved(tmp_path / "CONTCAR", CONTCAR), tmp_path / "out.vasp"
    assert original_of(path).types.tolist() == [0, 1, 2]
    status, said = command("fix", path, "-o", output)
    assert (status, "predictor-corrector" in said) == (0, True)
    pairs = zip(CONTCAR.splitlines(), output.read_text().splitlines(), strict=False)
    assert [n for n, (old, new) in enumerate(pairs) if old != new] == [8, 10]
    along_x = ase.io.read(path).get_masses() * [0.01, 0.02, 0.03] / ase.units.fs
    np.testing.assert_allclose(original_of(path).columns["momenta"], np.outer(along_x, [1, 0, 0]))
    assert_rewrites_truly(path)
    assert path.read_text().endswith("\n\n.02 0 0\n.03 0 0\n")


def test_flags_are_along_the_axes_of_the_cell(tmp_path, command):
    path = saved(tmp_path / "flags.vasp", FLAGS.replace(".TRUE. t F", "F .TRUE. f"))
    assert command("fix", path, "-o", tmp_path / "a.traj")[0] == 0
    assert command("fix", tmp_path / "a.traj", "-o", tmp_path / "b.vasp")[0] == 0
    fixed, moved = (line.split() for line in (tmp_path / "b.vasp").read_text().splitlines()[-2:])
    assert (fixed[3:], moved[3:]) == (["F", "F", "F"], ["F", "T", "F"])
    assert [float(moved[0]), float(moved[2])] == pytest.approx([0.1, 0.03])


@pytest.mark.parametrize("text", XDATCARS)
@pytest.mark.parametrize("flags", [[], ["--delete"], ["--relax-cell"]])
def test_xdatcar_dialects(tmp_path, command, text, flags):
    path, output = saved(tmp_path / "XDATCAR", text), tmp_path / "XDATCAR_out"
    assert [record["n_bumps"] for record in screen(path, jobs=1)] == [0, 1]
    assert command("fix", path, "-o", output, *flags)[0] == 0
    assert [record["n_bumps"] for record in screen(output, jobs=1)] == [0, 0]
    assert output.read_text().splitlines()[:10] == text.splitlines()[:10]
    assert_rewrites_truly(path)


@pytest.mark.parametrize("end", ["", "0 0 0\n", "0 0 0\n.5 0", "0 0 0\n0.500000 0.500000 0.1"])
def test_a_last_frame_cut_short_costs_one_record(tmp_path, end):
    path = saved(tmp_path / "XDATCAR", HEADER + STEP + SOUND + STEP + end)
    whole, cut = screen(path, jobs=1)
    assert (whole["n_bumps"], cut["status"], cut["message"][:6]) == (0, "error", "line 1")


@pytest.mark.parametrize("name", ["POSCAR", "XDATCAR"])
def test_to_and_from_cif(tmp_path, command, name):
    assert command("fix", EXAMPLES / "anglesite_typo.cif", "-o", tmp_path / name)[0] == 0
    assert ase.io.read(tmp_path / name).get_chemical_formula() == "O16Pb4S4"
    assert command("fix", tmp_path / name, "-o", tmp_path / "back.cif")[0] == 0
    assert len(original_of(tmp_path / "back.cif").sites) == 24


@fuzz
@given(mutations([AFM, "Cu O" + OLD[1:], FLAGS, CONTCAR, *XDATCARS]))
def test_fuzzed(tmp_path, text):
    assert_result_or_refusal(saved(tmp_path / "POSCAR", text))
    assert_result_or_refusal(saved(tmp_path / "XDATCAR", text))
