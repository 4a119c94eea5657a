"""`repair` says what it did, and every way into a repair takes the same options."""

import inspect
import json
import pickle

import numpy as np
import pytest
from ase import Atoms
from ase.build import molecule
from pymatgen.core import Structure
from support import EXAMPLES

import bumpcheck
from bumpcheck import RemoveBumpsTransformation, RepairReport, fix_file, remove_bumps, repair

TYPO = EXAMPLES / "anglesite_typo.cif"
TORN = Atoms("PtCO", [(0, 0.1, 0), (-0.6, 0, 0), (0.6, 0, 0)])


def test_the_atoms_of_an_action_are_those_that_moved():
    given = Structure.from_file(TYPO)
    report = repair(given, contacts=True, by_cause=True)
    [done] = report.actions
    moved = [k for k in range(len(given)) if given[k].distance(report.structure[k]) > 1e-6]
    assert (done.kind, list(done.atoms)) == ("move", moved)
    assert report.origin == tuple(range(len(given)))
    assert (report.bonds_broken, report.notes) == ((), ())


def test_an_atom_that_is_put_back_forms_its_bonds():
    atoms = molecule("C3H8")
    atoms.positions[0] += [0, 0, 9]
    formed = repair(atoms, contacts=True, by_cause=True).bonds_formed
    assert sorted("".join(sorted(bond.labels)) for bond in formed) == ["CC", "CC", "CH", "CH"]


def test_the_origin_skips_what_was_dropped():
    water = molecule("H2O")
    given = water[:1] + water
    report = repair(given, merge_duplicates=True)
    assert report.origin == (0, 2, 3)
    assert [(each.kind, each.atoms) for each in report.actions] == [("merge", (1,))]
    assert np.array_equal(report.structure.positions, given.positions[list(report.origin)])


def test_a_torn_bond_is_reported_and_warned_of():
    report = repair(TORN)
    [bond] = report.bonds_broken
    assert (bond.i, bond.j, bond.before) == (1, 2, pytest.approx(1.2))
    assert bond.after == pytest.approx(report.structure.get_distance(1, 2))
    with pytest.warns(UserWarning) as caught:  # noqa: PT030
        remove_bumps(TORN)
    assert [str(each.message) for each in caught] == list(report.notes)
    assert any("broken" in note for note in report.notes)


@pytest.mark.parametrize("given", [TORN, Structure.from_file(TYPO)], ids=["Atoms", "Structure"])
def test_a_report_can_be_stored(given):
    report = repair(given)
    assert RepairReport.from_dict(json.loads(json.dumps(report.as_dict()))) == report
    assert pickle.loads(pickle.dumps(report)) == report


def test_all_ways_in_take_every_option(tmp_path):
    options = {
        name: each.default
        for name, each in inspect.signature(repair).parameters.items()
        if each.kind == each.KEYWORD_ONLY
    }
    options |= {"contacts": True, "by_cause": True}
    given = Structure.from_file(TYPO)
    expected = repair(given, **options).structure
    assert remove_bumps(given, **options) == expected
    assert RemoveBumpsTransformation(**options).apply_transformation(given) == expected
    fix_file(TYPO, tmp_path / "out.cif", **options)
    written = Structure.from_file(tmp_path / "out.cif")
    assert written.distance_matrix == pytest.approx(expected.distance_matrix, abs=1e-3)


def test_an_unknown_option_is_named():
    with pytest.raises(TypeError, match="by_couse"):
        remove_bumps(TORN, by_couse=True)


def test_public_classes_show_their_source():
    classes = filter(inspect.isclass, (getattr(bumpcheck, name) for name in bumpcheck.__all__))
    for each in classes:
        assert f"class {each.__name__}" in inspect.getsource(each)
        assert str(each.__module__) == "bumpcheck"
