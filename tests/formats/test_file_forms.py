"""The listed cases, and one structure in every format that can hold it."""

import csv
import json
import re
import shlex

import pytest
from pymatgen.core import Lattice, Structure
from support import FILE_FORMS, cif

from bumpcheck import fix_file, screen

# For each file that `check` is tried on: each structure's status, and its atoms if it has any.
CHECKED = {
    "lammps_dump_types.lammpstrj": ["error"],
    "pdb_zero_occupancy.pdb": ["bumping 6"],
    "pdb_models.pdb": ["clean 2", "bumping 2"],
    "res_symmetry.res": ["bumping 4"],
    "pdb_space_group.pdb": ["bumping 4"],
    "res_concatenated.res": ["clean 2", "clean 2"],
    "pdb_atom_names.pdb": ["clean 10"],
    "pdb_placeholder_cell.pdb": ["clean 6"],
    "castep_mixture.cell": ["clean 6"],
    "res_shelxl_labels.res": ["clean 8"],
    "lammps_data.data": ["bumping 8"],
    "dummy_site.extxyz": ["clean 6"],
    "qe_ibrav.pwi": ["bumping 2"],
    "pymatgen_json.json": ["bumping 8"],
    "mcif_old_tags.mcif": ["bumping 3"],
    "mcif_ssg.mcif": ["clean 2"],
    "zero_atoms.pdb": ["error"],
    "XDATCAR_blank_separated": ["clean 2", "bumping 2"],
    "dot_for_zero.cif": ["clean 5"],
    "XDATCAR_pymatgen": ["clean 2", "bumping 2"],
    "wrapped_species.vasp": ["clean 3"],
    "xyz_numbers.xyz": ["clean 2"],
    "xyz_labels.xyz": ["clean 2"],
    "pdb_deuterium.pdb": ["clean 2"],
    "pdb_ent.ent": ["clean 2"],
    "multiline_quote.cif": ["clean 2"],
    "placeholder_block.cif": ["clean 2"],
    "table_id_header.csv": ["clean 5"],
}
with open(FILE_FORMS / "expected.tsv", newline="") as table:
    COMMANDS = [row["command"] for row in csv.DictReader(table, delimiter="\t")]
FIXES = re.findall(r"fix [^;\n]+", "\n".join(COMMANDS))


def verdicts(path, **options):
    records = screen(path, jobs=1, **options)
    return [f"{r['status']} {r['n_atoms'] or ''}".strip() for r in records]


@pytest.mark.parametrize("name", CHECKED)
def test_check(name):
    assert verdicts(FILE_FORMS / name) == CHECKED[name]


@pytest.mark.parametrize("line", FIXES)
def test_fix_writes_what_checks_clean(command, tmp_path, line):
    _, source, _, target, *flags = shlex.split(line)
    assert command("fix", FILE_FORMS / source, "-o", tmp_path / target, *flags)[0] == 0
    assert command("check", tmp_path / target)[0] == 0


def disordered(tmp_path, shift):
    """In P 21/c: a shared site on a centre, a split O, and an S that is `shift` from its image."""
    rows = [
        "Fe1 Fe 0 0 0 0.6",
        "Mg1 Mg 0 0 0 0.4",
        "O1 O 0.25 0.05 0.02 0.5",
        "O2 O 0.25 0.12 0.02 0.5",
        f"S1 S {0.5 + shift} 0 0.5 1",
    ]
    operators = ["x,y,z", "-x,y+1/2,-z+1/2", "-x,-y,-z", "x,-y+1/2,z+1/2"]
    path = tmp_path / f"{shift}.cif"
    columns = "label type_symbol xyz occupancy"
    path.write_text(cif(rows, cell="8 9 10 90 100 90", columns=columns, operators=operators))
    return path


@pytest.mark.parametrize("suffix", ["cif", "mcif", "pdb", "ent", "res", "ins", "cell", "cif.gz"])
def test_each_format_gives_one_verdict(tmp_path, suffix):
    lenient = {"limits": {"S-S": 0.5}}  # so that the bump is written as it is
    for shift, verdict in (0.15, "clean 16"), (0.06, "bumping 16"):
        source, copy = disordered(tmp_path, shift), tmp_path / f"copy {shift}.{suffix}"
        fix_file(source, copy, lenient)
        assert verdicts(source) == verdicts(copy) == [verdict]
        assert [r["n_bumps"] for r in screen([source, copy], jobs=1)] == [2 * (shift < 0.1)] * 2
        fix_file(copy, tmp_path / "back.cif", force=True)
        assert verdicts(tmp_path / "back.cif") == ["clean 16"]


def test_pymatgens_json_gives_that_verdict_too(tmp_path):
    species = [{"Fe": 0.6, "Mg": 0.4}, {"O": 0.5}, {"O": 0.5}, "S"]
    for shift, verdict in (0.15, "clean 14"), (0.06, "bumping 14"):  # a shared site counts once
        points = [(0, 0, 0), (0.25, 0.05, 0.02), (0.25, 0.12, 0.02), (0.5 + shift, 0, 0.5)]
        structure = Structure.from_spacegroup(
            14, Lattice.monoclinic(8, 9, 10, 100), species, points
        )
        (tmp_path / "a.json").write_text(json.dumps(structure.as_dict()))
        assert verdicts(tmp_path / "a.json") == [verdict]


@pytest.mark.parametrize("suffix", ["vasp", "extxyz", "pwi", "data", "traj", "gen"])
def test_a_format_without_disorder_refuses_it(tmp_path, suffix):
    with pytest.raises(ValueError, match="disorder"):
        fix_file(disordered(tmp_path, 0.15), tmp_path / f"a.{suffix}")
    assert [path.suffix for path in tmp_path.iterdir()] == [".cif"]


def test_an_output_that_would_bump_is_not_written(command, tmp_path):
    (source := tmp_path / "slab.xyz").write_text(
        '2\nLattice="6 0 0 0 6 0 0 0 3" pbc="T T F"\nO 0 0 0.1\nO 0 0 2.9\n'
    )
    status, text = command("fix", source, "-o", tmp_path / "a.vasp")
    assert (status, (tmp_path / "a.vasp").exists()) == (1, False)
    assert "does not hold the open axes" in text


def test_a_folder_says_what_it_passed_over(command, tmp_path):
    (folder := tmp_path / "in").mkdir()
    for name in "lammps_data.data", "pymatgen_json.json", "qe_dot_in.in", "pdb_ent.ent":
        (folder / name).write_bytes((FILE_FORMS / name).read_bytes())
    for name in "a.txt", "b.txt", "settings.json", "requirements.in", "README":
        (folder / name).write_text("{}")
    text = command("screen", folder, "-o", tmp_path / "r.csv", "-j1")[1]
    assert text.startswith("4 structures: 1 clean, 3 bumping, 0 errors")
    assert "5 files of other kinds: 2 .txt, 1 without a suffix, 1 .in, 1 .json." in text


def test_a_format_and_elements_can_be_named(command, tmp_path):
    (path := tmp_path / "frames.txt").write_bytes((FILE_FORMS / "xyz_labels.xyz").read_bytes())
    assert verdicts(tmp_path, format="xyz") == ["clean 2"]
    assert command("check", path, "--format", "vasp")[0] == 2
    assert "unknown format 'zyx'" in command("check", path, "--format", "zyx")[1]
    assert verdicts(FILE_FORMS / "lammps_dump_types.lammpstrj", elements=["Cu"]) == ["bumping 8"]
