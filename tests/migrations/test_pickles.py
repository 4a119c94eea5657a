"""Pickles of format 1 keep loading, and new ones name only the public module."""

import json
import pickle
import re
import subprocess
import sys

import numpy as np
import pytest
from support import PAPER, ROOT

import bumpcheck
from bumpcheck import BumpAnalyzer, BumpFilter, RemoveBumpsTransformation

STORED = ROOT / "tests" / "stored-v1" / "objects.pickle"


@pytest.fixture(params=["as stored", "stored again"])
def loaded(request):
    objects = pickle.loads(STORED.read_bytes())
    return objects if request.param == "as stored" else pickle.loads(pickle.dumps(objects))


def test_settings(loaded):
    analyzer = BumpAnalyzer(PAPER, method="sap", threads=1, merge_duplicates=True)
    assert loaded["potential"] == PAPER
    assert loaded["analyzer"].as_dict() == analyzer.as_dict()
    assert loaded["filter"] == BumpFilter(PAPER, max_score=0.1)
    assert loaded["transformation"] == RemoveBumpsTransformation(PAPER, keep_symmetry=True)
    assert loaded["neighbours"].scale == 1.1


def test_findings(loaded):
    assert str(loaded["report"]) == loaded["expected"]["report"]
    assert list(loaded["bumps"]) == list(loaded["report"].bumps) == [loaded["bump"]]


def test_a_calculator_keeps_its_results_and_goes_on(loaded):
    atoms, forces = loaded["atoms"], loaded["expected"]["forces"]
    assert atoms.calc.get_property("forces", atoms, allow_calculation=False).tolist() == forces
    atoms.translate([1, 0, 0])
    np.testing.assert_allclose(atoms.get_forces(), forces)


def test_a_solution_keeps_its_problem(loaded):
    solution = loaded["solution"]
    assert solution.problem.objective(0.1)(solution.x) == pytest.approx(solution.E)
    assert loaded["objective"](solution.x) == pytest.approx(loaded["expected"]["objective"])


def test_a_model_with_wrong_letters_keeps_its_atoms(loaded):
    fractions = loaded["relettered"].structure([]).frac_coords
    np.testing.assert_allclose(fractions, loaded["expected"]["relettered"], atol=1e-12)


def test_functions_and_errors(loaded):
    for each in [*loaded["functions"], *map(type, loaded["errors"])]:
        assert each is getattr(bumpcheck, each.__name__)


def test_they_load_before_bumpcheck_is_imported():
    program = f"import pickle; print(pickle.load(open({str(STORED)!r}, 'rb'))['bump'].labels)"
    assert subprocess.check_output([sys.executable, "-c", program], text=True) == "('S', 'O')\n"


def test_new_pickles_name_no_private_module(loaded):
    loaded["objective"] = loaded["solution"].problem.objective()
    assert re.findall(rb"bumpcheck\.[\w.]+", pickle.dumps(loaded)) == []


def test_a_report_keeps_the_lengths_that_it_was_made_with():
    stored = json.loads((STORED.parent / "caesium_report.json").read_text())
    report = bumpcheck.BumpReport.from_dict(stored)
    assert report.bumps[0].limit == pytest.approx(3.6134)
    assert report.bumps[0].limit > bumpcheck.BumpPotential().limit("Cs", "Cs")
    assert report.as_dict() == stored
