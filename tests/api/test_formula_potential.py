"""potential="formula" is BumpPotential.for_composition of each structure."""

import json
import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.io import write
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.io.ase import AseAtomsAdaptor

import bumpcheck
from bumpcheck import BumpAnalyzer, BumpCalculator, BumpFilter, BumpPotential, remove_bumps

FORMULAS = ["Si4O8", "Fe8C4", "Li2Mn4O8", "Fe6O6", "Ba4O8", "C4H6O2"]


def scattered(formula):
    atoms = Atoms(formula, cell=[6, 6, 6], pbc=True)
    atoms.positions = np.random.default_rng(1).random((len(atoms), 3)) * 6
    return atoms


def test_one_analyser_and_one_calculator_serve_all_compositions():
    analyzer, calculator = BumpAnalyzer("formula"), BumpCalculator("formula")
    for atoms in [scattered(formula) for formula in FORMULAS] * 2:
        own = BumpPotential.for_composition(atoms)
        for structure in atoms, AseAtomsAdaptor.get_structure(atoms):
            expected, report = BumpAnalyzer(own).analyze(structure), analyzer.analyze(structure)
            assert report == expected
            assert analyzer.score(structure) == pytest.approx(expected.score)
        assert calculator.get_potential_energy(atoms) == BumpCalculator(own).get_potential_energy(
            atoms
        )


def test_the_filter_the_repairs_and_screening(tmp_path):
    silica = Atoms("SiO2", [(0, 0, 0), (1.6, 0.75, 0), (1.6, -0.75, 0)], cell=[9] * 3, pbc=True)
    structure = AseAtomsAdaptor.get_structure(silica)
    assert BumpFilter().test(structure)
    assert not BumpFilter("formula").test(structure)
    assert remove_bumps(silica, "formula").get_distance(1, 2) == pytest.approx(2.1, abs=0.01)
    moved = bumpcheck.RemoveBumpsTransformation("formula").apply_transformation(structure)
    assert BumpFilter("formula").test(moved)
    write(tmp_path / "a.extxyz", silica)
    [record] = bumpcheck.screen(tmp_path / "a.extxyz", "formula", jobs=1)
    assert record["n_bumps"] == 1
    [done] = bumpcheck.fix_file(tmp_path / "a.extxyz", tmp_path / "b.extxyz", "formula")
    assert done["n_moved"] == 2


@pytest.mark.parametrize("kind", ["BumpAnalyzer", "BumpFilter", "RemoveBumpsTransformation"])
def test_it_is_stored(kind):
    made = getattr(bumpcheck, kind)("formula")
    assert pickle.loads(pickle.dumps(made)).potential == "formula"
    assert json.loads(json.dumps(made, cls=MontyEncoder), cls=MontyDecoder).potential == "formula"


def test_where_it_cannot_be_used():
    with pytest.raises(ValueError, match="for_composition"):
        bumpcheck.WyckoffModel([5, 5, 5, 90, 90, 90], "P1", ["O 1a"], "formula")
    with pytest.raises(TypeError, match="'formul'"):
        BumpAnalyzer("formul")
    with pytest.raises(ValueError, match="unknown element"):
        BumpAnalyzer("formula").score(Atoms("XO"))


@pytest.mark.filterwarnings("error")
def test_a_random_start_has_no_bonds_to_warn_of():
    atoms = scattered("Si8O16")
    atoms.set_cell(atoms.cell * 1.2, scale_atoms=True)
    assert BumpAnalyzer("formula").score(remove_bumps(atoms, "formula")) == 0
