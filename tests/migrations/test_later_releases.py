"""What releases 0.3.0 and 0.4.0 could store, and the earlier ones could not."""

import json
import pickle
import shutil

import numpy as np
import pytest
from monty.json import MontyDecoder, MontyEncoder
from support import ROOT

from bumpcheck import BumpPotential, pack

STORED = ROOT / "tests" / "stored-v1"
FILES = [f"cif-forms/{form}.cif" for form in ("cif2", "off_mirror", "no_cell", "duplicate_atom")]


@pytest.fixture(params=["release-01766af", "release-0.4.0"])
def folder(request):
    return STORED / request.param


def unpickled(folder):
    return pickle.loads((folder / "objects.pickle").read_bytes())


def without_versions(text):
    return json.loads(text, object_hook=lambda d: {k: v for k, v in d.items() if k != "@version"})


def test_json_and_pickles_hold_the_same_objects(folder):
    text, pickled = (folder / "objects.json").read_text(), unpickled(folder)
    for name, decoded in json.loads(text, cls=MontyDecoder).items():
        for each in decoded, pickled[name]:
            found, stored = (
                without_versions(json.dumps(each, cls=MontyEncoder)),
                without_versions(text)[name],
            )
            if name == "repair":  # pymatgen spells a Structure differently between its versions
                assert len(each.structure) == len(stored.pop("structure")["sites"])
                del found["structure"]
            assert found == stored


def test_calculators_faults_and_regions(folder):
    pickled = unpickled(folder)
    for atoms, forces in pickled["atoms"]:
        np.testing.assert_allclose(atoms.get_forces(), forces, atol=1e-6)
        atoms.translate([0.1, 0, 0])
        np.testing.assert_allclose(atoms.get_forces(), forces, atol=1e-6)
    [fault] = pickled["faults"]
    assert (fault.cause, fault.labels) == ("misplaced-atom", ("O1",))
    box = pack([(atoms[:1], 5, pickled["region"])], cell=[8, 8, 8], seed=0)
    assert np.linalg.norm(box.positions, axis=1).min() > 2


@pytest.mark.parametrize("name", ["results.jsonl", "results.csv"])
def test_screening_resumes(folder, tmp_path, command, monkeypatch, name):
    monkeypatch.chdir(ROOT / "tests")
    output, flags = shutil.copy(folder / name, tmp_path), ["--contacts", "--resume", "-j1"]
    flags += ["--audit"] * (folder.name == "release-0.4.0")
    text = command("screen", *FILES, "cif-forms/own_image.cif", "-o", output, *flags)[1]
    assert text.startswith("5 structures: 1 clean, 3 bumping, 1 error")
    assert (tmp_path / name).read_bytes().startswith((folder / name).read_bytes())


def test_the_rest_of_0_4_0(tmp_path, command, monkeypatch):
    folder = STORED / "release-0.4.0"
    pickled = unpickled(folder)
    assert BumpPotential.from_file(folder / "potential.toml") == pickled["one_limit"]
    assert pickled["batch"].n_bumps.tolist() == [1]
    assert pickled["changes"].broken[0].labels[0] == "S1"
    assert "missing-hydrogen" in {finding.kind for finding in pickled["findings"]}

    monkeypatch.chdir(ROOT / "tests")
    output = shutil.copytree(folder / "fixed", tmp_path / "fixed")
    flags = "--merge-duplicates", "--to", "extxyz", "--resume", "-j1"
    assert command("fix", *FILES, "-o", output, *flags)[1].startswith("4 structures")
    assert (output / "records.jsonl").read_bytes() == (folder / "fixed/records.jsonl").read_bytes()
