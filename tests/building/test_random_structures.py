"""Wyckoff assignments, and the random crystals that are built on them."""

import pickle
from collections import Counter
from itertools import islice, product

import numpy as np
import pytest
import spglib
from pymatgen.core import Composition, Lattice, Structure
from support import PAPER, PBSO4_CELL, brute_force

from bumpcheck import BumpPotential, UnresolvedBumpsError, WyckoffModel, random_structures
from bumpcheck._building.cells import usual_setting
from bumpcheck._symmetry.assignments import Assignments, slots_of
from bumpcheck._symmetry.groups import operators_of

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::DeprecationWarning")]


def assignments(group, **contents):
    return Assignments(slots_of(usual_setting(group).xhm()), contents)


def group_of(structure):
    cell = structure.lattice.matrix, structure.frac_coords, structure.atomic_numbers
    return spglib.get_symmetry_dataset(cell, symprec=1e-4).number


def test_known_counts():
    assert assignments("Pnma", Pb=4, S=4, O=16).count() == 35
    assert assignments("P63/m", Ca=10, P=6, O=24, F=2).count() == 21_684


@pytest.mark.parametrize("group", [2, 14, 62, 99, 156, 216])
def test_they_equal_a_brute_force(group):
    slots, contents = slots_of(usual_setting(group).xhm()), {"Na": 4, "Cl": 4}
    uses = [range(min(4 // s.multiplicity, 4 if s.n_free else 1) + 1) for s in slots]
    fills = [
        [slot for slot, n in zip(slots, times, strict=True) for _ in range(n)]
        for times in product(*uses)
        if np.dot(times, [slot.multiplicity for slot in slots]) == 4
    ]
    expected = {
        tuple(sorted([("Na", s.letter) for s in a] + [("Cl", s.letter) for s in b]))
        for a, b in product(fills, repeat=2)
        if all(slot.n_free for slot in set(a) & set(b))
    }
    found, rng = assignments(group, **contents), np.random.default_rng(0)
    assert sorted(tuple(sorted(each)) for each in found) == sorted(expected)
    assert found.count() == len(expected)
    drawn = {found.draw(rng) for _ in range(500)}
    assert drawn <= set(found)
    assert len(drawn) >= min(len(expected), 10)


def test_countless_assignments_are_listed_lazily():
    many = assignments("Pmmm", Fe=64, Ni=64, O=128)
    assert many.count() > 10**20
    assert len(set(islice(many, 100))) == 100


@pytest.mark.parametrize("first", range(1, 231, 46))
def test_every_group(first):
    for number in range(first, first + 46):
        operators = operators_of(usual_setting(number).operations())
        size = min(len(operators), 48)
        formula = Composition({"Si": size, "O": 2 * size})
        [structure] = random_structures(formula, number, n=1, seed=number)
        assert structure.composition == formula
        assert not brute_force(structure.to_ase_atoms(), BumpPotential.for_composition(formula))
        for operator in operators[:: len(operators) // 6 + 1]:
            apart = (structure.frac_coords @ operator[:, :3].T + operator[:, 3])[:, None]
            apart = apart - structure.frac_coords
            images = abs(apart - apart.round()).max(axis=2) < 1e-9
            assert (images & np.equal.outer(*[structure.atomic_numbers] * 2)).any(axis=1).all()
        cell = structure.lattice.matrix, structure.frac_coords, structure.atomic_numbers
        assert len(spglib.get_symmetry(cell, symprec=1e-4)["rotations"]) % len(operators) == 0


@pytest.mark.parametrize(
    ("formula", "symbol", "number"),
    [
        ("Pb4S4O16", "Pnma", 62),
        ("Mg8Si8O24", "P2₁/c", 14),
        ("Mg8Al16O32", "Fd-3m", 227),
        ("Li4Fe4P4O16", "P-1", 2),
    ],
)
def test_they_are_varied_repeatable_and_in_their_group(formula, symbol, number):
    first, again = (list(random_structures(formula, symbol, n=20, seed=1)) for _ in range(2))
    assert first == again == pickle.loads(pickle.dumps(first))
    assert first != list(random_structures(formula, symbol, n=20, seed=2))
    assert sum(group_of(structure) == number for structure in first) >= 18
    assert len({structure.volume for structure in first}) == 20
    assert len({tuple(structure.properties["sites"]) for structure in first}) > 1
    assert all(9 < structure.volume / len(structure) < 18 for structure in first)


def test_a_cell_a_volume_and_a_potential():
    for structure in random_structures(
        "Pb4S4O16", None, n=10, cell=PBSO4_CELL, potential=PAPER, seed=0
    ):
        assert structure.lattice.parameters == pytest.approx(PBSO4_CELL)
        assert not brute_force(structure.to_ase_atoms(), PAPER)
        model = WyckoffModel(PBSO4_CELL, *structure.properties.values())
        assert model.n_atoms == 24
    skewed = Lattice([[4, 0, 0], [41, 4, 0], [-20, 9, 5]])
    for structure in random_structures("Cu4", [1, 2], n=10, cell=skewed, seed=0):
        assert not brute_force(structure.to_ase_atoms(), BumpPotential.for_composition("Cu"))
    structures = list(random_structures("Al12O18", ["R-3c", 1], n=20, volume=330, seed=0))
    assert [s.volume for s in structures] == pytest.approx([330] * 20)
    assert Counter(s.properties["space_group"] for s in structures).keys() == {"R -3 c:H", "P 1"}


def test_the_structures_are_ordinary_ones():
    first, second = random_structures("Si4O8", 19, n=2, seed=0)
    first.translate_sites([0], [0.1, 0, 0])
    first.add_oxidation_state_by_element({"Si": 4, "O": -2})
    assert Structure.from_dict(first.as_dict()) == first
    first[0].properties["magmom"] = 1
    assert (second[0].properties, second[0].species_string, second[0].label) == ({}, "Si", "Si1")
    np.testing.assert_allclose(second.cart_coords, second.frac_coords @ second.lattice.matrix)


@pytest.mark.parametrize(
    ("arguments", "cause"),
    [
        ({"formula": "PbSO4"}, "4a, 4b, 4c, 8d.*conventional cell"),
        ({"formula": "Pb4.5"}, "whole numbers"),
        ({"formula": "H1000000000"}, "use pack"),
        ({"space_group": "Pxyz"}, "Pxyz"),
        ({"space_group": []}, "empty"),
        ({"space_group": 225, "cell": PBSO4_CELL}, "does not fit F m -3 m"),
        ({"cell": PBSO4_CELL, "volume": 300}, "not both"),
        ({"potential": BumpPotential(contacts=True)}, "no bonds"),
        ({"n": -1}, "-1"),
    ],
)
def test_what_cannot_be_asked_is_refused_at_once(arguments, cause):
    with pytest.raises(ValueError, match=cause):
        random_structures(**{"formula": "Pb4S4O16", "space_group": "Pnma", "n": 1, **arguments})


@pytest.mark.parametrize("volume", [1e-6, 130])
def test_too_dense(volume):
    with pytest.raises(UnresolvedBumpsError, match="larger cell or volume"):
        next(random_structures("Pb4S4O16", "Pnma", n=1, volume=volume))


def test_given_sites_are_kept():
    sites = ["Pb 4c", "S 0.43,1/4,z"]
    for structure in random_structures("Pb4S4O16", "Pnma", n=10, sites=sites, seed=0):
        assert structure.properties["sites"][:2] == sites
        assert structure.formula == "Pb4 S4 O16"
        assert structure.frac_coords[:8, 1] % 0.5 == pytest.approx(0.25)
        assert structure.frac_coords[4, 0] == pytest.approx(0.43)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"sites": ["Pb 8d"]}, "more Pb"),
        ({"sites": ["Pb 2a"]}, "no Wyckoff position"),
        ({"sites": ["Pb 4c"], "space_group": None}, "one space group"),
        ({"cell": [8.48, 5.4, 6.96, 90, 90.15, 90]}, "does not fit P n m a"),
    ],
)
def test_sites_and_cells_that_do_not_fit(options, cause):
    with pytest.raises(ValueError, match=cause):
        random_structures("Pb4S4O16", **{"space_group": "Pnma", **options}, n=1)


# In g/cm³, as solids at low temperature or under ambient conditions.
@pytest.mark.parametrize(
    ("formula", "density"), [("N8", 1.03), ("O8", 1.53), ("S32", 2.07), ("S16N16", 2.23)]
)
def test_molecular_solids_have_about_their_density(formula, density):
    for structure in random_structures(formula, "P21/c", n=10, seed=0):
        assert 1 / 1.5 < float(structure.density) / density < 1.5
