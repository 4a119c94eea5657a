"""Ordering keeps the compound. pymatgen's Ewald sum and plain counting are the judges."""

import json
import pickle
from collections import Counter
from itertools import combinations

import numpy as np
import pytest
from disordered import rock_salt
from faulty import boxed, ring
from monty.json import MontyDecoder, MontyEncoder
from pymatgen.alchemy.materials import TransformedStructure
from pymatgen.analysis.ewald import EwaldSummation
from pymatgen.analysis.structure_matcher import StructureMatcher
from pymatgen.core import Lattice, Structure

from bumpcheck import RemoveDisorderTransformation, read_structures, remove_disorder

pytestmark = pytest.mark.filterwarnings("ignore:the formula is off")
STATES = {"Li": 1, "La": 3, "Ti": 4, "Ce": 4, "Gd": 3, "O": -2}


def amounts(structure):
    return structure.composition.element_composition.get_el_amt_dict()


def charge(structure):
    return sum(STATES[name] * n for name, n in amounts(structure).items())


def fluorite(cations, oxygen):
    places = [(0, 0, 0), (0.25, 0.25, 0.25)]
    return Structure.from_spacegroup(225, Lattice.cubic(5.42), [cations, {"O": oxygen}], places)


def titanate(**on_a):
    places = [(0, 0, 0), (0.5, 0.5, 0.5), (0.5, 0.5, 0)]
    return Structure.from_spacegroup(221, Lattice.cubic(3.87), [on_a, "Ti", "O"], places)


def lithium_garnet():
    sites = {
        "La": ("La", (0.125, 0, 0.25)),
        "Ta": ("Ta", (0, 0, 0)),
        "O": ("O", (0.283, 0.105, 0.2)),
        "major": ({"Li": 0.84}, (0.25, 0.875, 0)),
        "centre": ({"Li": 0.11}, (0.125, 0.68, 0.57)),
        "shifted": ({"Li": 0.15}, (0.095, 0.682, 0.578)),
    }
    species, places = zip(*sites.values(), strict=True)
    return Structure.from_spacegroup(230, Lattice.cubic(12.8), species, places, labels=list(sites))


@pytest.mark.filterwarnings("ignore:the cell has a charge")
@pytest.mark.parametrize("seed", [None, 1])
@pytest.mark.parametrize(
    ("host", "dopant", "share"), [("Ge", "Ti", 0.25), ("Si", "Al", 0.125), ("Ge", "Sn", 0.0625)]
)
def test_a_dopant_on_the_site_of_a_non_metal_stays(host, dopant, share, seed):
    species, places = [{host: 1 - share, dopant: share}, "O"], [(0, 0, 0), (0.306, 0.306, 0)]
    rutile = Structure.from_spacegroup(136, Lattice.tetragonal(4.4, 2.86), species, places)
    ordered = remove_disorder(rutile, supercell=2, seed=seed)
    assert amounts(ordered) == {host: 16 * (1 - share), dopant: 16 * share, "O": 32}


def test_a_rare_dopant_is_kept_or_its_loss_is_said():
    given = rock_salt({"Mg2+": 0.996, "Ni2+": 0.004})
    with pytest.warns(UserWarning, match="no Ni is left"):
        remove_disorder(given)
    assert amounts(remove_disorder(given, supercell=3))["Ni"] == 1
    assert amounts(remove_disorder(given, supercell="auto"))["Ni"] == 1


@pytest.mark.parametrize("seed", [None, 1])
def test_the_charge_is_balanced_without_oxidation_states(seed):
    ceria = fluorite({"Ce": 0.8, "Gd": 0.2}, 0.95)
    ordered = remove_disorder(ceria, supercell=(2, 2, 1), seed=seed)
    assert (charge(ordered), set(amounts(ordered))) == (0, {"Ce", "Gd", "O"})


def test_a_charge_that_cannot_be_mended_is_said():
    with pytest.warns(UserWarning, match=r"a charge of -4, with La3\+, Ti4\+, O2-"):
        assert charge(remove_disorder(titanate(La=0.5), supercell=2)) == -4


@pytest.mark.filterwarnings("error")
def test_a_metal_of_mixed_valence_needs_no_balance():
    given = rock_salt({"Li": 0.25, "Co": 0.5}).remove_oxidation_states()
    ordered = remove_disorder(given)
    assert amounts(ordered) == {"Li": 1, "Co": 2, "O": 4}
    assert "mixed valence" in ordered.properties["notes"][-1]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize(
    "given", [titanate(Li=0.33, La=0.557), fluorite({"Ce": 0.9, "Gd": 0.1}, 0.975)]
)
def test_an_automatic_supercell_has_the_formula_and_no_charge(given):
    ordered = remove_disorder(given, supercell="auto")
    n_cells, edges = round(ordered.volume / given.volume), ordered.lattice.abc
    errors = [abs(amounts(ordered)[name] - n_cells * n) for name, n in amounts(given).items()]
    assert max(errors) <= 0.005 * len(ordered) <= 1
    assert charge(ordered) == 0
    assert max(edges) <= 2.5 * min(edges)


def test_an_automatic_supercell_is_the_smallest_and_keeps_its_limit():
    assert len(remove_disorder(rock_salt({"Mg2+": 0.75, "Ni2+": 0.25}), supercell="auto")) == 8
    with pytest.warns(UserWarning, match="no better supercell of up to 20 atoms"):
        small = remove_disorder(
            titanate(Li=0.33, La=0.557), supercell="auto", max_supercell_atoms=20
        )
    assert len(small) <= 20
    with pytest.raises(ValueError, match="auto"):
        remove_disorder(titanate(La=0.5), supercell=2, max_supercell_atoms=20)


