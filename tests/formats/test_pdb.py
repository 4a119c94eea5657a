"""PDB files: what is read, and what a repair keeps."""

import io
from contextlib import suppress

import ase.io
import gemmi
import numpy as np
import pytest
from ase import Atoms
from fuzzing import fuzz, mutations
from hypothesis import given
from support import FILE_FORMS

from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.pdb.format import PDB
from bumpcheck._formats.pdb.records import from_hybrid_36, hybrid_36
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source


def atom(name, x, y=1, z=1, element="", share=1, alt=" ", residue="MOL", number=1, serial=1):
    head = f"ATOM  {serial:>5} {name:<4}{alt}{residue:>3} A{number:4d}    "
    return f"{head}{x:8.3f}{y:8.3f}{z:8.3f}{share:6.2f} 10.00          {element:>2}\n"


def cryst1(group="P 1", edges=(10, 10, 10), gamma=90):
    lengths = "".join(f"{edge:9.3f}" for edge in edges)
    return f"CRYST1{lengths}  90.00  90.00{gamma:7.2f} {group:<11}   1\n"


def document(text):
    stream = io.BufferedReader(io.BytesIO(text.encode(errors="replace")))
    return PDB.document(Source("a.pdb", stream, False), Limits(max_atoms=5000))


def sites_of(text):
    [original] = document(text).structures
    return original.sites


def elements(text):
    sites = sites_of(text)
    return " ".join(sites.species[kind] for kind in sites.kinds)


@pytest.fixture
def fixed(command, tmp_path):
    def run(text, *options, source="a.pdb", target="b.pdb"):
        (tmp_path / source).write_text(text)
        (tmp_path / target).unlink(missing_ok=True)
        status, said = command("fix", tmp_path / source, "-o", tmp_path / target, *options)
        assert status == 0, said
        assert command("check", tmp_path / target)[0] == 0
        return (tmp_path / target).read_text()

    return run


MTRIX = """\
MTRIX1   1 -1.000000  0.000000  0.000000       10.00000
MTRIX2   1  0.000000 -1.000000  0.000000       10.00000
MTRIX3   1  0.000000  0.000000  1.000000        0.00000
"""
SCALE = """\
SCALE1      0.000000  0.100000  0.000000        0.25000
SCALE2     -0.100000  0.000000  0.000000        0.00000
SCALE3      0.000000  0.000000  0.100000        0.00000
"""
PAIR = atom(" O", 1, element="O") + atom(" O", 1.5, element="O", serial=2)
SPLIT = atom(" N", 1, element="N") + atom(" CA", 1.6, element="C")
SPLIT += atom(" OG", 3, 3, 3, "O", 0.5, "A") + atom(" OG", 3.5, 3, 3, "O", 0.5, "B")


@pytest.mark.parametrize(
    ("name", "status", "counts", "words"),
    [
        ("pdb_zero_occupancy.pdb", 1, [6], "0.500"),
        ("pdb_models.pdb", 1, [2, 2], "0.500"),
        ("pdb_space_group.pdb", 1, [4], "0.600"),
        ("pdb_atom_names.pdb", 0, [10], "CA as C"),
        ("pdb_placeholder_cell.pdb", 0, [6], "placeholder"),
        ("pdb_deuterium.pdb", 0, [2], "molecule"),
        ("pdb_ent.ent", 0, [2], "2 atoms"),
    ],
)
def test_the_forms(command, name, status, counts, words):
    found, said = command("check", FILE_FORMS / name)
    assert found == status
    assert words in said
    assert [
        len(each.sites) for each in document((FILE_FORMS / name).read_text()).structures
    ] == counts


def test_a_web_page_is_no_structure(command):
    status, said = command("check", FILE_FORMS / "zero_atoms.pdb")
    assert status == 2
    assert "no atoms" in said


