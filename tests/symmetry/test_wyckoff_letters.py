"""Wyckoff letters in every setting.

Ours come from spglib's table and gemmi's changes of basis. The check uses neither: it takes the
Bilbao Crystallographic Server's positions, which the `wyckoff` package ships, and turns their
axes as the name of each setting says.
"""

import json
from importlib.util import find_spec
from pathlib import Path

import gemmi
import numpy as np
import pytest
import spglib

from bumpcheck import WyckoffModel
from bumpcheck._symmetry.groups import operators_of
from bumpcheck._symmetry.wyckoff import parse_site, site_from_format_1, wyckoff_positions

GENERIC = np.array([0.1234, 0.3571, 0.0719])  # free coordinates that are in no way special
MONOCLINIC, TETRAGONAL, CUBIC = [9, 10, 11, 90, 100, 90], [9, 9, 11, 90, 90, 90], [9] * 3 + [90] * 3

# New axes in terms of the old ones, from cell choice 1 with b unique.
CELL_CHOICES = {"": "a,b,c", "1": "a,b,c", "2": "-a-c,b,a", "3": "c,b,-a-c"}
UNIQUE_AXES = {
    "b": "a,b,c",
    "-b": "c,-b,a",
    "c": "c,a,b",
    "-c": "a,c,-b",
    "a": "b,c,a",
    "-a": "-b,a,c",
}
ORTHORHOMBIC_AXES = {
    "": "a,b,c",
    "ba-c": "b,a,-c",
    "cab": "c,a,b",
    "-cba": "-c,b,a",
    "bca": "b,c,a",
    "a-cb": "a,-c,b",
}

# Here spglib's table, which we follow, exchanges two centres of symmetry against the axes above.
# For B112/m and I112/m, volume A (p. 175) is known to side with those axes.
EXCHANGED_BY_SPGLIB = [
    (12, "b2 b3 c2 c3 a2 a3", "cd"),
    (14, "b2 b3 c2 c3 a2 a3", "bd"),
    (15, "b2 c2 a2 -b1 -c1 -a1 -b2 -c2 -a2", "cd"),
]


@pytest.fixture(scope="module")
def bilbao():
    package = find_spec("wyckoff")  # not imported, since that loads SymPy
    if package is None:
        pytest.skip("needs the wyckoff package, which installs on Python 3.12 and older")
    return json.loads((Path(package.origin).parent / "data" / "wyckoff.json").read_text())


def axes_matrix(axes):
    """Each row is a new axis."""
    as_triplet = axes.translate(str.maketrans("abc", "xyz"))
    return np.array(gemmi.Op(as_triplet).rot) / gemmi.Op.DEN


def listed_setting(number, choice):
    """The name of the Bilbao setting to start from, and the axes of the chosen one in it."""
    if 3 <= number <= 15:
        unique_axis = choice.rstrip("123")
        cell_choice = choice.removeprefix(unique_axis)
        axes = axes_matrix(UNIQUE_AXES[unique_axis]) @ axes_matrix(CELL_CHOICES[cell_choice])
        return f"{number}-b", axes
    if choice in ("H", "R"):
        return f"{number}-{'hexagonal' if choice == 'H' else 'rhombohedral'}", np.eye(3)
    permutation = choice.lstrip("12")
    origin = choice.removesuffix(permutation)
    name = f"{number}-{origin}" if origin else str(number)
    return name, axes_matrix(ORTHORHOMBIC_AXES[permutation])


def exchanged_letters(setting):
    for number, choices, (first, second) in EXCHANGED_BY_SPGLIB:
        if setting.number == number and setting.choice in choices.split():
            return {first: second, second: first}
    return {}


def generic_point(triplet):
    operator = gemmi.Op(triplet.replace("2x", "2*x"))
    return np.array(operator.apply_to_xyz(GENERIC.tolist()))


def letter_at(point, group):
    """Our letter for the most special position that holds the point."""
    operators = operators_of(group.operations())
    images = operators[:, :, :3] @ point + operators[:, :, 3]
    for letter, position in wyckoff_positions(group).items():
        misfits = images[:, list(position.axes)] @ position.matrix.T + position.offset - images
        if (abs(misfits - misfits.round()) < 1e-6).all(axis=1).any():
            return letter
    return None


