"""Each result is judged by plain distances, with none of bumpcheck's bonds."""

import json
import pickle
import warnings
from collections import Counter

import ase.io
import numpy as np
import pytest
from ase.build import molecule
from ase.constraints import FixAtoms
from disordered import garnet, ice, rock_salt, toluene, trifluoromethyl
from faulty import AXIS, boxed, ring
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.core import IStructure, Molecule, Structure
from pymatgen.core.surface import SlabGenerator
from support import cif

from bumpcheck import (
    BumpAnalyzer,
    BumpPotential,
    RemoveDisorderTransformation,
    UnresolvedBumpsError,
    fix_file,
    read_structures,
    remove_disorder,
)

pytestmark = pytest.mark.filterwarnings("error:the (formula|chosen)")
analyze = BumpAnalyzer(BumpPotential(contacts=True)).analyze


@pytest.fixture
def crystal(tmp_path):
    def of(text):
        (tmp_path / "in.cif").write_text(text)
        [structure] = read_structures(tmp_path / "in.cif")
        return structure

    return of


def counts(structure):
    return dict(Counter(site.specie.symbol for site in structure))


def n_within(structure, centre, other, reach):
    symbols, near = np.array([site.specie.symbol for site in structure]), structure.distance_matrix
    return (
        ((near > 0) & (near < reach))[symbols == centre][:, symbols == other].sum(axis=1).tolist()
    )


@pytest.mark.parametrize("with_groups", [True, False])
@pytest.mark.parametrize(("major", "suffix"), [(0.7, "A"), (0.3, "B"), (0.5, "A")])
def test_the_major_part_stays_whole_and_in_place(crystal, with_groups, major, suffix):
    given = crystal(trifluoromethyl(major, with_groups))
    stored = given.as_dict()
    ordered = remove_disorder(given)
    assert ordered.labels == ["C1", "Cl1", *(f"F{n}{suffix}" for n in "123")]
    assert ordered.is_ordered
    assert not ordered.site_properties
    places = dict(zip(given.labels, given.cart_coords.tolist(), strict=True))
    assert ordered.cart_coords.tolist() == [places[label] for label in ordered.labels]
    assert given.as_dict() == stored


@pytest.mark.parametrize("with_groups", [True, False])
def test_parts_are_drawn_by_their_occupancies(crystal, with_groups):
    sample = remove_disorder(
        crystal(trifluoromethyl(0.7, with_groups)), supercell=(10, 10, 6), seed=1
    )
    labels = Counter(sample.labels)
    assert labels["F1A"] == labels["F2A"] == labels["F3A"] == 600 - labels["F1B"]
    assert labels["F1A"] / 600 == pytest.approx(0.7, abs=0.06)


@pytest.mark.parametrize("source", ["negative part", "no group", "pymatgen", "ASE"])
def test_toluene_across_an_inversion_centre(crystal, tmp_path, source):
    given = crystal(toluene(-1 if source == "negative part" else "."))
    if source in ("pymatgen", "ASE"):
        given = (ase.io.read if source == "ASE" else Structure.from_file)(tmp_path / "in.cif")
    ends = set()
    for seed in [None, *range(8)]:
        ordered = remove_disorder(given, seed=seed)
        assert type(ordered) is type(given)
        ordered = Structure.from_ase_atoms(ordered) if source == "ASE" else ordered
        assert counts(ordered) == {"C": 7, "H": 8}
        assert sorted(n_within(ordered, "C", "C", 1.6)) == [1, 2, 2, 2, 2, 2, 3]
        assert n_within(ordered, "H", "C", 1.1) == [1] * 8
        ends.add(round(((ordered.frac_coords[:, 0] + 0.5) % 1).sum(), 2))
    assert len(ends) == 2


@pytest.mark.parametrize("seed", [None, 0, 1])
def test_ice_obeys_the_ice_rules(seed):
    ordered = remove_disorder(ice(), supercell=(3, 3, 2), seed=seed)
    assert n_within(ordered, "O", "H", 1.2) == [2] * 72
    assert n_within(ordered, "O", "H", 2.0) == [4] * 72