@pytest.mark.parametrize(
    ("names", "residue", "expected"),
    [
        ([" CA", "CA", "HG11", "1HB", "HG", "FE", " D1"], "LIG", "C Ca H H Hg Fe H"),
        (["N", "CA", "CD", "HG", "NE2", "SE"], "MSE", "N C C H N Se"),
        (["C1", "CA", "HA", "CL1", "BR"], "LIG", "C C H Cl Br"),
        (["  Si", "   O", "  Ca"], "MOL", "Si O Ca"),
        (["CA", "O"], "MOL", "Ca O"),
        ([" NA"], "NA", "Na"),
        ([" SOD"], "SOD", "Na"),
        ([" OW", " HW1", " MW"], "SOL", "O H"),
    ],
)
def test_elements_from_names(names, residue, expected):
    rows = [atom(name, 3 * x, residue=residue) for x, name in enumerate(names)]
    assert elements("".join(rows)) == expected


@pytest.mark.parametrize("group", ["H 3", "H 3 2", "P 61 2 2", "P 1"])
def test_the_cell_is_filled_as_gemmi_fills_it(group):
    text = cryst1(group, (20, 20, 30), 120) + atom(" C", 3, 1, 2, "C")
    structure = gemmi.read_pdb_string(text)
    point = structure.cell.fractionalize(gemmi.Position(3, 1, 2)).tolist()
    wanted = np.array([op.apply_to_xyz(point) for op in structure.find_spacegroup().operations()])
    sites = sites_of(text)
    apart = (sites.positions @ np.linalg.inv(sites.cell))[:, None] - wanted
    assert len(sites) == len(wanted)
    assert abs(apart - apart.round()).max(axis=2).min(axis=0).max() < 1e-9


def test_scale_is_applied_and_origx_is_not(fixed):
    text = cryst1() + SCALE.replace("SCALE", "ORIGX") + PAIR
    np.testing.assert_allclose(sites_of(text).positions[0], [1, 1, 1])
    text = cryst1() + SCALE + PAIR
    np.testing.assert_allclose(sites_of(text).positions[0], [3.5, -1, 1])
    assert fixed(text).splitlines()[-1][38:54] == "   1.000   1.000"


def test_mtrix_copies_are_checked_and_then_listed(fixed):
    row = atom(" O", 5.3, 5, 5, "O")
    assert len(sites_of(MTRIX + row)) == 2
    assert len(sites_of(MTRIX.replace("\n", "    1\n") + row)) == 1
    assert fixed(cryst1() + MTRIX + row).count("ATOM") == 2


def test_occupancies():
    sites = sites_of(atom(" O", 1) + atom(" O", 1.5, share=0))
    assert sites.occupancies is None
    assert "occupancy 0 taken as 1: O" in sites.notes
    water = sites_of(cryst1("P 1 2 1") + atom(" O", 0, 1, 0, "O", 0.5, residue="HOH"))
    assert water.formula() == "O1"


@pytest.mark.parametrize("start", ["ATOM  A0000", "ATOM  *****", "ATOM 100000", "ATOM  100000"])
def test_long_serial_numbers(start):
    sites = sites_of(start + atom("FE", -100.5, -200.25, 3, "FE", 0.5)[11:])
    assert (sites.formula(), sites.positions.tolist()) == ("Fe0.5", [[-100.5, -200.25, 3]])
    assert hybrid_36(100_000, 5) == "A0000"
    assert from_hybrid_36(hybrid_36(123_456, 5), 5) == 123_456


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (PAIR.replace("   1.500", "********"), "line 2: expected x, y and z"),
        (PAIR[:-29], "line 2: expected x, y and z"),
        (cryst1("P 9") + PAIR, "line 1: unknown space group"),
        (atom(" J", 1), "line 1: cannot tell the element"),
        (PAIR + " " + PAIR, "line 3: .* first column"),
    ],
)
def test_errors_name_the_line(text, message):
    with pytest.raises(ValueError, match=message):
        document(text)


