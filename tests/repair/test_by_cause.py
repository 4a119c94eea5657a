"""Each fault gets its own remedy. gemmi and ASE read the results, and judge them."""

import os
import pickle
import signal
import subprocess
import sys

import gemmi
import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from ase.constraints import FixAtoms
from ase.io import read
from faulty import AXIS, anglesite, boxed, ring, spinel, with_hydrogen_at
from pymatgen.core import Structure
from support import EXAMPLES, cif, random_pbso4, without_audit_record

from bumpcheck import (
    BumpAnalyzer,
    BumpPotential,
    RemoveBumpsTransformation,
    UnresolvedBumpsError,
    fix_file,
    remove_bumps,
)

STRICT = BumpPotential(contacts=True)
TYPO = EXAMPLES / "anglesite_typo.cif"
SOUND = AXIS + ring()


def cell_of(text):
    small = gemmi.make_small_structure_from_block(gemmi.cif.read_string(text).sole_block())
    sites = small.get_all_unit_cell_sites()
    fractions = [site.fract.tolist() for site in sites]
    symbols = [site.element.name for site in sites]
    return Atoms(symbols, scaled_positions=fractions, cell=small.cell.parameters, pbc=True)


def worst_gap(result, published):
    assert result.get_chemical_formula() == published.get_chemical_formula()
    assert result.cell.cellpar() == pytest.approx(published.cell.cellpar(), rel=1e-3)
    steps = result.get_scaled_positions()[:, None] - published.get_scaled_positions()
    gaps = np.linalg.norm((steps - steps.round()) @ published.cell.array, axis=2)
    gaps[result.numbers[:, None] != published.numbers] = np.inf
    return max(gaps.min(axis=0).max(), gaps.min(axis=1).max())


@pytest.fixture
def fix(tmp_path, command):
    """The exit status, what was printed, and the output's text."""

    def run(text, *flags):
        source, output = tmp_path / "in.cif", tmp_path / "out.cif"
        source.write_text(text)
        output.unlink(missing_ok=True)
        status, said = command("fix", source, "-o", output, "--contacts", *flags)
        return status, said, output.read_text() if output.exists() else None

    return run


def with_second_hydrogen():
    return [*SOUND, ("H9", ring()[0][1] + [-0.4, 0.5, 0.72])]


def with_bent_hydrogen():
    rows = ring()
    rows[1] = "H2", rows[0][1] + [0.6, 0.73, 0.1]
    return AXIS + rows


def trifluoromethyl(*turns):
    rows = [("C1", (10, 10, 10)), ("Cl1", (10, 10, 8.25))]
    for part, turn in zip("ABC", turns, strict=False):
        for number, angle in enumerate(np.radians(turn + np.array([0, 120, 240]))):
            rows.append(
                (f"F{number}{part}", (10 + 1.25 * np.cos(angle), 10 + 1.25 * np.sin(angle), 10.45))
            )
    return rows


CASES = {
    "exchanged digits": (anglesite(O1=(0.5195, 0.75, 0.0946)), anglesite(), "0.5915 for 0.5195"),
    "off its mirror": (anglesite(O2=(0.3072, 0.78, 0.0424)), anglesite(), "O2"),
    "copies": (anglesite(copies=True), anglesite(), "repeated others"),
    "setting": (anglesite("P b n m"), anglesite(), "is now P n m a"),
    "origin": (spinel(1), spinel(2), "is now F d -3 m:2"),
    "bohr": (anglesite(scale=0.529177), anglesite(), "bohr"),
    "surplus H": (boxed(with_second_hydrogen()), boxed(SOUND), "Dropped H9"),
    "short H": (boxed(with_hydrogen_at(0.7)), boxed(SOUND), "H2 was 0.70 Å from C2"),
    "bent H": (boxed(with_bent_hydrogen()), boxed(SOUND), "H2"),
    "two rings": (boxed(SOUND + ring(35, "B")), boxed(SOUND), "C2B"),
    "two CF3": (boxed(trifluoromethyl(0, 50)), boxed(trifluoromethyl(0)), "F0B"),
}


@pytest.mark.parametrize(("faulty", "published", "words"), CASES.values(), ids=CASES)
def test_the_published_structure_comes_back(fix, faulty, published, words):
    status, said, text = fix(faulty, "--by-cause")
    assert status == 0
    assert words in said
    assert worst_gap(cell_of(text), cell_of(published)) < 0.02
    assert text.isascii()
    assert "# Changed by bumpcheck" in text


def test_only_the_wrong_number_changes(fix):
    text = fix(TYPO.read_text(), "--by-cause")[2]
    assert without_audit_record(text) == TYPO.read_text().replace("O  0.5195", "O  0.5915")


@pytest.mark.parametrize("name", ["exchanged digits", "surplus H", "two rings", "bohr"])
@pytest.mark.filterwarnings("ignore:Issues encountered")
def test_objects_are_mended_alike(name):
    faulty, published = map(cell_of, CASES[name][:2])
    atoms = remove_bumps(faulty, STRICT, by_cause=True)
    assert worst_gap(atoms, published) < 0.02
    assert atoms.info["notes"]
    transformation = pickle.loads(pickle.dumps(RemoveBumpsTransformation(STRICT, by_cause=True)))
    again = RemoveBumpsTransformation.from_dict(transformation.as_dict())
    structure = again.apply_transformation(Structure.from_ase_atoms(faulty))
    assert worst_gap(structure.to_ase_atoms(), published) < 0.02


