import ase.io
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

from bumpcheck import fix_file, screen

BOX = "-1 7 xlo xhi\n0 8 ylo yhi\n2 10 zlo zhi\n"
GENERAL = "8 1 0 avec\n0 8 1 bvec\n1 0 8 cvec\n-1 0 2 abc origin\n"
TOPOLOGY = "\nVelocities\n\n1 0 0 1\n2 0 0 2\n5 0 0 5\n\nBonds\n\n1 1 1 2\n"


def data(start="{id} {type}", style="", box=BOX, masses="1 22.99\n2 35.45", flags="", more=""):
    atoms = [(5, 0, 2, "4.0 4.0 6.0"), (1, 7, 1, "0.0 1.0 3.0"), (2, 7, 2, "1.1 1.0 3.0")]
    rows = [f"{start.format(id=i, mol=m, type=t)} {xyz}{flags}\n" for i, m, t, xyz in atoms]
    header = f"title\n\n3 atoms\n{int('Bonds' in more)} bonds\n2 atom types\n{box}"
    return f"{header}\nMasses\n\n{masses}\n\nAtoms{style}\n\n{''.join(rows)}{more}"


def dump(columns="x y z", bounds="pp pp pp\n-1 7\n0 8\n2 10", second="0.1 0.05 0.02"):
    return (
        f"ITEM: TIMESTEP\n0\nITEM: NUMBER OF ATOMS\n3\nITEM: BOX BOUNDS {bounds}\n"
        f"ITEM: ATOMS id element {columns} fx\n3 Cl 3.5 3.5 3.5 1\n1 Na 0 0 0 2\n2 Cl {second} 3\n"
    )


FULL = data("{id} {mol} {type} 0.5", " # full", flags=" 1 0 -1", more=TOPOLOGY)
TILTED = "xy xz yz pp pp pp\n-3 8 1\n0 9 -2\n2 10 1"


def test_the_cases(command):
    status, said = command("check", FILE_FORMS / "lammps_data.data")
    assert (status, "Na #0" in said, "Cl #1" in said, "1.100" in said) == (1, True, True, True)
    path = FILE_FORMS / "lammps_dump_types.lammpstrj"
    status, said = command("check", path)
    assert (status, "--elements" in said) == (2, True)
    status, said = command("check", path, "--elements", "Cu")
    assert (status, "Cu #1" in said, "1.000" in said) == (1, True, True)


@pytest.mark.parametrize("box", [BOX, BOX + "1 -2 1 xy xz yz\n", GENERAL])
@pytest.mark.parametrize("flags", ["", " 1 0 -1"])
@pytest.mark.parametrize(
    ("style", "start"),
    [
        ("atomic", "{id} {type}"),
        ("charge", "{id} {type} 0.5"),
        ("molecular", "{id} {mol} {type}"),
        ("full", "{id} {mol} {type} 0.5"),
    ],
)
def test_styles_and_boxes(tmp_path, style, start, box, flags):
    path = saved(tmp_path / "a.data", data(start, "", box, flags=flags))
    sites = original_of(path).sites
    assert symbols(sites) == ["Na", "Cl", "Cl"]
    assert f"the atom style was taken to be {style}" in sites.notes
    if box != GENERAL:  # older versions of ASE do not read it
        atoms = ase.io.read(path, format="lammps-data", atom_style=style, sort_by_id=False)
        np.testing.assert_allclose(sites.positions, atoms.positions[[1, 2, 0]])
        np.testing.assert_allclose(sites.cell, atoms.cell)
    assert_rewrites_truly(path)


@pytest.mark.parametrize("flags", ["", " 0 0 0"])
@pytest.mark.parametrize(
    ("style", "start", "end"),
    [
        ("template", "{id} 1 1 {id} {type}", ""),
        ("dielectric: id mol type", "{id} {mol} {type} 0.5", " 0 0 1 0.866 8 6 6 0"),
        ("rheo", "{id} {type} 1 0.9", ""),
        ("smd", "{id} {type} {mol} 1 1 2 0.5 0 0 0", ""),
        ("spin", "{id} {type}", " 0 0.6 0.8 2.2"),
        ("spin", "{id} {type}", " 1 1 0 2.2"),
        ("spin", "{id} {type} 2.2", " 0 0.6 0.8"),
    ],
)
def test_styles_have_the_columns_that_lammps_reads(tmp_path, style, start, end, flags):
    path = saved(tmp_path / "a.data", data(start, f" # {style}", flags=end + flags))
    sites = original_of(path).sites
    assert symbols(sites) == ["Na", "Cl", "Cl"]
    np.testing.assert_allclose(sites.positions, [[0, 1, 3], [1.1, 1, 3], [4, 4, 6]])
    assert_rewrites_truly(path)


