"""SHELX and AIRSS files: what is read, and what a repair keeps."""

import io
from contextlib import suppress

import ase.io
import gemmi
import numpy as np
import pytest
from ase.build import bulk
from fuzzing import fuzz, mutations
from hypothesis import given
from support import FILE_FORMS

from bumpcheck import screen
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.shelx.format import SHELX
from bumpcheck._formats.shelx.symmetry import symmetry_lines
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source
from bumpcheck._symmetry.groups import operators_of


def shelx(atoms, symmetry="LATT -1"):
    head = f"TITL t\nCELL 0.71073 10 10 10 90 90 90\n{symmetry}\nSFAC C O\nUNIT 4 4\nFVAR 1 0.6\n"
    return f"{head}{atoms}\nHKLF 4\nEND\n"


REFINED = shelx(
    """REM R1 = 0.03
C1 1 0.25 0.1 0.1 11.0 0.02 0.03 =
   0.04 0 0 0 ! anisotropic
C2 1 0.25 0.1 0.16 11.0 0.05
PART 1 21
O1A 2 0.45 0.1 0.1 11.0 0.05
PART 2
O1B 2 0.45 0.15 0.1 -21.0 0.05
PART 0
O2 2 10.5 10.5 10.5 10.5 0.05""",
    "LATT 1",
)
REFINED += "Q1 1 0.3 0.1 0.1 11.0 0.05 0.31\n"
AIRSS = """TITL o-1 2.5 1000.0 -431.25 0 0 2 (P4/mmm) n - 1
CELL 1.54180 10 10 10 90 90 90
LATT -1
SFAC O
O 1 0.1000000 0.1000000 0.1000000 1.0 1.50
O 1 0.1500000 0.1000000 0.1000000 1.0 -1.50
END
"""


def document(text):
    stream = io.BufferedReader(io.BytesIO(text.encode(errors="replace")))
    return SHELX.document(Source("a.res", stream, False), Limits(max_atoms=5000))


def sites_of(text):
    [original] = document(text).structures
    return original.sites


@pytest.fixture
def fixed(command, tmp_path):
    def run(text, *options, source="k[1].res", target="b.res"):
        (tmp_path / source).write_text(text)
        (tmp_path / target).unlink(missing_ok=True)
        status, said = command("fix", tmp_path / source, "-o", tmp_path / target, *options)
        assert status == 0, said
        assert command("check", tmp_path / target)[0] == 0
        return (tmp_path / target).read_text()

    return run


@pytest.mark.parametrize(
    ("name", "status", "counts", "words"),
    [
        ("res_symmetry.res", 1, [4], "0.639"),
        ("res_concatenated.res", 0, [2, 2], "2 "),
        ("res_shelxl_labels.res", 0, [8], "8 atoms"),
    ],
)
def test_the_forms(command, name, status, counts, words):
    found, said = command("check", FILE_FORMS / name)
    assert found == status
    assert words in said
    assert [
        len(each.sites) for each in document((FILE_FORMS / name).read_text()).structures
    ] == counts


def test_parts_free_variables_and_special_positions():
    sites = sites_of(REFINED)
    np.testing.assert_allclose(sites.occupancies, [1, 1, 1, 1, 0.6, 0.6, 0.4, 0.4, 1])
    assert sites.labels == ["C1", "C2", "O1A", "O1B", "O2"]
    assert sites.notes == ("skipped Q1: peaks",)


def test_every_space_group_is_written_and_read():
    for number in range(1, 231):
        operators = operators_of(gemmi.find_spacegroup_by_number(number).operations())
        sites = sites_of(shelx("C1 1 0.05 0.19 0.41", "\n".join(symmetry_lines(operators))))
        apart = sites.positions[:, None] / 10 - operators @ [0.05, 0.19, 0.41, 1]
        assert len(sites) == len(operators)
        assert abs(apart - apart.round()).max(axis=2).min(axis=0).max() < 1e-9
        assert not any("not a group" in note for note in sites.notes)


@pytest.mark.parametrize(
    ("atoms", "label", "position"),
    [
        ("c1 1 9.75 20.5 -20.5", "c1", [-2.5, 3, 2]),
        ("MOVE 1 1 1 -1\nC1 1 .1 .2 .3", "C1", [9, 8, 7]),
        ("RESI ALA 7\nDFIX_ALA 1.5 CA CB\nCA 1 .1 =\n .2 .3", "CA_7", [1, 2, 3]),
        ("FRAG 17\nC9 1 1.2 0 0\nFEND\nC1 1 .1 .2 .3\nAFIX 43\nC2 1 0 0 0", "C1", [1, 2, 3]),
        ("REM a =\nC1 1 .1 .2 .3\n C2 1 .1 .2 .3\nQ1 1 .1 .2 .3", "C1", [1, 2, 3]),
    ],
)
def test_instructions(atoms, label, position):
    sites = sites_of(shelx(atoms))
    assert (sites.labels, sites.species) == ([label], ("C",))
    np.testing.assert_allclose(sites.positions, [position], atol=1e-9)


