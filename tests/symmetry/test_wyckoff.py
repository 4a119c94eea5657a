import pickle

import gemmi
import numpy as np
import pytest
import spglib
from ase import Atoms
from pymatgen.core import Structure
from support import EXAMPLES, PAPER, PBSO4_CELL, PBSO4_SITES, PBSO4_X, brute_force, paper_sum

from bumpcheck import LimitError, WyckoffModel
from bumpcheck._symmetry.detection import reference_hall_number
from bumpcheck._symmetry.wyckoff import wyckoff_positions

pytestmark = [pytest.mark.kernels, pytest.mark.filterwarnings("ignore::DeprecationWarning")]
PBSO4 = WyckoffModel(PBSO4_CELL, "Pnma", PBSO4_SITES, PAPER)


def cell_for(group, size):
    system = group.crystal_system_str()
    if group.ext == "R":
        return [size] * 3 + [70] * 3
    if system == "monoclinic":
        angles = [104 if axis == group.monoclinic_unique_axis() else 90 for axis in "abc"]
    else:
        angles = {
            "triclinic": [80, 104, 69],
            "trigonal": [90, 90, 120],
            "hexagonal": [90, 90, 120],
        }.get(system, [90] * 3)
    shape = [1, 1, 1] if system == "cubic" else [1, 1, 1.4] if group.number >= 75 else [0.8, 1, 1.3]
    return [size * edge for edge in shape] + angles


def as_atoms(structure):
    return Atoms(
        structure.atomic_numbers, structure.cart_coords, cell=structure.lattice.matrix, pbc=True
    )


@pytest.mark.parametrize("first", range(1, 231, 46))
def test_every_method_equals_a_brute_force_in_all_groups(first):
    for number in range(first, first + 46):
        rng, group = np.random.default_rng(number), gemmi.get_spacegroup_reference_setting(number)
        letters = list(wyckoff_positions(group))
        is_large = len(group.operations()) > 48
        chosen = [
            *rng.choice(letters[: -1 if is_large else None], 2),
            letters[-2 if is_large else -1],
        ]
        sites = [
            f"{element} {letter}" for element, letter in zip(["Pb", "S", "O"], chosen, strict=True)
        ]
        model = WyckoffModel(
            cell_for(group, 11 if is_large else rng.uniform(2.5, 8)), number, sites, PAPER
        )
        x = 4 * model.random(1, number)[0] - 2
        expected = paper_sum(brute_force(as_atoms(model.structure(x)), PAPER))
        for method in "orbits", "equivalent", "sap", "pairs":
            assert model.energy(x, method) == pytest.approx(expected, abs=1e-8), (number, method)


def test_other_settings_have_the_multiplicities_of_their_group():
    for group in list(gemmi.spacegroup_table())[::3]:
        reference = gemmi.get_spacegroup_reference_setting(group.number)
        sites = [f"O {letter}" for letter in list(wyckoff_positions(group))[:3]]
        a, b = (WyckoffModel(cell_for(g, 20), g.xhm(), sites) for g in (group, reference))
        assert a.n_free == b.n_free
        assert a.n_atoms * len(reference.operations()) == b.n_atoms * len(group.operations())


@pytest.mark.parametrize("number", [2, 15, 47, 62, 88, 141, 166, 194, 227])
def test_letters_agree_with_spglib(number):
    group = gemmi.get_spacegroup_reference_setting(number)
    letters = list(wyckoff_positions(group))
    for letter in letters:
        model = WyckoffModel(
            cell_for(group, 20), number, [f"O {letter}", f"S {letters[-1]}", f"N {letters[-1]}"]
        )
        structure = model.structure(model.random(1, 0)[0])
        cell = structure.lattice.matrix, structure.frac_coords, structure.atomic_numbers
        found = spglib.get_symmetry_dataset(cell, hall_number=reference_hall_number(number))
        if np.allclose((found.origin_shift + 0.5) % 1, 0.5) and np.allclose(
            found.transformation_matrix, np.eye(3)
        ):
            assert found.wyckoffs[0] == letter
        again = WyckoffModel.from_structure(structure, symprec=1e-4)
        assert (again.space_group, again.n_atoms, again.n_free) == (
            model.space_group,
            model.n_atoms,
            model.n_free,
        )


def test_the_counts_of_table_1():
    x = PBSO4.random(10_000, 0) * [{"x": 0.5, "y": 0.25, "z": 1}[n[-1]] for n in PBSO4.free_names]
    counts = [PBSO4.count_tests(x[0], m)[0][0] for m in ("pairs", "equivalent", "orbits")]
    real, effective = PBSO4.count_tests(x, "sap")
    assert counts == [276, 105, 59]
    assert np.round([real.mean(), real.std(), effective.mean(), effective.std()]).tolist() == [
        17,
        5,
        8,
        3,
    ]