def test_an_ambiguous_style_is_refused(read):
    assert "do not tell the atom style" in read(data("{id} {type} 1"), "a.data")["message"]
    assert read(data("{id} {type} 1", " # charge"), "a.data")["n_bumps"] == 1


@pytest.mark.parametrize(
    ("mass", "element"),
    [("12.011 # Ca", "C"), ("2.014", "H"), ("35.5", "Cl"), ("28", "Si"), ("14.027 # C", "C")],
)
def test_masses_and_labels(tmp_path, mass, element):
    sites = original_of(saved(tmp_path / "a.lmp", data(masses=f"1 {mass}\n2 16"))).sites
    assert symbols(sites) == [element, "O", "O"]
    assert "mass" in sites.notes[-1]


@pytest.mark.parametrize("mass", ["14.027", "15.035", "16.043", "0.4 # O", "1.0", "40"])
def test_masses_that_tell_no_element(read, mass):
    text = data(masses=f"1 {mass}\n2 1.0")
    assert read(text, "a.data")["status"] == "error"
    assert "--elements" in read(text, "a.data")["message"]
    assert read(text, "a.data", elements="Na,Cl")["n_bumps"] == 1


def test_type_labels_and_units(tmp_path, read):
    text = data(masses="1 Na\n2 Cl").replace("Masses", "Atom Type Labels")
    text = text.replace("5 2 4.0", "5 Cl 4.0").replace("title", "units = nano")
    path = saved(tmp_path / "data.salt", text)
    assert symbols(original_of(path).sites) == ["Na", "Cl", "Cl"]
    assert original_of(path).sites.positions[1, 0] == pytest.approx(11)
    assert_rewrites_truly(path)
    assert "no length" in read(text.replace("nano", "lj"), "a.data")["message"]


def test_fix_of_a_data_file(tmp_path, command):
    path, output = saved(tmp_path / "a.data", FULL), tmp_path / "b.data"
    assert original_of(path).molecules.tolist() == [6, 6, -1]
    assert command("fix", path, "-o", output)[0] == 0
    changed = set(output.read_text().splitlines()) - set(FULL.splitlines())
    assert sorted(line[:5] for line in changed) == ["1 7 1", "2 7 2"]
    assert command("fix", path, "-o", output, "--delete", "--force")[0] == 0
    text = output.read_text()
    assert ("2 atoms\n0 bonds" in text, "Bonds" in text) == (True, False)
    assert len(ase.io.read(output, format="lammps-data", sort_by_id=False).get_velocities()) == 2


@pytest.mark.parametrize("columns", ["x y z", "xs ys zs", "xu yu zu", "xsu ysu zsu"])
@pytest.mark.parametrize("bounds", ["pp ff pp\n-1 7\n0 8\n2 10", TILTED])
def test_dumps_agree_with_ase(tmp_path, columns, bounds):
    path = saved(tmp_path / "a.dump", dump(columns, bounds).replace("fx", "c_pe"))
    sites, atoms = original_of(path).sites, ase.io.read(path, format="lammps-dump-text")
    found, wanted = sites.positions, atoms.positions
    np.testing.assert_allclose(found - found[0], wanted - wanted[0], atol=1e-12)
    np.testing.assert_allclose(sites.cell, atoms.cell)
    assert (symbols(sites), list(sites.pbc)) == (list(atoms.symbols), list(atoms.pbc))
    assert_rewrites_truly(path)


@pytest.mark.parametrize("flags", [[], ["--delete"], ["--relax-cell"]])
def test_fix_of_a_dump(tmp_path, command, flags):
    sound = dump(second="3 0 0")
    path, output = saved(tmp_path / "a.dump", sound + dump()), tmp_path / "b.dump"
    status, said = command("fix", path, "-o", output, *flags)
    assert (status, "no longer true" in said) == (0, True)
    assert output.read_text().startswith(sound)
    assert [record["n_bumps"] for record in screen(output, jobs=1)] == [0, 0]


