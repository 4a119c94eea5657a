"""Molecules and minerals are stripped of their H, and must get them back."""

import json
import warnings

import ase.io
import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from ase.constraints import FixAtoms
from disordered import ice, toluene
from faulty import AXIS, boxed, ring
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.core import IStructure, Lattice, Molecule, Structure
from support import cif

from bumpcheck import (
    AddHydrogensTransformation,
    BumpAnalyzer,
    BumpPotential,
    add_hydrogens,
    fix_file,
    read_structures,
    remove_disorder,
    repair,
)

pytestmark = pytest.mark.filterwarnings("error::UserWarning")
STRICT = BumpPotential(contacts=True)
NAMES = """C6H6 CH3CH2OH CH3COOH CH3CONH2 C5H5N C4H4NH C4H4S CH3CN C2H2 C3H6_Cs C3H6_D3h CH3NO2
isobutane butadiene CH3SH C3H9N CH3COCH3 H2O2 CH3CH2NH2 H2O NH3 CH2OCH2 C3H4_C3v"""
BRUCITE = cif(
    ["Mg1 Mg 0 0 0 0", "O1 O 0.33333 0.66667 0.22 1"],
    cell="3.147 3.147 4.768 90 90 120",
    columns="label type_symbol xyz attached_hydrogens",
    more="_space_group_name_H-M_alt 'P -3 m 1'",
)


def bare(atoms):
    return atoms[atoms.numbers > 1]


def counts_on(atoms):
    distances = atoms.get_all_distances(mic=True)[atoms.numbers == 1][:, atoms.numbers > 1]
    return np.bincount(distances.argmin(axis=1), minlength=len(bare(atoms))).tolist()


@pytest.mark.parametrize(
    "name",
    [
        "C6H6",
        "CH3CH2OH",
        "CH3COOH",
        "CH3CONH2",
        "C5H5N",
        "C4H4NH",
        "C4H4S",
        "CH3CN",
        "C2H2",
        "C3H6_Cs",
        "C3H6_D3h",
        "CH3NO2",
        "isobutane",
        "butadiene",
        "CH3SH",
        "C3H9N",
        "CH3COCH3",
        "H2O2",
        "CH3CH2NH2",
        "H2O",
        "NH3",
        "CH2OCH2",
        "C3H4_C3v",
    ],
)
def test_molecules_get_their_hydrogens_back(name):
    whole = molecule(name, vacuum=4, pbc=True)
    whole.rotate(25, (1, 2, 3), center="COP")
    with warnings.catch_warnings(action="ignore"):
        result = add_hydrogens(bare(whole), formula=whole.get_chemical_formula())
    assert counts_on(result) == counts_on(whole)
    assert np.array_equal(result.positions[: len(bare(whole))], bare(whole).positions)
    assert BumpAnalyzer(STRICT).analyze(result).is_clean
    if name in ("C6H6", "C5H5N", "C4H4NH", "isobutane", "butadiene", "C3H9N", "C3H6_D3h"):
        gaps = np.linalg.norm(result.positions[:, None] - whole.positions, axis=2)
        assert gaps.min(axis=0).max() < 0.15


def test_present_hydrogens_stay_first_and_get_their_neutron_length():
    atoms = molecule("CH3OH")
    atoms.set_distance(0, 2, 0.96, fix=0)
    atoms.set_distance(1, 3, 0.84, fix=0)
    given = atoms[:5]
    given.set_constraint(FixAtoms([0, 4]))
    result = add_hydrogens(given)
    assert str(result.symbols) == "COH4"
    assert result.get_distances(0, [2, 5]) == pytest.approx(1.09)
    assert result.get_distance(1, 3) == pytest.approx(0.98)
    assert np.array_equal(result.positions[[0, 1, 4]], given.positions[[0, 1, 4]])
    assert result.constraints[0].index.tolist() == [0, 4]
    assert len(given) == 5


def test_the_formula_and_the_charge_decide_which_nitrogen_has_a_proton():
    pyridine = bare(molecule("C5H5N"))
    away = pyridine.positions[0] - pyridine.positions.mean(axis=0)
    salt = pyridine + Atoms("Cl", [pyridine.positions[0] + 3.0 * away / np.linalg.norm(away)])
    result = add_hydrogens(salt, formula="C5H6NCl")
    assert counts_on(result) == [1] * 6 + [0]


def test_the_waters_of_ice_turn_to_their_neighbours():
    oxygens = bare(remove_disorder(ice(), supercell=(2, 2, 1)).to_ase_atoms())
    result = add_hydrogens(oxygens, formula="H2O")
    distances = np.sort(result.get_all_distances(mic=True)[len(oxygens) :, : len(oxygens)])
    assert counts_on(result) == [2] * len(oxygens)
    assert np.mean(distances[:, 1] < 1.95) > 0.85
    assert BumpAnalyzer(STRICT).analyze(result).is_clean


@pytest.mark.parametrize("formula", [None, "Mg(OH)2"])
def test_a_hydroxide_mineral(formula):
    places = [(0, 0, 0), (1 / 3, 2 / 3, 0.22)]
    given = IStructure.from_spacegroup(
        164, Lattice.hexagonal(3.147, 4.768), ["Mg2+", "O2-"], places
    )
    result = add_hydrogens(given, formula=formula)
    assert (type(result), result.charge) == (IStructure, 0)
    assert sorted(result.frac_coords[3:, 2] % 1) == pytest.approx([0.4255, 0.5745], abs=0.002)