def test_each_site_of_ice_is_filled_half_of_the_time():
    places = Counter(
        tuple(site.frac_coords.round(3))
        for seed in range(60)
        for site in remove_disorder(ice(), seed=seed)
        if site.specie.symbol == "H"
    )
    assert len(places) == 16
    assert all(15 <= count <= 45 for count in places.values())


@pytest.mark.parametrize("seed", [None, 0, 1])
def test_the_split_lithium_sites_of_a_garnet(seed):
    ordered = remove_disorder(garnet(), seed=seed)
    assert counts(ordered) == {"Li": 56, "La": 24, "Zr": 16, "O": 96}
    assert not any(n_within(ordered, "Li", "Li", 1.9))


def test_a_mixed_oxide_keeps_its_counts_and_frequencies():
    given, filled = rock_salt({"Li+": 0.5, "Ni2+": 0.25, "Mn4+": 0.25}), Counter()
    for seed in range(100):
        ordered = remove_disorder(given, seed=seed)
        assert (counts(ordered), ordered.charge) == ({"Li": 2, "Ni": 1, "Mn": 1, "O": 4}, 0)
        filled[ordered[0].specie.symbol] += 1
    assert [filled[name] / 100 for name in ("Li", "Ni", "Mn")] == pytest.approx(
        [0.5, 0.25, 0.25], abs=0.13
    )


def test_the_charge_is_balanced_before_the_counts_are_rounded():
    given = rock_salt({"Fe2+": 0.76, "Fe3+": 0.16})  # 24.32 and 5.12 in 32 sites
    with pytest.warns(UserWarning, match="the formula is off"):
        assert remove_disorder(given, supercell=2).charge == 0


def test_a_cell_that_is_too_small_names_the_supercell_that_would_do():
    given = rock_salt({"Mg2+": 2 / 3, "Ni2+": 1 / 3})
    with pytest.warns(UserWarning, match=r"\+0.33 Mg, -0.33 Ni.*a 1×1×3 supercell would do"):
        assert counts(remove_disorder(given)) == {"Mg": 3, "Ni": 1, "O": 4}
    assert counts(remove_disorder(given, supercell=(1, 1, 3))) == {"Mg": 8, "Ni": 4, "O": 12}


def test_a_molecule_that_overlaps_its_own_image_is_never_cut(crystal):
    chain = [f"C{n} C {n * 1.3 / 5:.4f} {0.1 * (n % 2)} 0 0.5" for n in range(5)]
    text = cif(
        ["Xe1 Xe 0 0.5 0.5 1", *chain],
        cell="5 8 8 90 90 90",
        columns="label type_symbol xyz occupancy",
    )
    with pytest.warns(UserWarning, match="2×1×1 supercell would do"):
        assert counts(remove_disorder(crystal(text))) == {"Xe": 1}
    assert counts(remove_disorder(crystal(text), supercell=(2, 1, 1))) == {"Xe": 2, "C": 5}


@pytest.mark.parametrize("degrees", [20, 40, 65, 90])
@pytest.mark.parametrize("occupancy", [1, 0.75, 0.5])
def test_of_a_ring_in_two_orientations_one_stays_whole(crystal, degrees, occupancy):
    given = crystal(boxed(AXIS + ring(0, "", occupancy) + ring(degrees, "B", occupancy)))
    for structure in given, Structure(given.lattice, given.species_and_occu, given.frac_coords):
        with warnings.catch_warnings(record=True) as said:
            warnings.simplefilter("always")
            ordered = remove_disorder(structure)
        assert ["no room" in str(each.message) for each in said] == [True] * (occupancy == 0.75)
        assert counts(ordered) == {"C": 6, "Cl": 2, "H": 4}
        assert np.linalg.svd(ordered.cart_coords - 10)[1][2] < 0.01  # it is flat


def test_chosen_atoms_that_still_bump_are_moved_and_that_is_said(crystal):
    given = crystal(boxed([*AXIS, *ring(), ("Ar1", (10, 10, 11.5), 0.9)]))
    with pytest.warns(UserWarning, match="the (chosen atoms still bumped|formula)"):
        ordered = remove_disorder(given)
    assert analyze(ordered).is_clean
    assert "moved apart" in ordered.properties["notes"][-1]