def test_batches_do_not_depend_on_threads_layout_or_vector_path(vector_path):
    x = PBSO4.random(50_001, 1)
    alone = WyckoffModel(PBSO4_CELL, 62, PBSO4_SITES, PAPER, threads=1).score(x)
    assert np.array_equal(PBSO4.score(np.asfortranarray(x)), alone)
    assert PBSO4.score(x[-1]) == alone[-1]
    np.testing.assert_allclose(alone[:200], PBSO4.score(x[:200], "pairs"), atol=1e-12)
    assert PBSO4.score(x[:0]).shape == (0,)


def test_collapsed_orbits_bump():
    model = WyckoffModel(PBSO4_CELL, "Pnma", ["O 8d"], PAPER)
    assert model.energy([0.1, 0.25, 0.3]) == pytest.approx(4)


def test_a_model_without_free_coordinates():
    model = WyckoffModel([3, 3, 3, 90, 90, 90], "Fm-3m", ["Na 4a", "Cl 4b"])
    assert model.score(model.random(3)).tolist() == [1, 1, 1]


def test_triplets_and_other_settings():
    by_triplet = WyckoffModel(
        PBSO4_CELL, "Pnma", [s.replace("4c", "x, 1/4, z") for s in PBSO4_SITES], PAPER
    )
    x = PBSO4.random(50, 2)
    assert np.array_equal(by_triplet.score(x), PBSO4.score(x))
    silicon = WyckoffModel([5.43] * 3 + [90] * 3, "Fd-3m:1", ["Si 8a"]).structure([])
    assert [0, 0, 0] in silicon.frac_coords.round(9).tolist()
    assert WyckoffModel(PBSO4_CELL, "Pbnm", ["Pb 4c"]).free_names == ("Pb1.x", "Pb1.y")


@pytest.mark.filterwarnings("ignore:Issues encountered")
def test_from_structure():
    structure = Structure.from_file(EXAMPLES / "anglesite.cif") * [[0, 1, 0], [0, 0, 2], [1, 1, 0]]
    model = pickle.loads(pickle.dumps(WyckoffModel.from_structure(structure, PAPER)))
    assert sorted(model.sites) == sorted(PBSO4_SITES)
    assert model.structure(model.x0).matches(structure)
    assert model.score(model.x0) == 0


def test_distance_ignores_the_origin_and_sees_a_move():
    x = np.array(PBSO4_X)
    shifted = x + [0.5 * (name[-1] == "x") for name in PBSO4.free_names]
    assert PBSO4.distance(x, shifted) == pytest.approx(0, abs=1e-9)
    shifted[4] += 0.1
    assert PBSO4.distance(x, shifted) == pytest.approx(0.8472)


@pytest.mark.parametrize(
    ("cell", "group", "site", "cause"),
    [
        (PBSO4_CELL, "Pnma", "Pb 4e", "no Wyckoff position '4e'; it has 4a, 4b, 4c, 8d"),
        (PBSO4_CELL, "Pnma", "Pb 8c", "no Wyckoff position '8c'"),
        (PBSO4_CELL, "Pnma", "Qq 4c", "'Qq'"),
        (PBSO4_CELL, "Pnma", "Pb x,y", "'Pb x,y'"),
        (PBSO4_CELL, "P4/mmm", "Pb 1a", "does not fit P 4/m m m, which is tetragonal"),
        (PBSO4_CELL, 231, "Pb 1a", "231"),
        ([5, 5, 5], "P1", "Pb 1a", "5, 5, 5"),
        ([5, 5, np.nan, 90, 90, 90], "P1", "Pb 1a", "nan"),
    ],
)
def test_bad_models(cell, group, site, cause):
    with pytest.raises(ValueError, match=cause):
        WyckoffModel(cell, group, [site])


def test_bad_coordinates_and_cells():
    x = PBSO4.random(100, 0)
    x[70, 3] = np.inf
    for method in "orbits", "sap":
        with pytest.raises(ValueError, match=r"S1\.z of model 70 is inf"):
            PBSO4.score(x, method)
    with pytest.raises(ValueError, match="11 free"):
        PBSO4.score([0.1, 0.2])
    with pytest.raises(LimitError):
        WyckoffModel([0.001] * 3 + [90] * 3, "P1", ["Pb 1a"])
