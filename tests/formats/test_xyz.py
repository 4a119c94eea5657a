import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.constraints import FixAtoms, FixCartesian
from fuzzing import fuzz, mutations
from hypothesis import given
from hypothesis import strategies as st
from rewriting import fixed, originals, survives
from support import FILE_FORMS

from bumpcheck import screen
from bumpcheck._kernels.reading.atom_lines import after_lines, read_atoms, read_matrix

CELL = [[6, 0, 0], [1, 7, 0], [0, 2, 8]]
RICH = (
    '4\nLattice="6 0 0 1 7 0 0 2 8" Properties=species:S:1:pos:R:3:REF_forces:R:3:move_mask:L:1'
    ' energy=-3 note="an energy=\\"x\\"" energy_cutoff=500\n'
    "Si 0 0 0 1 1 1 F\nX 1 1 1 0 0 0 T\nO1 0.6 0 0 1 1 1 T\nD  3.0 3 3.00 0 0 0 T\n"
)
CLEAN = "1\n energy=-1\nHe 0   0 0\n"


@pytest.mark.parametrize(
    ("name", "formula", "note"),
    [
        ("xyz_numbers.xyz", "C1 O1", "atomic numbers"),
        ("xyz_labels.xyz", "C1 O1", "no bumps"),
        ("dummy_site.extxyz", "O2 H4", "skipped 2 dummy sites"),
    ],
)
def test_the_cases(command, name, formula, note):
    status, said = command("check", FILE_FORMS / name)
    assert (status, originals(FILE_FORMS / name)[0].sites.formula()) == (0, formula)
    assert note in said


@pytest.mark.parametrize(
    ("comment", "pbc"),
    [
        ('Lattice="6 0 0 1 7 0 0 2 8"', [1, 1, 1]),
        ("Lattice = [[6, 0, 0], [1, 7, 0], [0, 2, 8]] pbc = [T, true, False]", [1, 1, 0]),
        ("Lattice={6 0 0 1 7 0 0 2 0.8d1} pbc={F T F}", [0, 1, 0]),
        ("a= lattice='6 0 0 1 7 0 0 2 8' PBC=F", [0, 0, 0]),
        ('b="Lattice=\\"1\\"" "Lattice"="6,0,0,1,7,0,0,2,8" pbc="1 0 1"', [1, 0, 1]),
    ],
)
def test_spellings_of_the_cell(tmp_path, comment, pbc):
    (tmp_path / "a").write_text(f"1\n{comment}\nC 0 0 1d0")
    sites = originals(tmp_path / "a")[0].sites
    assert (sites.cell.tolist(), sites.pbc.tolist()) == (CELL, pbc)
    assert (sites.positions.tolist(), sites.labels) == ([[0, 0, 1]], None)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("0\n\n", "no atoms"),
        ("2\n\n1 0 0 0\n2 0 0 2\n", "--elements"),
        ("1\n\nC 0 nan 0\n", "line 3"),
        ("1\n\nZz 0 0 0\n", "tells no element"),
        ('1\nLattice="1 2"\nC 0 0 0\n', "9 numbers"),
        ("1\nProperties=species:S:1:pos:R:3:Z:I:1\nC 0 0 0 8\n", "by its Z"),
    ],
)
def test_errors(read, text, cause):
    assert cause in read(text, "a.xyz")["message"]


def test_types_and_vec_lines(read):
    record = read("2\n\n1 0 0 0\n2 4 0 0\nVEC1 5 0 0\n", "a.xyz", elements="Na,Cl")
    assert (record["status"], record["distance"]) == ("bumping", pytest.approx(1))


@pytest.mark.parametrize("is_column", [True, False])
def test_occupancies_as_ase_writes_them(tmp_path, command, is_column):
    atoms = Atoms("O2", [(0, 0, 0), (0.5, 0, 0)], tags=[0, 1])
    if is_column:
        atoms.arrays["occupancy"] = np.array([0.4, 0.6])
    else:
        atoms.info["occupancy"] = {"0": {"O": 0.4}, "1": {"O": 0.6}}
    atoms.write(tmp_path / "a.xyz")
    assert originals(tmp_path / "a.xyz")[0].sites.occupancies.tolist() == [0.4, 0.6]
    assert command("check", tmp_path / "a.xyz")[0] == 0


def test_fix_drops_results_and_keeps_the_rest(tmp_path, command):
    path, said = fixed(command, tmp_path, "a.xyz", (FILE_FORMS / "fix_drops.extxyz").read_text())
    atoms = ase.io.read(path)
    assert (list(atoms.calc.results), atoms.info) == (["magmoms"], {"material_id": "mp-1"})
    assert atoms.arrays["tag2"].tolist() == [7, 8]
    assert "untrue: energy, forces" in said


