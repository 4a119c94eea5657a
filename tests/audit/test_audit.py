"""Each kind of finding, in objects, records and reports; and none in what is sound."""

import csv
import json

import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.collections import g2
from faulty import AXIS, anglesite, boxed, ring, spinel

from bumpcheck import audit, fix_file, screen

SOUND = AXIS + ring()
FORMULA = "_cell_formula_units_Z 1\n_chemical_formula_sum 'C6 H4 Cl2'\n"
TABLE = "loop_\n_geom_bond_atom_site_label_1\n_geom_bond_atom_site_label_2\n_geom_bond_distance\n"
FILES = {
    "": boxed(SOUND) + FORMULA + TABLE + "C1 Cl1 1.740(3)\n_smtbx_masks_special_details ?\n",
    "missing-hydrogen,formula": boxed(SOUND[:-1]) + FORMULA,
    "formula": boxed(SOUND) + FORMULA.replace("Cl2", "Cl2 O"),
    "masked-solvent": boxed(SOUND) + "_refine_special_details 'PLATON/SQUEEZE was applied'\n",
    "stray-atom": boxed([*SOUND, ("C9", (2, 2, 2))]),
    "bond-table": boxed(SOUND) + TABLE + "C1 Cl1 1.54(1)\n",
}
CLOSED_SHELLS = [name for name in g2.names if not g2[name].get_initial_magnetic_moments().any()]


def kinds(structure, **options):
    return [finding.kind for finding in audit(structure, **options)]


@pytest.mark.parametrize("findings", FILES)
def test_records(tmp_path, findings):
    (tmp_path / "in.cif").write_text(FILES[findings])
    [record] = screen(tmp_path / "in.cif", jobs=1, audit=True)
    assert (record["status"], record["findings"], record["format_version"]) == (
        "clean",
        findings,
        3,
    )
    assert record["volume_per_atom"] == pytest.approx(8000 / record["n_atoms"])
    assert "findings" not in next(screen(tmp_path / "in.cif", jobs=1))


@pytest.mark.parametrize(
    "text", [anglesite(), spinel(2), boxed(SOUND) + "# SQUEEZE was not used\n"]
)
def test_sound_files_have_no_findings(tmp_path, text):
    (tmp_path / "in.cif").write_text(text)
    assert next(screen(tmp_path / "in.cif", jobs=1, audit=True))["findings"] == ""


def test_sound_molecules_and_salts_have_no_findings():
    assert [name for name in CLOSED_SHELLS if audit(g2[name])] == ["CH2_s1A1d"]
    assert not any(audit(each) for each in (bulk("Cu"), bulk("NaCl", "rocksalt", 5.6), bulk("C")))


@pytest.mark.parametrize(
    "name", ["C6H6", "CH3CH2OH", "CH3CONH2", "C4H4NH", "CH3COOH", "C2H2", "H2O"]
)
def test_any_hydrogen_that_is_removed_is_missed(name):
    whole = molecule(name)
    for hydrogen in whole.symbols.search("H"):
        atoms = whole.copy()
        del atoms[hydrogen]
        [finding] = audit(atoms)
        parent = ((atoms.positions - whole.positions[hydrogen]) ** 2).sum(axis=1).argmin()
        assert (finding.kind, finding.atoms) == ("missing-hydrogen", (parent,))


@pytest.mark.parametrize("length", [1.78, 2.1])
def test_a_stretched_bond(length):
    atoms = molecule("C2H6")
    atoms.set_distance(0, 1, length, fix=0, indices=[1, 5, 6, 7])
    [finding] = audit(atoms)
    assert (finding.kind, finding.atoms) == ("long-bond", (0, 1))


def test_ions_and_noble_gases_may_be_alone():
    assert kinds(molecule("C6H6") + Atoms("KClAr", [(9, 0, 0), (0, 9, 0), (0, 0, 9)])) == []
    assert kinds(molecule("C6H6") + Atoms("H", [(9, 0, 0)])) == ["stray-atom"]


def test_the_formula_of_an_object_may_be_in_proportion():
    assert kinds(molecule("C6H6"), formula="CH") == []
    assert kinds(molecule("C6H6"), formula="C6H6O") == ["formula"]


@pytest.mark.parametrize("name", ["results.csv", "results.jsonl"])
def test_a_run_counts_the_kinds_and_resumes(tmp_path, command, name):
    (folder := tmp_path / "in").mkdir()
    for number, text in enumerate(FILES.values()):
        (folder / f"{number}.cif").write_text(text)
    output, page = tmp_path / name, tmp_path / "report.html"
    flags = "screen", folder, "-o", output, "-j", "1"
    status, said = command(*flags, "--audit")
    whole = output.read_text()
    output.write_text("".join(whole.splitlines(keepends=True)[:4]))
    assert "other settings" in command(*flags, "--resume")[1]
    again = command(*flags, "--audit", "--resume", "--report", page)[1]
    assert (status, output.read_text()) == (1, whole)
    assert ["formula", "2"] in [line.split() for line in said.splitlines()]
    assert again.startswith(said.partition("Records")[0])
    assert "nothing is bonded to C9" in page.read_text()
    read = csv.DictReader if name.endswith("csv") else lambda lines: map(json.loads, lines)
    assert [row["findings"] for row in read(whole.splitlines())] == list(FILES)


def test_check_names_the_atoms(tmp_path, command):
    (tmp_path / "in.cif").write_text(FILES["missing-hydrogen,formula"])
    assert command("check", tmp_path / "in.cif")[0] == 0
    status, said = command("check", tmp_path / "in.cif", "--audit")
    assert status == 1
    assert "missing-hydrogen: an H seems to be missing on C5" in said
    printed = json.loads(command("check", tmp_path / "in.cif", "--audit", "--json")[1])
    assert printed["audit"][0]["labels"] == ["C5"]


@pytest.mark.parametrize(
    ("findings", "words"), [("formula", "0 O for 1"), ("masked-solvent", "masked")]
)
def test_fix_says_what_its_output_lacks(tmp_path, findings, words):
    (tmp_path / "in.cif").write_text(FILES[findings])
    [done] = fix_file(tmp_path / "in.cif", tmp_path / "out.xyz")
    assert any(words in note for note in done["notes"])