def test_long_sfac_and_absent_latt():
    text = shelx(
        "SFAC FE 1 2 3 4 5 6 7 8 =\n 9 0 0 1 1.2 55.8\nSFAC D\nM1 3 .1 .2 .3\nD1 4 .3 0 0", ""
    )
    assert sites_of(text).formula() == "Fe2 H2"


def test_a_negative_part_does_not_meet_its_image(command, tmp_path):
    for part, status in (-1, 0), (0, 1):
        (tmp_path / "a.ins").write_text(shelx(f"PART {part}\nC1 1 0.03 0 0 10.6", "LATT 1"))
        assert command("check", tmp_path / "a.ins")[0] == status


def test_airss_occupancies_leave_out_the_multiplicity():
    text = AIRSS.replace("LATT -1", "LATT 1").replace("0.1000000 " * 3 + "1.0", "0 0 0 0.5")
    assert sites_of(text).formula() == "O2.5"


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (shelx("C1 3 .1 .2 .3"), "line 7: .* SFAC does not give"),
        (shelx("C1 1 .1 .2 .3 31"), "line 7: .* free variable"),
        (shelx("C1 1 .1 .2"), "line 7: .* x, y and z"),
        (shelx("C1 1 .1 .2 .3", "LATT 9"), "line 3: LATT"),
        (shelx("C1 1 .1 .2 .3", "+group.txt"), "line 3: the included file"),
        (shelx(""), "no atoms"),
        ("<html>404</html>", "no CELL"),
    ],
)
def test_errors_name_the_cause(text, message):
    with pytest.raises(ValueError, match=message):
        document(text)


def test_only_coordinates_change(fixed):
    pairs = zip(REFINED.split("\n"), fixed(REFINED).split("\n"), strict=True)
    changed = [(old.split(), new.split()) for old, new in pairs if old != new]
    assert [old[0] for old, _ in changed] == ["C1", "C2"]
    assert all(old[:2] + old[5:] == new[:2] + new[5:] for old, new in changed)


def test_deleting_updates_unit(fixed):
    output = fixed(REFINED, "--delete")
    assert "UNIT 2 4" in output
    assert sites_of(output).formula() == "C2 O3"


def test_a_change_of_site_symmetry_keeps_the_occupancy(fixed):
    output = fixed(shelx("C1 1 0.02 0 0 11\nO1 2 .5 .5 .5 20.5", "LATT 1"), "--delete")
    assert "LATT -1" in output
    assert sites_of(output).formula() == "C1 O0.6"
    output = fixed(shelx("C1 1 0.004 0 0 11", "LATT 1"), "--merge-duplicates")
    assert "10.50000" in output


@pytest.mark.parametrize("options", [[], ["--relax-cell"], ["--delete"]])
def test_joined_files_lose_only_the_energy_that_is_untrue(fixed, options):
    sound = AIRSS.replace("0.1500000", "0.3500000")
    output = fixed(sound + AIRSS + sound, *options)
    assert output.startswith(sound)
    assert output.endswith(sound)
    assert output.count("-431.25") == 2


def test_a_bad_structure_costs_one_record(tmp_path):
    (tmp_path / "a.res").write_text(AIRSS.replace("CELL", "REM") + AIRSS)
    bad, good = screen(tmp_path / "a.res", jobs=1)
    assert (bad["status"], good["status"]) == ("error", "bumping")
    assert "CELL" in bad["message"]


def test_to_cif_and_back(fixed):
    sites = sites_of(fixed(fixed(REFINED, target="b.cif"), source="b.cif"))
    assert (sites.formula(), len(sites.listing.operators)) == ("C4 O3", 2)
    assert sites.labels == sites_of(REFINED).labels


def test_ase_and_we_read_each_other(command, tmp_path):
    atoms = bulk("NaCl", "rocksalt", 5.6)
    atoms.wrap()
    for name in "a.res", "a.xyz":
        ase.io.write(tmp_path / name, atoms)
    assert command("fix", tmp_path / "a.xyz", "-o", tmp_path / "b.res")[0] == 0
    ours, theirs = sites_of((tmp_path / "a.res").read_text()), ase.io.read(tmp_path / "b.res")
    assert (ours.labels, ours.notes) == (None, ())
    np.testing.assert_allclose(ours.positions, theirs.positions, atol=1e-4)


@pytest.mark.filterwarnings("error::RuntimeWarning")
@fuzz
@given(mutations([REFINED, AIRSS * 2, shelx("MOVE 1 1 1 -1\nC1 1 .1 .2 .3", "SYMM -X, Y, -Z")]))
def test_any_text_gives_a_result_or_a_value_error(text):
    with suppress(ValueError):
        originals, rewrite, _ = document(text)
        changes = []
        for original in originals:
            sites, kept = original.sites, np.arange(len(original.sites))
            after = sites.moved_to(sites.positions + 0.25, sites.cell * 1.1)
            changes.append(Change(original, after, kept, keeps_symmetry=False))
        again = document(rewrite(changes)).structures
        assert [len(each.sites) for each in again] == [len(each.sites) for each in originals]
