"""The input of pw.x: reading, repair in place, and conversion."""

from contextlib import suppress
from math import sqrt

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.constraints import FixAtoms, FixCartesian
from fuzzing import fuzz, mutations
from hypothesis import given
from support import FILE_FORMS

from bumpcheck._formats.common.arithmetic import evaluate
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.espresso.format import looks_like
from bumpcheck._formats.espresso.rewriting import rewritten
from bumpcheck._formats.espresso.structure import read_structure
from bumpcheck._formats.espresso.syntax import parse

BOHR = 0.5291772109
CUBE = "\n5 0 0\n0 5 0\n0 0 5\n"
RICH = """! made by hand
 &control title = 'a / b ! &system nat=9', outdir="./tmp/" /
 &System
   IBRAV = 4 , celldm( 1 ) = 1.0D1, ! nat = 7
   celldm(3)=
     1.2
   nat=3 ntyp=3, starting_magnetization(2) = -.5
 &end
atomic_species
Fe1 55.8 Fe.upf
Fe_dn 55.8 Fe.upf
C_h 12 C.upf
Atomic_Positions {crystal}
# the first is held
Fe1    0   0   0   0 0 0
C_h    0.1 0   0.02   1 0 1 ! too near
Fe_dn  1/3 2/3 1/2
ATOMIC_FORCES
Fe1 1 0 0
C_h 2 0 0
Fe_dn 3 0 0
K_POINTS automatic
4 4 4 0 0 0
"""


def structure(text):
    return read_structure(parse(text), 1000)


def deck(system, cards="ATOMIC_POSITIONS crystal\nSi 0 0 0\n"):
    return f"&SYSTEM\n nat=1, {system}\n/\n{cards}"


@pytest.fixture
def fixed(command, tmp_path):
    def run(text, *flags):
        (tmp_path / "a.pwi").write_text(text)
        status, said = command("fix", tmp_path / "a.pwi", "-o", tmp_path / "b.pwi", *flags)
        assert status == 0, said
        return (tmp_path / "b.pwi").read_text()

    return run


def manual_vectors():
    """As INPUT_PW lists them, for a, b, c = 4, 6, 8 and cosAB, cosAC, cosBC = 0.28, 0.6, 0."""
    x, y, z = 4 * sqrt(0.36), 4 * sqrt(0.12), 4 * sqrt(0.52)
    u, v = (z - 2 * sqrt(2) * y) / sqrt(3), (z + sqrt(2) * y) / sqrt(3)
    return {
        1: [4, 0, 0, 0, 4, 0, 0, 0, 4],
        2: [-2, 0, 2, 0, 2, 2, -2, 2, 0],
        3: [2, 2, 2, -2, 2, 2, -2, -2, 2],
        -3: [-2, 2, 2, 2, -2, 2, 2, 2, -2],
        4: [4, 0, 0, -2, 2 * sqrt(3), 0, 0, 0, 8],
        5: [x, -y, z, 0, 2 * y, z, -x, -y, z],
        -5: [u, v, v, v, u, v, v, v, u],
        6: [4, 0, 0, 0, 4, 0, 0, 0, 8],
        7: [2, -2, 4, 2, 2, 4, -2, -2, 4],
        8: [4, 0, 0, 0, 6, 0, 0, 0, 8],
        9: [2, 3, 0, -2, 3, 0, 0, 0, 8],
        -9: [2, -3, 0, 2, 3, 0, 0, 0, 8],
        91: [4, 0, 0, 0, 3, -4, 0, 3, 4],
        10: [2, 0, 4, 2, 3, 0, 0, 3, 4],
        11: [2, 3, 4, -2, 3, 4, -2, -3, 4],
        12: [4, 0, 0, 1.68, 5.76, 0, 0, 0, 8],
        -12: [4, 0, 0, 0, 6, 0, 4.8, 0, 6.4],
        13: [2, 0, -4, 1.68, 5.76, 0, 2, 0, 4],
        -13: [2, 3, 0, -2, 3, 0, 4.8, 0, 6.4],
        14: [4, 0, 0, 1.68, 5.76, 0, 4.8, -1.4, sqrt(39)],
    }


@pytest.mark.parametrize(("ibrav", "vectors"), manual_vectors().items())
def test_every_lattice(ibrav, vectors):
    cosines = "0, .6, .28" if ibrav == 14 else ".28, .6"
    for lengths in "A=4, B=6, C=8, cosAB=.28, cosAC=.6", f"celldm={4 / BOHR}, 1.5, 2, {cosines}":
        cell = structure(deck(f"ibrav={ibrav}, {lengths}")).sites.cell
        assert cell.ravel() == pytest.approx(vectors, abs=1e-8)


@pytest.mark.parametrize(
    ("system", "cell_unit", "unit", "edge", "x"),
    [
        ("", "angstrom", "bohr", 5, BOHR),
        ("", "(bohr)", "{Angstrom}", 5 * BOHR, 1),
        ("", "", "crystal", 5 * BOHR, 5 * BOHR),
        ("", "angstrom", "alat", 5, 5),
        ("a=2", "alat", "", 10, 2),
        ("celldm(1)=2", "", "alat", 10 * BOHR, 2 * BOHR),
        ("", "(alat= 2.0)", "alat", 10 * BOHR, 2 * BOHR),
    ],
)
def test_units(system, cell_unit, unit, edge, x):
    cards = f"CELL_PARAMETERS {cell_unit}{CUBE}ATOMIC_POSITIONS {unit}\nSi 1 0 0"
    sites = structure(deck(f"ibrav=0 {system}", cards)).sites
    assert (sites.cell[0, 0], sites.positions[0, 0]) == pytest.approx((edge, x))
    assert bool(sites.notes) == (not cell_unit or not unit)