def test_what_has_no_answer_names_its_atoms(crystal):
    rows = [("C1", (10, 10, 10)), ("Cl1", (11.75, 10, 10), 0.5), ("Cl2", (11.7, 10.4, 10), 0.5)]
    with pytest.raises(UnresolvedBumpsError, match="leaves C1 its bonds: Cl1, Cl2"):
        remove_disorder(crystal(boxed([*rows, ("Cs1", (12.6, 10.2, 10))])))


def test_other_kinds_come_back_as_they_were():
    immutable = IStructure.from_sites(rock_salt({"Mg2+": 0.5, "Ni2+": 0.5}))
    assert type(remove_disorder(immutable, supercell=2)) is IStructure
    split = Molecule(
        ["C", {"O": 0.6}, {"O": 0.4}],
        [(0, 0, 0), (1.13, 0, 0), (1, 0.5, 0)],
        charge_spin_check=False,
    )
    assert remove_disorder(split).cart_coords[:, 0].tolist() == [0, 1.13]
    water = molecule("H2O", cell=[5, 5, 5], pbc=True, constraint=FixAtoms([0]))
    assert remove_disorder(water) == water
    assert remove_disorder(water, supercell=(2, 1, 1)).constraints[0].index.tolist() == [0, 3]


@pytest.mark.parametrize(
    "options",
    [{"supercell": (2, 2)}, {"supercell": 0}, {"supercell": 10**6}, {"seed": -1}, {"seed": 1.5}],
)
def test_bad_arguments(options):
    with pytest.raises(ValueError, match=r"supercell|seed|atoms"):
        remove_disorder(ice(), **options)


def test_the_transformation_is_stored_and_repeats_its_draw():
    transformation = RemoveDisorderTransformation(supercell=(2, 1, 1), seed=3)
    copy = json.loads(json.dumps(transformation, cls=MontyEncoder), cls=MontyDecoder)
    assert copy == transformation == pickle.loads(pickle.dumps(transformation))
    assert copy.apply_transformation(ice()) == remove_disorder(ice(), supercell=(2, 1, 1), seed=3)


@pytest.mark.parametrize(
    "name", ["POSCAR", "out.cif", "out.extxyz", "out.res", "out.pdb", "out.traj", "out.data"]
)
@pytest.mark.parametrize("flags", [[], ["--supercell", "2x1x1", "--seed", "1"]])
def test_files(tmp_path, command, name, flags):
    (tmp_path / "in.cif").write_text(toluene())
    status, said = command(
        "fix", tmp_path / "in.cif", "--contacts", "--order", *flags, "-o", tmp_path / name
    )
    assert status == 0, said
    [written] = read_structures(tmp_path / name)
    assert counts(written) == {"C": 7 * (1 + bool(flags)), "H": 8 * (1 + bool(flags))}
    assert analyze(written).is_clean


def test_a_file_keeps_a_symmetry_that_the_choice_leaves(tmp_path):
    text = trifluoromethyl().replace(
        "loop_", "loop_\n_symmetry_equiv_pos_as_xyz\nx,y,z\n-x+1/2,-y,z\nloop_"
    )
    (tmp_path / "in.cif").write_text(text)
    [done] = fix_file(tmp_path / "in.cif", tmp_path / "out.cif", order=True)
    assert (done["n_dropped"], done["n_moved"]) == (6, 0)
    assert (tmp_path / "out.cif").read_text().count("F1A") == 1
    with pytest.raises(ValueError, match="order"):
        fix_file(tmp_path / "in.cif", tmp_path / "other.cif", seed=1)


def test_a_stated_charge_is_that_of_each_cell():
    given = Structure(np.eye(3) * 5, [{"Na": 0.5, "K": 0.5}] * 2, [[0] * 3, [0.5] * 3], charge=1)
    assert remove_disorder(given, supercell=(3, 1, 1)).charge == 3


def test_a_slab_is_repeated_and_stays_a_slab():
    bulk = rock_salt({"Mg2+": 0.5, "Ni2+": 0.5})
    slab = SlabGenerator(bulk, (1, 0, 0), 4, 10, primitive=False).get_slab()
    ordered = remove_disorder(slab, supercell=(2, 2, 1), seed=0)
    assert (ordered.miller_index, len(ordered)) == ((1, 0, 0), 4 * len(slab))
    assert ordered.surface_area == pytest.approx(4 * slab.surface_area)
    assert analyze(ordered).is_clean