def test_only_what_moved_is_written_again(tmp_path, command):
    text = fixed(command, tmp_path, "a.xyz", CLEAN + RICH + CLEAN)[0].read_text()
    assert text.startswith(CLEAN)
    assert text.endswith("D  3.0 3 3.00 T\n" + CLEAN)
    assert ':L:1 note="an energy=\\"x\\"" energy_cutoff=500\nSi 0 0 0 F\nX 1 1 1 T\nO1 ' in text


def test_delete_and_relax_cell(tmp_path, command):
    path = fixed(command, tmp_path, "a.xyz", RICH, "--delete")[0]
    assert originals(path)[0].sites.formula() == "Si1 H1"
    for text in (
        '1\nLattice="1 5 5"\nCu 0 0 0\n',
        "1\n\nCu 0 0 0\nVEC1 1 0 0\nVEC2 0 5 0\nVEC3 0 0 5",
    ):
        path = fixed(command, tmp_path, "b.xyz", text, "--relax-cell")[0]
        assert originals(path)[0].sites.cell[0, 0] > 1.5


def test_conversions(tmp_path, command):
    atoms = Atoms("SiO", [(0, 0, 0), (0.6, 0.1, 0)], cell=CELL, pbc=True, magmoms=[1, 0])
    atoms.constraints, atoms.info["a"] = [FixAtoms([0]), FixCartesian([1], [0, 0, 1])], "b c"
    atoms.write(tmp_path / "a.traj")
    for source, target in ("a.traj", "b.xyz"), ("b.xyz", "c.cif"), ("c.cif", "d.xyz"):
        assert command("fix", tmp_path / source, "-o", tmp_path / target)[0] == 0
    new, last = ase.io.read(tmp_path / "b.xyz"), ase.io.read(tmp_path / "d.xyz")
    assert [each.mask.tolist() for each in new.constraints] == [[1, 1, 1], [0, 0, 1]]
    assert (new.info["a"], new.get_initial_magnetic_moments().tolist()) == ("b c", [1, 0])
    assert last.get_distance(0, 1, mic=True) == pytest.approx(new.get_distance(0, 1), abs=1e-4)


def test_open_axes_are_not_closed_into_a_bump(tmp_path, command):
    (tmp_path / "a.xyz").write_text('2\nLattice="6 6 3" pbc="T T F"\nO 0 0 0.1\nO 0 0 2.9\n')
    status, _ = command("fix", tmp_path / "a.xyz", "-o", tmp_path / "a.cif")
    assert status or command("check", tmp_path / "a.cif")[0] == 0


@pytest.mark.kernels
@fuzz
@given(st.lists(st.floats(-1e6, 1e6), min_size=9, max_size=9), st.sampled_from(["", ".3f", ".9e"]))
def test_the_kernel_reads_numbers_as_python_does(numbers, form):
    words = [format(number, form) for number in numbers]
    expected = np.reshape([float(word) for word in words], (3, 3)).tolist()
    text = "\n".join(f" {name}\t{' '.join(words[3 * i :][:3])}" for i, name in enumerate("OHO"))
    names, kinds, positions = read_atoms(text, 3, 0, 1, 4)
    assert (names, kinds.tolist(), positions.tolist()) == (("O", "H"), [0, 1, 0], expected)
    assert read_matrix(" ".join(words)).tolist() == expected
    assert after_lines(text, 0, 3) == (text.rindex("\n") + 1, 1)
    assert read_atoms(text, 4, 0, 1, 4) is None


@fuzz
@given(mutations([RICH + CLEAN, "2\n\n6 0 0 0\n8 0.5 0 0\nVEC1 5 0 0\n"]))
def test_fuzz(text):
    survives("xyz", text)


@pytest.mark.parametrize(
    ("rest", "statuses"),
    [
        ("\n A report follows.\n\n Charges:\n\n 1 O 0.0 0.0 0.0\n", ["clean"]),
        ("Cl1 0 0 0.1\n", ["clean", "error"]),
        ("two atoms\n\nH 0 0 0\nH 0 0 0.1\n", ["clean", "error"]),
        ("A remark\n\n\n1\n\nH 0 0 0\n", ["clean", "error", "clean"]),
    ],
)
def test_text_after_the_last_frame_is_a_note_unless_it_holds_atoms(tmp_path, rest, statuses):
    (tmp_path / "a.xyz").write_text("1\n\nO 0 0 0\n" + rest)
    records = list(screen(tmp_path, jobs=1))
    assert [record["status"] for record in records] == statuses
    assert ("text after" in records[0]["message"]) == (len(statuses) == 1)
