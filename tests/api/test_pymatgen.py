"""Bonding, the filter and the transformation, and storing every object."""

import json
import pickle

import numpy as np
import pytest
from ase.build import molecule
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.alchemy.materials import TransformedStructure
from pymatgen.analysis.bond_valence import calculate_bv_sum, calculate_bv_sum_unordered
from pymatgen.analysis.graphs import MoleculeGraph, StructureGraph
from pymatgen.core import Lattice, Molecule, Structure
from support import EXAMPLES, PAPER, ROOT, random_pbso4

from bumpcheck import BumpAnalyzer, BumpFilter, BumpNN, RemoveBumpsTransformation, bond_valence_sums

cubic, hexagonal = Lattice.cubic, Lattice.hexagonal
# The space group, the cell, and for each element its position and textbook coordination.
CRYSTALS = {
    "halite": (225, cubic(5.64), {"Na": ((0, 0, 0), 6), "Cl": ((0.5, 0.5, 0.5), 6)}),
    "CsCl": (221, cubic(4.123), {"Cs": ((0, 0, 0), 8), "Cl": ((0.5, 0.5, 0.5), 8)}),
    "diamond": (227, cubic(3.567), {"C": ((0, 0, 0), 4)}),
    "rutile": (
        136,
        Lattice.tetragonal(4.594, 2.959),
        {"Ti": ((0, 0, 0), 6), "O": ((0.305, 0.305, 0), 3)},
    ),
    "quartz": (
        154,
        hexagonal(4.916, 5.405),
        {"Si": ((0.47, 0, 2 / 3), 4), "O": ((0.414, 0.267, 0.786), 2)},
    ),
    "spinel": (
        227,
        cubic(8.083),
        {"Mg": ((0, 0, 0), 4), "Al": ((0.625,) * 3, 6), "O": ((0.387,) * 3, 4)},
    ),
    "copper": (225, cubic(3.615), {"Cu": ((0, 0, 0), 12)}),
    "iron": (229, cubic(2.866), {"Fe": ((0, 0, 0), 8)}),
    "zinc": (194, hexagonal(2.665, 4.947), {"Zn": ((1 / 3, 2 / 3, 0.25), 12)}),
    "fluorite": (225, cubic(5.463), {"Ca": ((0, 0, 0), 8), "F": ((0.25,) * 3, 4)}),
    "SrTiO3": (
        221,
        cubic(3.905),
        {"Sr": ((0, 0, 0), 12), "Ti": ((0.5,) * 3, 6), "O": ((0.5, 0.5, 0), 6)},
    ),
    "calcite": (
        167,
        hexagonal(4.99, 17.06),
        {"Ca": ((0, 0, 0), 6), "C": ((0, 0, 0.25), 3), "O": ((0.257, 0, 0.25), 3)},
    ),
    "brucite": (
        164,
        hexagonal(3.148, 4.779),
        {"Mg": ((0, 0, 0), 6), "O": ((1 / 3, 2 / 3, 0.22), 4), "H": ((1 / 3, 2 / 3, 0.42), 1)},
    ),
}


def crystal(name):
    group, lattice, sites = CRYSTALS[name]
    return Structure.from_spacegroup(
        group, lattice, list(sites), [place for place, _ in sites.values()]
    )


@pytest.mark.kernels
@pytest.mark.parametrize("name", CRYSTALS)
def test_textbook_coordination(name):
    for structure in crystal(name), crystal(name).get_primitive_structure():
        graph = StructureGraph.from_local_env_strategy(structure, BumpNN())
        expected = [CRYSTALS[name][2][site.specie.symbol][1] for site in structure]
        assert [len(graph.get_connected_sites(n)) for n in range(len(structure))] == expected
        assert BumpNN().get_cn(structure, len(structure) - 1) == expected[-1]


def test_benzene():
    benzene = Molecule.from_ase_atoms(molecule("C6H6"))
    graph = MoleculeGraph.from_local_env_strategy(benzene, BumpNN())
    assert [graph.get_coordination_of_site(n) for n in range(12)] == [3] * 6 + [1] * 6


def test_neighbours_are_where_their_images_say():
    structure = crystal("quartz")
    structure.translate_sites([0, 4], [3, -2, 1], to_unit_cell=False)
    for site, neighbours in zip(structure, BumpNN().get_all_nn_info(structure), strict=True):
        for near in neighbours:
            distance = site.distance(structure[near["site_index"]], near["image"])
            assert (
                distance == pytest.approx(near["site"].nn_distance) == pytest.approx(1.61, abs=0.02)
            )
            assert np.linalg.norm(near["site"].coords - site.coords) == pytest.approx(distance)