def test_a_bad_frame_costs_one_record(tmp_path):
    path = saved(tmp_path / "a.lammpstrj", dump().replace("1 Na 0 0 0 2\n", "") + dump())
    cut, whole = screen(path, jobs=1)
    assert ("2 rows, and not 3" in cut["message"], whole["n_bumps"]) == (True, 1)


@pytest.mark.parametrize("name", ["a.data", "a.lammpstrj"])
def test_to_and_from_cif(tmp_path, command, name):
    assert command("fix", EXAMPLES / "anglesite_typo.cif", "-o", tmp_path / name)[0] == 0
    form = "lammps-data" if name == "a.data" else "lammps-dump-text"
    assert ase.io.read(tmp_path / name, format=form).get_chemical_formula() == "O16Pb4S4"
    assert command("fix", tmp_path / name, "-o", tmp_path / "back.cif")[0] == 0
    assert len(original_of(tmp_path / "back.cif").sites) == 24


@pytest.mark.parametrize("name", ["a.data", "a.lammpstrj"])
def test_a_left_handed_cell_keeps_its_distances(tmp_path, command, name):
    atoms = ase.Atoms("NaCl", [[0, 0, 0], [2, 1, 2]], cell=[[1, 6, 0], [6, 0, 1], [1, 2, 6]])
    atoms.pbc = True
    atoms.write(tmp_path / "a.traj")
    assert command("fix", tmp_path / "a.traj", "-o", tmp_path / name)[0] == 0
    [before], [after] = screen(tmp_path / "a.traj", jobs=1), screen(tmp_path / name, jobs=1)
    assert np.linalg.det(original_of(tmp_path / name).sites.cell) == pytest.approx(
        atoms.get_volume()
    )
    assert after["min_ratio"] == pytest.approx(before["min_ratio"])


@fuzz
@given(mutations([data(), data(box=GENERAL), FULL]))
def test_fuzzed_data(tmp_path, text):
    assert_result_or_refusal(saved(tmp_path / "a.data", text))


@fuzz
@given(mutations([dump() * 2, dump("xs ys zs", TILTED), dump().replace("fx", "mass")]))
def test_fuzzed_dumps(tmp_path, text):
    assert_result_or_refusal(saved(tmp_path / "a.lammpstrj", text))


DRUDE = """a polarisable water

4 atoms
3 atom types
0 20 xlo xhi
0 20 ylo yhi
0 20 zlo zhi

Masses

1 15.599
2 1.008
3 0.4

Atoms

1 1 3 5.02 5.01 5
2 1 1 5 5 5
3 1 2 5.3 5 5
4 1 2 4.76 5.93 5
"""
OLD_DUMP = """ITEM: TIMESTEP
0
ITEM: NUMBER OF ATOMS
3
ITEM: BOX BOUNDS
0 20
0 20
0 20
ITEM: ATOMS
1 3 0.251 0.25 0.25
2 1 0.25 0.25 0.25
3 1 0.265 0.25 0.25
"""


@pytest.mark.parametrize("delete", [False, True])
@pytest.mark.parametrize(
    ("name", "text", "n_atoms"), [("data.water", DRUDE, 3), ("dump.water", OLD_DUMP, 2)]
)
def test_a_type_that_is_no_atom_is_skipped_and_kept(tmp_path, name, text, n_atoms, delete):
    (source := tmp_path / name).write_text(text)
    (tmp_path / "data.txt").write_text("something else")
    hints = {"elements": ["O", "H", "X"], "atom_style": "molecular"}
    [record] = screen(tmp_path, jobs=1, **hints)
    assert (record["n_atoms"], record["distance"]) == (n_atoms, pytest.approx(0.3))
    assert "1 dummy site" in record["message"]
    fix_file(source, target := tmp_path / f"{name}2", delete=delete, **hints)
    [record] = screen(target, jobs=1, **hints)
    assert (record["status"], record["n_atoms"] < n_atoms) == ("clean", delete)
    assert text.splitlines()[-n_atoms - 1] in target.read_text().splitlines()


def test_the_atom_style_can_be_named(tmp_path, command):
    (source := tmp_path / "data.water").write_text(DRUDE.replace("\n1 1 3", "\n1 3 3"))
    check = ["check", source, "--elements", "O,H,X"]
    assert "--atom-style" in command(*check)[1]
    assert "1 bump among 3 atoms" in command(*check, "--atom-style", "molecular")[1]
    assert "no 6 columns" in command(*check, "--atom-style", "full")[1]
    assert "'fool'" in command(*check, "--atom-style", "fool")[1]