def test_a_batch_run_names_each_supercell(tmp_path, command):
    (folder := tmp_path / "in").mkdir()
    rock_salt({"Mg2+": 0.875, "Ni2+": 0.125}).to(folder / "a.cif")
    rock_salt({"Mg2+": 0.75, "Ni2+": 0.25}).to(folder / "b.cif")
    flags = "--order", "--supercell", "auto", "--max-supercell-atoms", "100", "-j", "1"
    assert command("fix", folder, "-o", f"{tmp_path}/out/", *flags)[0] == 0
    lines = (tmp_path / "out" / "records.jsonl").read_text().splitlines()
    first, second = (json.loads(line)["message"] for line in lines)
    assert "1×1×2" in first
    assert "1×1×1" in second


def test_a_sample_follows_the_occupancies_site_by_site():
    given = lithium_garnet()
    filled = Counter(remove_disorder(given, supercell=(2, 2, 1), seed=1).labels)
    for label, share in ("major", 0.84), ("centre", 0.11), ("shifted", 0.15):
        assert filled[label] / (4 * given.labels.count(label)) == pytest.approx(share, abs=0.05)


def test_like_charges_keep_apart():
    ordered = remove_disorder(lithium_garnet())
    lithium = ordered.indices_from_symbol("Li")
    assert len(lithium) == 40
    assert np.sort(ordered.distance_matrix[np.ix_(lithium, lithium)])[:, 1].min() > 2.3


@pytest.mark.kernels
def test_the_ranked_list_has_the_lowest_orderings_of_a_brute_force():
    given = rock_salt({"Li+": 0.5, "Fe3+": 0.5}) * (2, 1, 1)
    cations, energies = [k for k, site in enumerate(given) if not site.is_ordered], set()
    for chosen in combinations(cations, 4):
        ordered = given.copy()
        for atom in cations:
            ordered[atom] = "Li+" if atom in chosen else "Fe3+"
        energies.add(round(EwaldSummation(ordered).total_energy, 2))
    found = RemoveDisorderTransformation().apply_transformation(given, return_ranked_list=4)
    assert [each["energy"] for each in found] == pytest.approx(sorted(energies)[:4], abs=0.02)
    for each in found:
        assert each["energy"] == pytest.approx(
            EwaldSummation(each["structure"]).total_energy, abs=0.01
        )
        assert each["energy_above_minimum"] == pytest.approx(
            (each["energy"] - found[0]["energy"]) / 16
        )


def test_the_energy_of_a_charged_and_skewed_cell_is_pymatgens():
    given = (
        titanate(La=0.5).add_oxidation_state_by_element(STATES)
        * [[2, 1, 0], [0, 1, 1], [1, 0, 2]]
        * (2, 1, 1)
    )
    with pytest.warns(UserWarning, match="charge"):
        [found] = RemoveDisorderTransformation().apply_transformation(
            given, return_ranked_list=True
        )
    assert found["energy"] == pytest.approx(
        EwaldSummation(found["structure"]).total_energy, abs=0.02
    )


def test_the_orderings_of_an_alloy_are_distinct_and_serve_a_transmuter():
    alloy = Structure.from_spacegroup(225, Lattice.cubic(3.85), [{"Cu": 0.5, "Au": 0.5}], [[0] * 3])
    transformation = RemoveDisorderTransformation(supercell=(2, 2, 1), seed=1)
    found = [each["structure"] for each in transformation.apply_transformation(alloy, 3)]
    assert len(StructureMatcher().group_structures(found)) == 3
    history = TransformedStructure(alloy)
    assert len(history.append_transformation(transformation, return_alternatives=3)) == 2
    assert len(RemoveDisorderTransformation().apply_transformation(alloy, 3)) == 1


def test_the_automatic_transformation_is_stored():
    given = RemoveDisorderTransformation(supercell="auto", max_supercell_atoms=90)
    copy = json.loads(json.dumps(given, cls=MontyEncoder), cls=MontyDecoder)
    assert copy == given == pickle.loads(pickle.dumps(given))
    assert copy.max_supercell_atoms == 90


@pytest.mark.parametrize("assembly", ["A", "."])
@pytest.mark.parametrize("seed", [None, 1])
def test_the_groups_of_a_flipped_molecule_are_never_mixed(tmp_path, assembly, seed):
    rows = [("C1", (8.61, 10, 10)), ("C6", (11.39, 10, 10)), *ring()]
    for name, reach, groups in ("Cl", 3.13, (1, 2)), ("Br", 3.29, (2, 1)):
        for side, group in zip((-1, 1), groups, strict=True):
            rows.append((f"{name}{group}", (10 + side * reach, 10, 10), 0.5, assembly, group))
    (tmp_path / "in.cif").write_text(boxed(rows))
    ordered = remove_disorder(
        next(read_structures(tmp_path / "in.cif")), supercell=(2, 2, 3), seed=seed
    )
    ends = Counter(
        (*site.coords // 20, site.specie.symbol) for site in ordered if site.specie.Z > 6
    )
    assert list(ends.values()) == [1] * 24


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize("seed", range(20))
def test_any_occupancies_are_rounded_to_a_near_formula(seed):
    rng = np.random.default_rng(seed)
    shares = rng.dirichlet([1, 1, 1]).round(3)
    given = fluorite({"Ce": shares[0], "Gd": shares[1]}, rng.choice([1, 0.9]))
    given.append({"Li": shares[2]}, (0.5, 0.5, 0.5))
    got = amounts(remove_disorder(given, supercell=2, seed=seed))
    assert max(abs(got.get(name, 0) - 8 * n) for name, n in amounts(given).items()) <= 2