def test_conflicting_occupancies_need_ordering(fix):
    text = boxed(AXIS + ring(0, "A", 0.75) + ring(35, "B", 0.75))
    status, said, written = fix(text, "--by-cause")
    assert (status, written) == (1, None)
    assert "0.75 and 0.75" in said
    assert "--order" in said
    assert worst_gap(cell_of(fix(text, "--by-cause", "--order")[2]), cell_of(boxed(SOUND))) < 0.01


def test_unlike_alternatives_are_both_named(fix):
    status, said, written = fix(boxed([*SOUND, ("Br1", (6.72, 10, 10))]), "--by-cause")
    assert (status, written) == (1, None)
    assert "Br1" in said
    assert "Cl1" in said


def test_two_moves_that_fit_equally_are_both_named(fix):
    operators = [each.triplet() for each in gemmi.SpaceGroup("F m -3 m").operations()]
    text = cif(["Ne1 Ne 0 0 0.2"], cell="4.43 4.43 4.43 90 90 90", operators=operators)
    status, said, _ = fix(text, "--by-cause")
    assert status == 1
    assert "0 for 0.2" in said
    assert "0.5 for 0.2" in said


def test_molecules_move_whole_and_the_others_stay():
    first, second, far = molecule("C6H6"), molecule("CH3OH"), molecule("H2O")
    second.translate([0.4, 0.3, 2.6])
    far.translate([9, 0, 0])
    before = first + second + far
    assert not BumpAnalyzer(STRICT).analyze(before).is_clean
    after = remove_bumps(before, STRICT, by_cause=True)
    assert BumpAnalyzer(STRICT).analyze(after).is_clean
    for part in slice(12), slice(12, 18):
        assert after[part].get_all_distances() == pytest.approx(before[part].get_all_distances())
    assert after.positions[18:] == pytest.approx(far.positions, abs=1e-9)


def test_a_fixed_atom_is_not_put_back():
    atoms = cell_of(CASES["exchanged digits"][0])
    atoms.set_constraint(FixAtoms(mask=atoms.symbols == "O"))
    with pytest.raises(UnresolvedBumpsError, match="is fixed"):
        remove_bumps(atoms, STRICT, by_cause=True)


def test_a_random_cell_of_metal_is_pushed_apart():
    atoms = random_pbso4(0)
    atoms.symbols = "Cu24"
    assert BumpAnalyzer().analyze(remove_bumps(atoms, by_cause=True)).is_clean


@pytest.mark.parametrize(
    ("name", "cause"), [("exchanged digits", "misplaced-atom"), ("two rings", "unmarked-disorder")]
)
def test_a_plain_repair_names_the_fault_that_it_hides(fix, name, cause):
    status, said, _ = fix(CASES[name][0])
    assert status == 0
    assert cause in said
    assert "--by-cause" in said


def test_a_broken_bond_is_named_only_if_it_was_one(tmp_path):
    crystal = bulk("CdTe", "zincblende", 6.6, cubic=True).repeat(2)
    crystal.positions[[1, 3]] += 0.22 * np.outer([1, -1], crystal.get_distance(1, 3, vector=True))
    crystal.positions[0] += 0.5 * crystal.get_distance(0, 1, vector=True)
    adsorbed = Atoms("PtCO", [(0, 0.1, 0), (-0.6, 0, 0), (0.6, 0, 0)])
    notes = []
    for number, atoms in enumerate([crystal, adsorbed]):
        atoms.write(source := tmp_path / f"{number}.xyz")
        notes.append(" ".join(fix_file(source, tmp_path / f"out{number}.xyz")[0]["notes"]))
    assert ["broken" in each for each in notes] == [False, True]


@pytest.mark.parametrize("potential", [None, STRICT])
def test_no_hydrogen_is_torn_off(potential):
    rng = np.random.default_rng(0)
    for _ in range(10):
        atoms = molecule("CH4") + Atoms("Pt", [rng.normal(size=3) * 0.8])
        assert remove_bumps(atoms, potential).get_distances(0, [1, 2, 3, 4]).max() < 1.25


def test_a_short_bond_is_lengthened_within_its_molecule(fix):
    text = fix(boxed(with_hydrogen_at(0.79)), "--molecules")[2]
    assert worst_gap(cell_of(text), cell_of(boxed(SOUND))) < 0.01


def test_a_file_keeps_its_mode(tmp_path):
    (path := tmp_path / "a.cif").write_text(TYPO.read_text())
    path.chmod(0o640)
    fix_file(path, path, force=True)
    assert path.stat().st_mode & 0o777 == 0o640
    assert len(read(path)) == 24


def test_sigterm_leaves_no_scratch_file(tmp_path):
    program = (
        "import os, sys, bumpcheck\n"
        "os.replace = lambda *_: os.kill(os.getpid(), 15)\n"
        "bumpcheck.fix_file(*sys.argv[1:])"
    )
    done = subprocess.run([sys.executable, "-c", program, TYPO, tmp_path / "a.cif"])
    assert (done.returncode, os.listdir(tmp_path)) == (-signal.SIGTERM, [])
