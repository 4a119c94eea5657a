import gzip
import json

import ase.io
import pytest
from fuzzing import fuzz, mutations
from hypothesis import given
from monty.serialization import loadfn
from pymatgen.core import Lattice, Molecule, Structure
from pymatgen.entries.computed_entries import ComputedStructureEntry
from pymatgen.symmetry.analyzer import SpacegroupAnalyzer
from rewriting import fixed, originals, survives
from support import FILE_FORMS

from bumpcheck import screen
from bumpcheck._bridges.reading import to_sites

CASE = FILE_FORMS / "pymatgen_json.json"
FLAGS = {"selective_dynamics": [[False] * 3, [True] * 3, [True] * 3], "magmom": [1, 0, 0]}
PLACES = [[0, 0, 0], [0.1, 0, 0], [0.5, 0.5, 0.5]]
BUMPING = Structure(Lattice.cubic(6), ["Mg", "O", "O"], PLACES, site_properties=FLAGS)
MIXED = Structure(Lattice.cubic(6), [{"Fe2+": 0.5, "Mn3+": 0.3}, "X", "O2-"], PLACES)
ENTRY = ComputedStructureEntry(BUMPING, -3.0, entry_id="mp-1").as_dict()


def test_the_case(read):
    record = read(gzip.compress(CASE.read_bytes()), "a.json.gz")
    assert (record["status"], record["distance"]) == ("bumping", pytest.approx(1))


def test_disorder_and_dummies(tmp_path):
    MIXED.to(str(tmp_path / "a.json"))
    sites = originals(tmp_path / "a.json")[0].sites
    expected = to_sites(Structure.from_sites(MIXED[::2]))
    assert [sites.species[kind] for kind in sites.kinds] == list(expected.species)
    assert sites.shares.tolist() == expected.shares.tolist()
    assert sites.notes == ("skipped 1 dummy site",)


def test_names_and_other_json(tmp_path):
    odd = MIXED.as_dict() | {"@module": "no.such.module", "@class": "Other"}
    stored = {"entries": [ENTRY], "set": {"x": odd, "bad": odd | {"lattice": 1}}}
    (tmp_path / "a.json").write_text(json.dumps(stored))
    (tmp_path / "settings.json").write_text('{"lattice": "fcc", "sites": ["a"], "1": {"a": 2}}')
    found = [(record["block"], record["status"]) for record in screen(tmp_path, jobs=1)]
    assert found == [("mp-1", "bumping"), ("set/x", "clean"), ("set/bad", "error")]


def test_a_structure_far_into_a_named_file(tmp_path, command):
    text = json.dumps({"about": "x" * 5000, "structure": BUMPING.as_dict()})
    assert fixed(command, tmp_path, "a.json", text)[0].read_text()[:5000] == text[:5000]


def test_fix_changes_only_coordinates(tmp_path, command):
    text = json.dumps([MIXED.as_dict(), ENTRY], indent=3)
    path, said = fixed(command, tmp_path, "a.json", text)
    lines = zip(text.split("\n"), path.read_text().split("\n"), strict=True)
    assert sum(old != new for old, new in lines) in range(3, 8)
    structure = ComputedStructureEntry.from_dict(json.loads(path.read_text())[1]).structure
    assert (structure[0], structure.get_distance(0, 1) > 1.3) == (BUMPING[0], True)
    assert "untrue: energy" in said
    assert json.loads(path.read_text())[1]["energy"] is None


def test_delete_and_relax_cell(tmp_path, command):
    path = fixed(command, tmp_path, "a.json", json.dumps(ENTRY), "--delete")[0]
    entry = ComputedStructureEntry.from_dict(json.loads(path.read_text()))
    assert entry.composition.formula == entry.structure.formula == "Mg1 O1"
    molecule = Molecule("OHHH", [(0, 0, 0), (1, 0, 0), (0, 1, 0), (0, 1.1, 0)])
    path = fixed(command, tmp_path, "b.json", molecule.to_json(), "--delete")[0]
    assert Molecule.from_dict(json.loads(path.read_text())).spin_multiplicity == 1
    tight = Structure(Lattice.cubic(1), ["Cu"], [[0.5, 0.5, 0.5]])
    path = fixed(command, tmp_path, "c.json", tight.to_json(), "--relax-cell")[0]
    assert json.loads(path.read_text())["lattice"]["a"] == pytest.approx(
        Structure.from_file(path).lattice.a
    )


def test_a_symmetrized_structure_opens_after_a_deletion(tmp_path, command):
    text = SpacegroupAnalyzer(BUMPING).get_symmetrized_structure().to_json()
    path = fixed(command, tmp_path, "a.json", text, "--delete")[0]
    assert len(loadfn(path)) == len(loadfn(path).wyckoff_letters) == 2
    orbits = json.loads(path.read_text())["equivalent_positions"]  # older pymatgen misreads its own
    assert len(set(orbits["data"] if isinstance(orbits, dict) else orbits)) == 2


def test_another_format_becomes_the_json_of_ase(tmp_path, command):
    assert command("fix", CASE, "-o", tmp_path / "a.cif")[0] == 0
    assert command("fix", tmp_path / "a.cif", "-o", tmp_path / "b.json")[0] == 0
    assert ase.io.read(tmp_path / "b.json").get_chemical_formula() == "Mg4O4"


@fuzz
@given(mutations([json.dumps(ENTRY, indent=0), json.dumps([MIXED.as_dict()], indent=0)]))
def test_fuzz(text):
    survives("pymatgen", text)


def test_loose_sites_beside_a_structure_are_no_structure(read):
    salt = Structure(Lattice.cubic(4), ["Cs", "Cl"], [(0, 0, 0), (0.5, 0.5, 0.5)])
    bond = {"length": 3.46, "sites": [site.as_dict() for site in salt]}
    assert (
        read(json.dumps({"structure": salt.as_dict(), "bonds": [bond]}), "a.json")["n_atoms"] == 2
    )