def test_arithmetic():
    values = {"1/2*3^(-1/2)": 0.5 / sqrt(3), "-2^2": -4, "1-2-3": -4, "1d-1+2*3": 6.1, "8/4/2": 1}
    assert {word: evaluate(word, 1) for word in values} == pytest.approx(values)
    for word in "1/0", "9^9^9^9", "(-1)^.5", "(1", "1)", "abs(1)", "(" * 999, "1+", "":
        with pytest.raises(ValueError, match="line 1: expected a number"):
            evaluate(word, 1)


def test_spellings_labels_and_flags():
    original = structure(RICH)
    assert original.sites.formula() == "Fe2 C1"
    assert original.sites.positions[2] == pytest.approx(np.array([0, 10 / sqrt(3), 6]) * BOHR)
    assert len(set(original.types)) == 3
    assert original.columns["initial_magmoms"].tolist() == [0, 0, -0.5]
    assert np.allclose(original.blocked, [np.eye(3), np.diag([0, 1, 0]), np.zeros((3, 3))])


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("nat=3", "nat=4", "nat is 4, but the card lists 3"),
        ("nat=3", "nat=2", "ignored 1 further row"),
        ("{crystal}", "crystal_sg", "crystal_sg are not expanded"),
        ("{crystal}", "nm", "line 13: the unit must be"),
        ("IBRAV = 4", "ibrav=15", "not a lattice"),
        ("IBRAV = 4", "ibrav=8", "celldm(2)"),
        ("1.2", "8/3", "expected a number, not '8/3'"),
        ("C_h ", "Zz ", "line 16: the label names no element"),
        ("C_h ", "Ow ", "read Ow as O"),
        (" &end", "", "no / at its end"),
    ],
)
def test_what_is_refused_or_assumed_is_said(read, old, new, words):
    assert words in read(RICH.replace(old, new), "a.pwi")["message"]


def test_the_case_with_ibrav(command):
    status, said = command("check", FILE_FORMS / "qe_ibrav.pwi")
    assert status == 1
    assert "0.940" in said


@pytest.mark.parametrize("name", ["qe_fix.pwi", "qe_dot_in.in"])
def test_only_the_free_atom_changes(command, tmp_path, name):
    assert command("fix", FILE_FORMS / name, "-o", tmp_path / name)[0] == 0
    old, new = (FILE_FORMS / name).read_text(), (tmp_path / name).read_text()
    atoms = ase.io.read(tmp_path / name, format="espresso-in")
    assert atoms.get_distance(0, 1) > 1.5
    assert new == old.replace("Si 1 0 0", f"Si {atoms.positions[1, 0]:.10f} 0 0")


def test_a_move_heeds_the_flags(fixed):
    new = fixed(RICH)
    [line] = set(new.split("\n")) - set(RICH.split("\n"))
    assert line.endswith("   1 0 1 ! too near")
    assert structure(new).sites.positions[1, 1] == pytest.approx(0, abs=1e-8)


def test_deletion_counts_again(fixed):
    lines = RICH.replace("nat=3", "nat=2").splitlines(keepends=True)
    kept = [line for line in lines if not line.startswith(("C_h  ", "C_h 2"))]
    assert fixed(RICH.replace("1 0 1 !", "!"), "--delete") == "".join(kept)


@pytest.mark.parametrize(
    "lattice", ["ibrav=6 A=1.2 C=5 /", "ibrav=0 /\nCELL_PARAMETERS angstrom\n1.2 0 0\n0 5 0\n0 0 5"]
)
def test_a_cell_that_grows(fixed, lattice):
    text = f"&system nat=1 {lattice}\nATOMIC_POSITIONS alat\nSi .5 .25 .5\n"
    sites = structure(fixed(text, "--relax-cell")).sites
    assert sites.cell[0, 0] > 1.5
    assert sites.positions[0, 0] / sites.cell[0, 0] == pytest.approx(0.5)


def test_conversion_agrees_with_ase(command, tmp_path):
    atoms = Atoms(
        "SiO2", [[0, 0, 0], [0, 1.7, 0], [2, 0, 1]], cell=[5, 6, 7, 80, 95, 100], pbc=True
    )
    atoms.constraints = [FixAtoms([0]), FixCartesian([2], [True, False, False])]
    atoms.write(tmp_path / "a.traj")
    for source, target in ("a.traj", "b.pwi"), ("b.pwi", "c.cif"), ("c.cif", "d.pwi"):
        status, said = command("fix", tmp_path / source, "-o", tmp_path / target)
        assert status == 0
        assert ("the constraints" in said) == (target == "c.cif")
    distances = ase.io.read(tmp_path / "d.pwi").get_all_distances(mic=True)
    assert distances == pytest.approx(atoms.get_all_distances(mic=True), abs=1e-5)


def test_other_inputs_are_not_taken(read):
    aims = "atom 0 0 0 Si\natom 1 0 0 Si\n"
    assert looks_like(RICH)
    assert not looks_like(aims)
    assert not looks_like("&inputph\n prefix='si'\n/\n")
    assert read(aims, "geometry.in")["n_bumps"] == 1


@fuzz
@given(mutations([RICH, (FILE_FORMS / "qe_fix.pwi").read_text()]))
def test_mutated_inputs(text):
    with suppress(ValueError):
        original = structure(text)
        sites, kept = original.sites, np.arange(len(original.sites))[-2:]
        after = sites.moved_to(sites.positions + 0.1, sites.cell * 1.1).select(kept)
        new = structure(rewritten(parse(text), [Change(original, after, kept)])).sites
        assert np.allclose(new.positions, after.positions, atol=5e-5)
        assert np.allclose(new.cell, after.cell, atol=5e-5)
