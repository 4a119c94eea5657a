"""Objects from our readers get the verdict of their files, wherever they have been since."""

import json
import pickle

import pytest
from disordered import toluene, trifluoromethyl
from faulty import AXIS, boxed, ring
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.core import Molecule, Structure
from support import CIF_FORMS, EXAMPLES, expected_forms

from bumpcheck import BumpAnalyzer, BumpPotential, read_structures, screen

STRICT = BumpPotential(contacts=True)
ANALYZER = BumpAnalyzer(STRICT)
OWN = {
    "negative": toluene(),
    "parts": trifluoromethyl(),
    "full parts": boxed(AXIS + ring(0, "", 1, "A", 1) + ring(40, "B", 1, "A", 2)),
    "one part": boxed([("O1", (0.3, 5, 5), 0.3, ".", 1), ("O2", (19.6, 5, 5), 0.3, ".", 1)]),
    "uncertain": boxed([("O1", (5, 5, 5), "0.66(2)"), ("O2", (5.6, 5, 5), "0.38(2)")]),
}
READABLE = [row["file"] for row in expected_forms() if "error" not in row["status"]]


def travels(structure):
    yield structure, 1
    yield json.loads(json.dumps(structure, cls=MontyEncoder), cls=MontyDecoder), 1
    yield pickle.loads(pickle.dumps(structure)), 1
    atoms = structure.to_ase_atoms()
    yield atoms, 1
    if isinstance(structure, Structure):
        yield structure * (2, 1, 1), 2
        yield atoms.repeat((1, 2, 1)), 2
        yield Structure.from_ase_atoms(atoms), 1


@pytest.mark.parametrize("name", [*OWN, *READABLE])
def test_the_verdict_is_that_of_the_file(tmp_path, name):
    path = CIF_FORMS / name
    if name in OWN:
        path = tmp_path / "own.cif"
        path.write_text(OWN[name])
    for structure, record in zip(read_structures(path), screen(path, STRICT, jobs=1), strict=True):
        assert "; ".join(structure.properties["notes"]) == record["message"]
        for copy, n_cells in travels(structure):
            assert len(ANALYZER.analyze(copy).bumps) == n_cells * record["n_bumps"]
            assert BumpAnalyzer().score(copy) == pytest.approx(BumpAnalyzer().analyze(copy).score)


def test_labels_occupancies_and_groups(tmp_path):
    (tmp_path / "a.cif").write_text(trifluoromethyl())
    [structure] = read_structures(tmp_path)
    assert [structure[-1].label, structure[-1].species["F"]] == ["F3B", 0.3]
    assert structure.site_properties["disorder_group"] == [0, 0, 1, 1, 1, 2, 2, 2]
    assert b"bumpcheck." not in pickle.dumps(structure)
    assert structure.as_dict()["@class"] == "Structure"


def test_it_is_lazy_and_names_what_it_cannot_read(tmp_path):
    (tmp_path / "a.xyz").write_text("1\n\nH 0 0 0\n1\n\nH 0 0 oops\n")
    structures = read_structures([tmp_path / "a.xyz", EXAMPLES / "anglesite.cif"])
    assert isinstance(next(structures), Molecule)
    with pytest.raises(ValueError, match=r"a.xyz \[1\]: .*oops"):
        next(structures)
