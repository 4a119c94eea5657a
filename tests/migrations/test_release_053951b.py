"""One of each thing that release 053951b could store, with contacts wherever they apply."""

import json
import pickle
import shutil

import numpy as np
import pandas
import pytest
from monty.json import MontyDecoder
from support import ROOT

import bumpcheck
from bumpcheck import BumpPotential, Problem

STORED = ROOT / "tests" / "stored-v1" / "release-053951b"


@pytest.fixture(scope="module")
def pickled():
    return pickle.loads((STORED / "objects.pickle").read_bytes())


def test_json_and_pickles_hold_the_same_objects(pickled):
    text = (STORED / "objects.json").read_text()
    for name, decoded in json.loads(text, cls=MontyDecoder).items():
        stored = {key: value for key, value in json.loads(text)[name].items() if key != "@version"}
        assert decoded.as_dict() == pickled[name].as_dict() == stored
    assert BumpPotential.from_file(STORED / "potential.toml") == pickled["potential"]


def test_a_report_keeps_its_contacts(pickled):
    for bumps in pickled["report"].bumps, pickled["bumps"]:
        found = [(bump.labels, bump.distance, bump.limit, bump.kind) for bump in bumps]
        assert found == pickled["expected"]["bumps"]
    assert pickled["bumps"][-1].kind == "contact"


def test_a_calculator_keeps_its_bonds(pickled):
    atoms = pickled["atoms"]
    atoms.translate([0.1, 0, 0])
    np.testing.assert_allclose(atoms.get_forces(), pickled["expected"]["forces"], atol=1e-9)


def test_problems_and_solutions(pickled):
    solution, expected = pickled["solution"], pickled["expected"]
    assert pickled["objective"](solution.x) == pytest.approx(solution.E)
    assert solution.rwp == pytest.approx(expected["rwp"])
    assert len(pickled["model"].structure(solution.x)) == 24
    assert pickled["problem"].observed.tolist() == expected["observed"]
    assert Problem.from_file(STORED / "problem.toml").hkl[0].tolist() == [1, 0, 1]


def test_functions_and_errors(pickled):
    for each in [*pickled["functions"], *map(type, pickled["errors"])]:
        assert each is getattr(bumpcheck, each.__name__)


@pytest.mark.parametrize("name", ["results.jsonl", "results.csv"])
def test_a_run_resumes(tmp_path, command, monkeypatch, name):
    monkeypatch.chdir(ROOT / "tests")
    output = shutil.copy(STORED / name, tmp_path)
    forms = "cif2", "off_mirror", "no_cell", "duplicate_atom", "own_image"
    files = [f"cif-forms/{form}.cif" for form in forms]
    text = command("screen", *files, "--contacts", "-o", output, "--resume", "-j1")[1]
    assert text.startswith("5 structures: 1 clean, 3 bumping, 1 error")
    assert "not diagnosed" in text
    assert (tmp_path / name).read_bytes().startswith((STORED / name).read_bytes())
    if name.endswith(".csv"):  # a table keeps its columns
        assert pandas.read_csv(output)["format_version"].tolist() == [1] * 5
        assert "--force" in text
    else:
        assert pandas.read_json(output, lines=True)["cause"].notna().tolist() == [False] * 4 + [
            True
        ]
