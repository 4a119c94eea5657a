"""Each cause, in files and in objects, and how much it matters."""

import json
import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from faulty import AXIS, anglesite, boxed, ring, spinel, with_hydrogen_at
from pymatgen.core import Structure
from support import CELL_SHAPES, EXAMPLES, cif, random_atoms, random_pbso4

from bumpcheck import BumpAnalyzer, BumpFilter, BumpPotential, BumpReport

STRICT = BumpPotential(contacts=True)
analyze = BumpAnalyzer(STRICT).analyze
THIOL = [
    ("C1", (10, 10, 10)),
    ("H1", (10.95, 10, 10)),
    ("C2", (9.3, 11.2, 10)),
    ("C3", (9.3, 8.8, 10)),
]
NEON = cif(
    ["Ne1 Ne 0 0 0", "Ne2 Ne .5 .5 0", "Ne3 Ne .5 0 .5", "Ne4 Ne 0 .5 .5"],
    cell="2.93 2.93 2.93 90 90 90",
    more="_diffrn_ambient_pressure 110000000",
)
CASES = {
    "exchanged digits": (anglesite(O1=(0.5195, 0.75, 0.0946)), "misplaced-atom serious O1"),
    "off a mirror": (anglesite(S1=(0.4358, 0.65, 0.1849)), "misplaced-atom serious S1"),
    "copies": (anglesite(copies=True), "duplicate serious"),
    "setting": (anglesite("P b n m"), "symmetry serious"),
    "origin": (spinel(1), "symmetry serious"),
    "bohr": (anglesite(scale=0.529), "cell serious"),
    "nanometres": (anglesite(scale=0.1), "cell serious"),
    "another factor": (anglesite(scale=0.75), "cell serious"),
    "two rings": (boxed(AXIS + ring() + ring(40, "B")), "unmarked-disorder serious"),
    "too full": (boxed(AXIS + ring(0, "", 0.75) + ring(40, "B", 0.75)), "occupancy serious"),
    "barely too full": (boxed(AXIS + ring(0, "", 0.54) + ring(40, "B", 0.54)), "occupancy mild"),
    "refined C-H": (boxed(with_hydrogen_at(0.79)), "hydrogen mild H2"),
    "short C-H": (boxed(with_hydrogen_at(0.55)), "hydrogen serious H2"),
    "surplus H": (boxed([*AXIS, *ring(), ("H9", (9.3, 11.2, 10.97))]), "hydrogen serious H9"),
    "a rare site": (boxed([*THIOL, ("S1", (12.25, 10, 10), 0.04)]), "occupancy mild S1"),
    "pressure": (NEON, "distorted mild"),
}


@pytest.mark.parametrize("case", CASES)
def test_files(case, read):
    text, expected = CASES[case]
    record = read(text, potential=STRICT)
    found = [record["cause"], record["severity"], record["suspect"]]
    assert found[: len(expected.split())] == expected.split()


def test_the_sound_forms_of_those_files_are_clean(read):
    for text in anglesite(), spinel(2), boxed(AXIS + ring(0, "", 0.5) + ring(40, "B", 0.5)):
        record = read(text, potential=STRICT)
        assert [record[name] for name in ("status", "cause", "suspect")] == ["clean", None, None]


@pytest.mark.parametrize("case", ["exchanged digits", "setting", "bohr", "two rings", "surplus H"])
def test_objects_get_the_cause_of_their_files(case):
    text, expected = CASES[case]
    structure = Structure.from_str(text, "cif")
    for each in structure, structure.to_ase_atoms():
        assert analyze(each).faults[0].cause == expected.split()[0]


def test_a_fault_holds_all_copies_of_its_atom():
    structure = Structure.from_file(EXAMPLES / "anglesite_typo.cif")
    report = analyze(structure)
    [fault] = report.faults
    assert [structure[atom].label for atom in fault.atoms] == ["O1"] * 4
    assert (
        str(fault)
        == "serious: O1 is misplaced; all 8 bumps are its own. Try repair(by_cause=True)."
    )
    assert (fault.labels, fault.n_bumps) == (("O1",), 8)
    assert BumpReport.from_dict(report.as_dict()).faults == report.faults
    assert pickle.loads(pickle.dumps(fault)) == fault