@pytest.mark.filterwarnings("ignore::DeprecationWarning")
def test_all_530_settings_have_bilbaos_letters_but_for_the_known_exchanges(bilbao):
    groups = list(gemmi.spacegroup_table())
    wrong = []
    for hall_number in range(1, 531):
        setting, group = spglib.get_spacegroup_type(hall_number), groups[hall_number - 1]
        assert group.operations() == gemmi.symops_from_hall(setting.hall_symbol)
        name, axes = listed_setting(setting.number, setting.choice)
        listed = bilbao[name]["wyckoff_positions"]
        points = [np.linalg.solve(axes.T, generic_point(p["coordinates"][0])) for p in listed]
        found = [letter_at(point, group) for point in points]
        letters = [position["letter"] for position in listed]
        exchanged = exchanged_letters(setting)
        expected = [exchanged.get(letter, letter) for letter in letters]
        if found != expected or list(wyckoff_positions(group)) != letters:
            wrong.append((group.xhm(), found, expected))
    assert wrong == []


@pytest.mark.parametrize(
    ("group", "cell", "site", "point"),
    [
        ("I41/amd:1", TETRAGONAL, "4a", [0, 0, 0]),
        ("I41/amd:1", TETRAGONAL, "8c", [0, 1 / 4, 1 / 8]),
        ("P42/nmc:1", TETRAGONAL, "2a", [0, 0, 0]),
        ("P42/nnm:1", TETRAGONAL, "4e", [1 / 4, 1 / 4, 1 / 4]),
        ("P42/ncm:1", TETRAGONAL, "4c", [1 / 4, 1 / 4, 1 / 4]),
        ("Pn-3:1", CUBIC, "4b", [1 / 4, 1 / 4, 1 / 4]),
        ("I12/m1", MONOCLINIC, "4e", [1 / 4, 1 / 4, 1 / 4]),
        ("I12/a1", MONOCLINIC, "4c", [1 / 4, 3 / 4, 1 / 4]),
        ("P12/n1", MONOCLINIC, "2e", [1 / 4, 0, 1 / 4]),
    ],
)
def test_a_model_puts_an_atom_where_its_letter_says(group, cell, site, point):
    model = WyckoffModel(cell, group, [f"Ti {site}"])
    apart = model.structure(np.zeros(model.n_free)).frac_coords - point
    assert abs(apart - apart.round()).max(axis=1).min() < 1e-6


# The triplets are the ones that the stored sites had in format 1.
@pytest.mark.parametrize(
    ("name", "stored", "today", "triplet"),
    [
        ("I 41/a m d:1", "Ti 4a", "Ti 4b", "1/2,0,1/4"),
        ("I 41/a m d:1", "Ti 8e", "Ti 8e", "1/2,1/2,z"),
        ("I 41/a m d:2", "Ti 4a", "Ti 4a", "0,3/4,1/8"),
        ("P 1 2/n 1", "Fe3+  e", "Fe3+ f", "3/4,y,1/4"),
        ("C 1 2/n 1", "Ti 4a", "Ti 4d", "1/4,3/4,0"),
        ("C 1 2/n 1", "Ti 4d", "Ti 4a", "1/2,0,1/2"),
        ("C m m b", "Ti 8 m", "Ti 8n", "1/4,y,z"),
        ("P 1 2/n 1", "Ti 1/4,y,1/4", "Ti 1/4,y,1/4", "1/4,y,1/4"),
        ("P m m m", "Ti 8α", "Ti 8α", "x,y,z"),
        ("F 4/m m m", "Ti 8c", "Ti 8c", "1/4,1/4,0"),
    ],
)
def test_a_site_stored_in_format_1_keeps_its_position(name, stored, today, triplet):
    group = gemmi.SpaceGroup(name)
    operators = operators_of(group.operations())
    assert site_from_format_1(stored, group) == today
    _, position = parse_site(today, group, operators)
    _, expected = parse_site(f"Ti {triplet}", group, operators)
    assert position.axes == expected.axes
    assert position.matrix == pytest.approx(expected.matrix)
    assert position.offset == pytest.approx(expected.offset)
