"""Formulas, and the limits that follow from them."""

import subprocess
import sys

import ase.io
import pytest
from ase import Atoms
from pymatgen.core import Composition, Lattice, Molecule, Structure
from support import EXAMPLES

from bumpcheck import BumpAnalyzer, BumpPotential
from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._chemistry.formula import parse_formula

by_formula = BumpPotential.for_composition


@pytest.mark.parametrize(
    ("formula", "amounts"),
    [
        ("K4[Fe(CN)6]", {"K": 4, "Fe": 1, "C": 6, "N": 6}),
        ("CuSO4.5H2O", {"Cu": 1, "S": 1, "O": 9, "H": 10}),
        ("CaSO4·0.5D2O", {"Ca": 1, "S": 1, "O": 4.5, "H": 1}),
        ("CaSO4.0.5H2O", {"Ca": 1, "S": 1, "O": 4.5, "H": 1}),
        ("CaSO4·1.5H2O", {"Ca": 1, "S": 1, "O": 5.5, "H": 3}),
        ("K2SO4.Al2(SO4)3.24H2O", {"K": 2, "S": 4, "O": 40, "Al": 2, "H": 48}),
        ("LiOH.H2O", {"Li": 1, "O": 2, "H": 3}),
        ("Na0.5H2O", {"Na": 0.5, "H": 2, "O": 1}),
        ("Fe0.95 O1", {"Fe": 0.95, "O": 1}),
        ("Fe3+2 O2-3", {"Fe": 2, "O": 3}),
        ("Al₂O₃", {"Al": 2, "O": 3}),
    ],
)
def test_formulas(formula, amounts):
    assert parse_formula(formula) == amounts


@pytest.mark.parametrize(
    "bad",
    [
        "",
        "sio2",
        "Xx2",
        "SO42-",
        "Ca(OH",
        "Ca(OH]2",
        "O0",
        "O" + "9" * 400,
        {"O": -1},
        {},
        3,
        Atoms(),
    ],
)
def test_bad_input(bad):
    with pytest.raises(ValueError, match=r"formula|amount|no atoms"):
        by_formula(bad)


def test_every_form_gives_the_same():
    positions = [(0, 0, 0), (0.5, 0.5, 0.5)]
    shared = Structure(Lattice.cubic(3), [{"Ti4+": 0.5}, "O2-"], positions)
    atoms = Atoms("TiO", tags=[0, 1], info={"occupancy": {"0": {"Ti": 0.5}}})
    molecule = Molecule(["O", "Ti", "O"], [(0, 0, z) for z in (0, 2, 4)])
    for form in "Ti7O14", {"O": 2e200, "Ti": 1e200}, Composition("TiO2"), shared, atoms, molecule:
        assert by_formula(form) == by_formula("TiO2") != by_formula("TiO")


@pytest.mark.parametrize(
    ("element", "bonded", "distance", "apart"),
    [
        ("O", "BaO2", 1.45, "BaO"),
        ("S", "FeS2", 2.1, "ZnS"),
        ("C", "CaC2O4", 1.5, "CaCO3"),
        ("Hg", "Hg2Cl2", 2.55, "HgCl2"),
        ("Si", "Si", 2.3, "SiO2"),
    ],
)
def test_charge_balance_allows_a_bond(element, bonded, distance, apart):
    loose, tight = (by_formula(formula).limit(element, element) for formula in (bonded, apart))
    assert loose < distance < tight


def test_all_elements_stay_above_the_default():
    default = BumpPotential()
    for amounts in dict.fromkeys(ELEMENTS, 1), *({e: 1, "O": 2} for e in ELEMENTS):
        potential = by_formula(amounts)
        for element in amounts:
            for partner in element, "O":
                assert potential.limit(element, partner) > default.limit(element, partner) - 1e-9


def test_anglesite_clears_its_limits():
    atoms = ase.io.read(EXAMPLES / "anglesite.cif")
    potential = by_formula(atoms)
    assert potential.limit("O", "O") > 2
    assert BumpAnalyzer(potential).score(atoms) == 0


def test_a_string_loads_no_library():
    code = (
        "import sys, bumpcheck; bumpcheck.BumpPotential.for_composition('SiO2');"
        "assert not {'ase', 'pymatgen'} & sys.modules.keys()"
    )
    subprocess.run([sys.executable, "-c", code], check=True)