def test_an_atom_in_a_void_is_known_by_the_hole_that_it_left():
    atoms = molecule("C3H8")
    atoms.positions[0] += [0, 0, 9]
    [fault] = analyze(atoms).faults
    assert (fault.cause, fault.atoms) == ("misplaced-atom", (0,))


def test_two_faults_the_worse_first():
    atoms = bulk("MgO", "rocksalt", 4.21, cubic=True).repeat(3)
    atoms.positions[0] += [0.9, 0.2, 0.1]
    atoms += atoms[150]
    faults = analyze(atoms).faults
    assert [(each.cause, each.atoms) for each in faults] == [
        ("misplaced-atom", (0,)),
        ("duplicate", (216,)),
    ]
    merging = BumpAnalyzer(STRICT, merge_duplicates=True)
    assert [each.atoms for each in merging.analyze(atoms[::-1]).faults] == [(216,)]


@pytest.mark.parametrize("gap", [1.3, 1.7, 2.2])
def test_stacked_molecules(gap):
    upper = molecule("C6H6")
    upper.translate([0, 0, gap])
    assert analyze(molecule("C6H6") + upper).faults[0].cause == "overlapping-molecules"


def test_random_cells_have_no_cause():
    causes = [analyze(random_pbso4(seed)).faults[0].cause for seed in range(20)]
    assert causes.count("unknown") >= 18


@pytest.mark.kernels
@pytest.mark.parametrize("shape", CELL_SHAPES)
@pytest.mark.parametrize("seed", range(4))
def test_any_cell_gets_faults_that_account_for_its_bumps(shape, seed):
    atoms = random_atoms(shape, seed)
    atoms.numbers = np.random.default_rng(seed).choice([1, 6, 8, 30], len(atoms))
    report = analyze(atoms)
    assert sum(fault.n_bumps for fault in report.faults) == len(report.bumps)
    assert all(0 <= atom < len(atoms) for fault in report.faults for atom in fault.atoms)


def test_a_heap_at_one_point():
    assert analyze(Atoms("O500", np.zeros((500, 3)))).faults[0].cause == "duplicate"
    assert analyze(Atoms("CO" * 200, np.zeros((400, 3)))).faults


def test_the_filter_can_pass_mild_faults():
    mild, serious = (Structure.from_str(boxed(with_hydrogen_at(d)), "cif") for d in (0.79, 0.55))
    lenient = BumpFilter.from_dict(BumpFilter(allow_mild=True).as_dict())
    assert [lenient.test(mild), lenient.test(serious), BumpFilter().test(mild)] == [
        True,
        False,
        False,
    ]


def test_the_summary_counts_by_cause_and_shows_several(tmp_path, command):
    for number in range(12):
        (tmp_path / f"copy{number}.cif").write_text(CASES["copies"][0])
    for case in "setting", "refined C-H":
        (tmp_path / f"{case}.cif").write_text(CASES[case][0])
    status, text = command("screen", tmp_path, "-o", tmp_path / "out.jsonl", "-j1")
    counts, worst = text.split("The worst:")
    assert status == 1
    assert ["duplicate", "12", "0", "12"] in [line.split() for line in counts.splitlines()]
    assert "symmetry" in worst
    assert "mild" not in worst
    first = json.loads((tmp_path / "out.jsonl").read_text().splitlines()[0])
    assert list(first)[-4:] == ["format_version", "cause", "severity", "suspect"]
    assert first["format_version"] == 2


def test_the_causes_can_be_skipped(read, command):
    record = read(CASES["exchanged digits"][0], causes=False)
    assert (record["status"], record["cause"], record["severity"]) == ("bumping", None, None)
    status, said = command("check", EXAMPLES / "anglesite_typo.cif", "--no-causes")
    assert status == 1
    assert "4 bumps" in said
    assert "misplaced" not in said
