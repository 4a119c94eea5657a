import sqlite3
from contextlib import closing
from importlib.util import find_spec

import ase.db
import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.calculators.singlepoint import SinglePointCalculator
from ase.constraints import FixAtoms
from fuzzing import fuzz, mutations
from hypothesis import given
from rewriting import fixed, originals, survives

HAS_LMDB = bool(find_spec("ase_db_backends") and find_spec("lmdb"))
GEN = (
    "# title\n3 f\nSi O\n1 1 0 0 0\n\n2 2 0.1 0 0\n3 2 .5 .5 .5 # far\n1 1 1\n6 0 0\n0 6 0\n0 0 6\n"
)
XSF = (
    "# title\nSLAB\nCONVVEC\n12 0 0\n0 6 0\n0 0 3\nPRIMVEC\n6 0 0\n0 6 0\n0 0 3\nPRIMCOORD\n3 1\n"
    "14 0 0 0 1 1 1\nO 0.6 0 0 1 1 1\n8 3 3 3 0 0 0\n"
    "BEGIN_BLOCK_DATAGRID_3D\natoms\nBEGIN_DATAGRID_3D_a\nEND_DATAGRID_3D\nEND_BLOCK_DATAGRID_3D\n"
)


def calculated(distance):
    atoms = Atoms("SiXO", [(0, 0, 0), (1, 1, 1), (distance, 0, 0)], cell=[6, 6, 6], pbc=True)
    atoms.constraints, atoms.info["source"] = [FixAtoms([0])], "here"
    atoms.set_tags([4, 5, 6])
    results = {"energy": -1.0, "forces": np.ones((3, 3)), "magmoms": [1.0, 0, 2]}
    atoms.calc = SinglePointCalculator(atoms, **results)
    return atoms


def assert_kept(clean, repaired):
    assert clean.get_potential_energy() == -1
    assert list(repaired.calc.results) == ["magmoms"]
    assert (repaired.get_tags().tolist(), repaired.constraints[0].index) == ([4, 5, 6], [0])
    assert repaired.positions[:2].tolist() == [[0, 0, 0], [1, 1, 1]]
    assert repaired.get_distance(0, 2) > 1


@pytest.mark.parametrize("name", ["a.db", "a.json", "a.aselmdb"])
def test_databases_keep_their_rows(tmp_path, command, name):
    if name == "a.aselmdb" and not HAS_LMDB:
        pytest.skip("needs ase-db-backends")
    database = ase.db.connect(tmp_path / name)
    for distance in 2, 2, 0.6:
        database.write(calculated(distance), sample="x7", data={"more": "text"})
    database.delete([1])
    del database
    path, said = fixed(command, tmp_path, name, None)
    rows = list(ase.db.connect(path).select())
    assert [(r.id, r.sample, r.data["more"]) for r in rows] == [
        (2, "x7", "text"),
        (3, "x7", "text"),
    ]
    assert_kept(*(row.toatoms() for row in rows))
    assert "untrue: energy, forces" in said
    assert "sample" in command("fix", tmp_path / name, "-o", tmp_path / "a.cif")[1]


@pytest.mark.skipif(not HAS_LMDB, reason="needs ase-db-backends")
def test_a_database_that_is_cut_short(tmp_path, read):
    with ase.db.connect(tmp_path / "a.aselmdb") as database:
        database.write(calculated(2))
    start = (tmp_path / "a.aselmdb").read_bytes()[:8192]
    assert "cut short" in read(start, "b.aselmdb")["message"]


@pytest.mark.skipif(HAS_LMDB, reason="the plug-in is installed")
def test_the_plug_in_is_named(read):
    assert "pip install ase-db-backends" in read(b"\0" * 99, "a.aselmdb")["message"]


def test_another_program_s_database_is_left_alone(tmp_path, command):
    with closing(sqlite3.connect(tmp_path / "a.db")) as connection:
        connection.execute("CREATE TABLE other (a)")
    before = (tmp_path / "a.db").read_bytes()
    assert "not one of ASE's databases" in command("check", tmp_path / "a.db")[1]
    assert (tmp_path / "a.db").read_bytes() == before


def test_trajectories(tmp_path, command):
    ase.io.write(tmp_path / "a.traj", [calculated(2), calculated(0.6)])
    path, said = fixed(command, tmp_path, "a.traj", None)
    assert_kept(*ase.io.read(path, ":"))
    assert (ase.io.read(path).info, "1 dummy site" in said) == ({"source": "here"}, True)
    path = fixed(command, tmp_path, "a.traj", None, "--delete")[0]
    assert ase.io.read(path).calc.results["magmoms"].tolist() == [1, 0]


@pytest.mark.parametrize(
    ("name", "pbc"),
    [*[("a.xsf", np.arange(3) < n) for n in range(4)], ("a.gen", True), ("a.gen", False)],
)
def test_what_ase_writes(tmp_path, name, pbc):
    atoms = Atoms("SiO", [(0, 0, 0), (1, 2, 3)], cell=[[6, 0, 0], [1, 7, 0], [0, 2, 8]], pbc=pbc)
    images = [atoms, atoms] if name == "a.xsf" else [atoms]
    ase.io.write(tmp_path / name, images)
    for ours, theirs in zip(originals(tmp_path / name), images, strict=True):
        assert np.allclose(ours.sites.positions, theirs.positions)
        assert np.allclose(ours.sites.cell, theirs.cell.array * theirs.pbc.any())
        assert (ours.sites.pbc == theirs.pbc).all()


@pytest.mark.parametrize(("name", "text"), [("a.gen", GEN), ("a.xsf", XSF)], ids=["gen", "xsf"])
def test_other_lines_are_kept(tmp_path, command, name, text):
    path = fixed(command, tmp_path, name, text)[0]
    lines = zip(text.split("\n"), path.read_text().split("\n"), strict=True)
    assert sum(old != new for old, new in lines) == (2 if name == "a.gen" else 3)
    assert len(originals(fixed(command, tmp_path, name, text, "--delete")[0])[0].sites) == 2
    tight = text.replace("0 6 0", "0 1 0").replace("SLAB", "CRYSTAL")
    path = fixed(command, tmp_path, name, tight, "--relax-cell")[0]
    assert originals(path)[0].sites.cell[1, 1] > 1.2
    assert command("fix", path, "-o", tmp_path / "a.cif")[0] == 0
    assert command("fix", tmp_path / "a.cif", "-o", tmp_path / f"back_{name}")[0] == 0


def test_helical_gen_is_refused(read):
    assert "helical" in read("1 H\nC\n1 1 1 0 0\n0 0 0\n1.2 30 2\n", "a.gen")["message"]


def test_any_other_format(tmp_path, command, read):
    text = "$coord\n0 0 0 c\n1 0 0 o\n$end\n"
    assert read(text, "a.txt", format="turbomole")["status"] == "bumping"
    _, said = fixed(command, tmp_path, "a.gjf", "#\n\nt\n\n0 1\nC 0. 0 0\nO 0.6 0 0\n\n")
    assert "not checked" in said
    assert "only what it reads" in said
    assert read("<html></html>", "a.html")["status"] == "error"


@fuzz
@given(mutations([GEN]), mutations([XSF]))
def test_fuzz(gen, xsf):
    survives("gen", gen)
    survives("xsf", xsf)