@pytest.mark.parametrize("name", ["halite", "spinel", "calcite", "brucite", "copper"])
def test_valence_sums_equal_pymatgens(name):
    structure = crystal(name)
    bonded = [calculate_bv_sum(s, BumpNN().get_nn(structure, n)) for n, s in enumerate(structure)]
    within = [calculate_bv_sum(s, structure.get_neighbors(s, 4), 1.015) for s in structure]
    np.testing.assert_allclose(bond_valence_sums(structure), bonded)
    np.testing.assert_allclose(bond_valence_sums(structure.to_ase_atoms()), bonded)
    np.testing.assert_allclose(bond_valence_sums(structure, cutoff=4, distance_scale=1.015), within)


def test_valence_sums_on_shared_sites():
    structure = crystal("halite").replace_species({"Cl": {"Cl": 0.6, "Br": 0.3}})
    expected = [calculate_bv_sum_unordered(s, structure.get_neighbors(s, 3)) for s in structure]
    np.testing.assert_allclose(bond_valence_sums(structure), expected)


def test_filter_and_transformation_leave_a_history_that_loads():
    squeezed = crystal("halite").scale_lattice(64)
    step = RemoveBumpsTransformation(relax_cell=True, keep_symmetry=True)
    transformed = TransformedStructure(squeezed, [step])
    assert [BumpFilter().test(s) for s in (squeezed, transformed.final_structure)] == [False, True]
    assert RemoveBumpsTransformation.from_dict(transformed.history[-1]) == step


OBJECTS = [
    PAPER,
    BumpAnalyzer(PAPER, method="sap", threads=1, merge_duplicates=True),
    BumpAnalyzer(PAPER).analyze(random_pbso4(0)[:6]),
    BumpFilter(PAPER, max_score=0.1),
    RemoveBumpsTransformation(PAPER, keep_symmetry=True),
    BumpNN(1.1),
]


@pytest.mark.parametrize("original", OBJECTS, ids=lambda value: type(value).__name__)
def test_objects_survive_dicts_json_and_pickle(original):
    for copy in (
        type(original).from_dict(original.as_dict()),
        json.loads(json.dumps(original, cls=MontyEncoder), cls=MontyDecoder),
        pickle.loads(pickle.dumps(original)),
    ):
        assert (type(copy), copy.as_dict()) == (type(original), original.as_dict())


def test_objects_stored_in_format_1_still_open():
    text = (ROOT / "tests" / "stored-v1" / "objects.json").read_text()
    loaded = json.loads(text, cls=MontyDecoder)
    assert [type(each) for each in loaded] == [type(each) for each in OBJECTS]
    assert [each.as_dict() for each in loaded] == json.loads(text)
    assert str(loaded[2]) == str(OBJECTS[2])


def test_a_report_draws_and_escapes_its_labels():
    pair = Molecule("CC", [(0, 0, 0), (0.5, 0, 0)], labels=["<b>", "C2"])
    report = BumpAnalyzer().analyze(pair)
    assert "&lt;b&gt;" in report._repr_html_()
    assert [text.get_text() for text in report.plot().texts] == ["<b>–C2  0.50 Å"]
    assert (
        BumpAnalyzer().analyze(random_pbso4(0)[:0]).plot().get_title() == "no bumps among 0 atoms"
    )


def test_the_picture_has_bonds_and_labels_beside_their_bumps():
    ax = BumpAnalyzer().analyze(Structure.from_file(EXAMPLES / "anglesite_typo.cif")).plot()
    ax.figure.canvas.draw()
    labels = [text for text in ax.texts if "Å" in text.get_text()]
    assert len(labels) == 4
    assert max(np.hypot(*label.xyann) for label in labels) < 80  # points
    boxes = [label.get_bbox_patch().get_window_extent() for label in labels]
    assert [box.count_overlaps(boxes) for box in boxes] == [1] * 4
    water = BumpAnalyzer().analyze(molecule("H2O")).plot()
    sticks = [s for c in water.collections if hasattr(c, "get_segments") for s in c.get_segments()]
    assert len(sticks) == 4  # each bond from both ends