def test_only_coordinates_change(fixed):
    for name in "fix_pdb.pdb", "pdb_endmdl_end.pdb":
        text = (FILE_FORMS / name).read_text()
        for old, new in zip(text.split("\n"), fixed(text).split("\n"), strict=True):
            assert new == old or (old[:4] == "ATOM" and new[:30] + new[54:] == old[:30] + old[54:])


def test_deleting_takes_anisou_and_conect_along(fixed):
    rows = [atom(" O", x, element="O", serial=n) for n, x in enumerate([1, 1.5, 5], 1)]
    text = "".join(f"{row}ANISOU{row[6:28]}    100\n" for row in rows)
    output = fixed(text + "CONECT    3    1    2\nEND\n", "--delete")
    serials = [line[6:11] for line in output.splitlines()[:4]]
    assert serials[::2] == serials[1::2]
    assert output.splitlines()[4:] == [f"CONECT    3{serials[0]}", "END"]


def test_frames_that_shared_a_cell_get_their_own(fixed):
    crowded = atom("AR", 0, element="AR") + atom("AR", 2.5, element="AR") + "END\n"
    text = cryst1(edges=(5, 9, 9)) + crowded + atom(" O", 1) + "END\n"
    first, second = document(fixed(text, "--relax-cell")).structures
    assert not np.allclose(first.sites.cell, second.sites.cell)
    np.testing.assert_allclose(second.sites.cell, np.diag([5, 9, 9]), atol=1e-9)


def test_symmetry_that_must_go(fixed):
    output = fixed(cryst1("P -1") + atom(" O", 0.2, 0, 0, "O") + atom(" C", 3), "--delete")
    assert sites_of(output).formula() == "O1 C2"


def test_to_cif_and_back(fixed):
    text = cryst1("H 3", (20, 20, 9), 120) + SPLIT
    cif = fixed(text, target="b.cif")
    output = fixed(cif, source="b.cif")
    assert gemmi.read_pdb_string(output).spacegroup_hm == "H 3"
    assert sites_of(output).formula() == sites_of(text).formula() == "N9 C9 O9"
    assert sites_of(fixed(cryst1() + SPLIT)).formula() == "N1 C1 O1"


def test_a_left_handed_cell_is_not_mirrored(command, tmp_path):
    corners = [(1, 1, 1), (3, 1, 1), (1, 3, 1), (1, 1, 3)]
    ase.io.write(tmp_path / "a.xyz", Atoms("CNOF", corners, cell=[9, 9, -9], pbc=True))
    assert command("fix", tmp_path / "a.xyz", "-o", tmp_path / "b.pdb")[0] == 0
    positions = ase.io.read(tmp_path / "b.pdb").positions
    assert np.linalg.det(positions[1:] - positions[0]) == pytest.approx(8)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@fuzz
@given(
    mutations([cryst1("P -1") + SCALE + MTRIX + SPLIT, (FILE_FORMS / "pdb_models.pdb").read_text()])
)
def test_any_text_gives_a_result_or_a_value_error(text):
    with suppress(ValueError):
        originals, rewrite, _ = document(text)
        changes = []
        for original in originals:
            sites, kept = original.sites, np.arange(len(original.sites))
            after = sites.moved_to(sites.positions + 0.25, sites.cell)
            changes.append(Change(original, after, kept, keeps_symmetry=not sites.pbc.any()))
        again = document(rewrite(changes)).structures
        assert [len(each.sites) for each in again] == [len(each.sites) for each in originals]


@pytest.mark.parametrize("tail", ["  1.00 20.00         U", "   inf   inf"])
def test_a_segment_is_no_element_and_an_infinite_occupancy_is_unknown(read, tail):
    row = "ATOM      1  {:3} GLY A   1    {:8.3f}   0.000   0.000" + tail + "\n"
    record = read(row.format("N", 0) + row.format("CA", 1.45), "a.pdb")
    assert (record["status"], {record["label_1"], record["label_2"]}) == ("clean", {"C", "N"})