def test_an_oxide_gets_none():
    given = Structure.from_spacegroup(225, Lattice.cubic(4.2), ["Mg", "O"], [[0] * 3, [0.5] * 3])
    assert add_hydrogens(given) == given


@pytest.mark.parametrize(
    ("formula", "words"), [("C6H20", "differ by .* from the formula"), ("C6H6S", "was not used")]
)
def test_a_formula_that_cannot_be_met_is_a_warning(formula, words):
    with warnings.catch_warnings(action="ignore"), pytest.warns(UserWarning, match=words):
        add_hydrogens(bare(molecule("C6H6")), formula=formula)


def test_a_doubtful_site_is_named():
    with pytest.warns(UserWarning, match="doubtful on .*O #1"):
        add_hydrogens(Atoms("CO", [(0, 0, 0), (1.28, 0, 0)]))


def test_a_molecule_keeps_its_class_and_properties():
    given = Molecule.from_ase_atoms(bare(molecule("CH3CH2OH")))
    given.add_site_property("magmom", [0.5] * 3).add_site_property("mol-id", [7] * 3)
    result = add_hydrogens(given)
    assert (type(result), result.formula, result.spin_multiplicity) == (Molecule, "H6 C2 O1", 1)
    assert result.site_properties["magmom"] == [0.5] * 3 + [0] * 6
    assert result.site_properties["mol-id"] == [7] * 9


def test_the_report_and_the_transformation():
    given = Structure.from_ase_atoms(bare(molecule("C6H6", vacuum=3, pbc=True)))
    report = repair(given, hydrogens=True)
    assert report.origin == (*range(6), *[-1] * 6)
    assert (report.actions[0].kind, report.actions[0].atoms) == ("add", tuple(range(6)))
    stored = json.dumps(AddHydrogensTransformation(formula="CH"), cls=MontyEncoder)
    assert json.loads(stored, cls=MontyDecoder).apply_transformation(given) == report.structure


@pytest.mark.parametrize(
    "name",
    [
        "out.cif",
        "POSCAR",
        "out.extxyz",
        "out.res",
        "out.pdb",
        "out.traj",
        "out.data",
        "out.cell",
        "out.json",
    ],
)
@pytest.mark.filterwarnings("error::RuntimeWarning")  # on an axis, some poses average to 0
def test_files_get_the_hydrogens_that_they_list_as_attached(tmp_path, name):
    (tmp_path / "in.cif").write_text(BRUCITE)
    fix_file(tmp_path / "in.cif", tmp_path / name, STRICT, hydrogens=True)
    assert next(read_structures(tmp_path / name)).composition.reduced_formula == "Mg(HO)2"
    if name == "out.cif":
        assert (tmp_path / name).read_text().count("\nH1 ") == 1
        assert "H2 " not in (tmp_path / name).read_text()


def test_without_the_option_a_note_says_what_is_missing(tmp_path):
    (tmp_path / "in.cif").write_text(BRUCITE)
    [done] = fix_file(tmp_path / "in.cif", tmp_path / "POSCAR")
    assert any("missing on O1" in note for note in done["notes"])


def test_a_water_on_an_inversion_centre_costs_the_symmetry(tmp_path):
    (tmp_path / "in.cif").write_text(boxed([("O1", (0, 0, 0))], operators=["x,y,z", "-x,-y,-z"]))
    [done] = fix_file(tmp_path / "in.cif", tmp_path / "out.cif", hydrogens=True)
    assert any("symmetry is not kept" in note for note in done["notes"])
    assert next(read_structures(tmp_path / "out.cif")).formula == "H2 O1"


def test_hydrogens_are_completed_after_the_ordering(tmp_path, command):
    lines = [line for line in toluene().splitlines() if not line.startswith("H")]
    (tmp_path / "in.cif").write_text("\n".join(lines) + "\n")
    flags = "fix", tmp_path / "in.cif", "--contacts", "--hydrogens", "-o"
    assert "which are disordered; --order" in command(*flags, tmp_path / "as_it_is.cif")[1]
    assert command(*flags, tmp_path / "out.extxyz", "--order")[0] == 0
    assert ase.io.read(tmp_path / "out.extxyz").get_chemical_formula() == "C7H8"


def test_a_file_with_all_its_hydrogens_is_only_edited(tmp_path):
    (tmp_path / "in.cif").write_text(boxed(AXIS + ring(), more="_journal_year 1999"))
    fix_file(tmp_path / "in.cif", tmp_path / "out.cif", hydrogens=True)
    [result] = read_structures(tmp_path / "out.cif")
    assert result.get_distance(4, 5) == pytest.approx(1.09, abs=0.002)
    assert "_journal_year" in (tmp_path / "out.cif").read_text()


@pytest.mark.parametrize("seed", range(8))
def test_random_atoms_end_with_an_answer(seed):
    rng = np.random.default_rng(seed)
    symbols = rng.choice(["C", "N", "O", "H", "S", "Fe", "B", "Cl", "P"], 30)
    given = Atoms(symbols, rng.random((30, 3)) * (3 + seed), cell=[3 + seed] * 3, pbc=seed % 2)
    with warnings.catch_warnings(action="ignore"):
        result = add_hydrogens(given)
    assert np.isfinite(result.positions).all()
    assert np.array_equal(bare(result).positions, bare(given).positions)
