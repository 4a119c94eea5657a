"""Packing into regions. Membership is judged by a brute force over the images."""

import pickle
from itertools import product

import numpy as np
import pytest
from ase import Atoms
from ase.build import fcc111, molecule, nanotube
from ase.geometry import cellpar_to_cell

from bumpcheck import BumpAnalyzer, BumpPotential, Region, UnresolvedBumpsError, pack
from bumpcheck._kernels.moving.clearance import clearances

pytestmark = pytest.mark.kernels
WATER = molecule("H2O")
SKEWED = cellpar_to_cell([22, 24, 26, 75, 100, 115])
PER_GRAM = 1 / (18.015 * 1.66054)  # waters in 1 Å³


def in_some_image(test, points, cell):
    return np.any(
        [test(points + np.array(n) @ cell) for n in product(range(-2, 3), repeat=3)], axis=0
    )


def off_line(points, point, direction):
    return np.linalg.norm(np.cross(points - point, direction), axis=1) / np.linalg.norm(direction)


def height(points):
    normal = np.cross(SKEWED[1], SKEWED[2])
    return points @ normal / np.linalg.norm(normal)


DIAGONAL = SKEWED[0] + SKEWED[2]
SHAPES = {
    "layer": (Region.layer("a", -3, 5), lambda p: abs(height(p) - 1) <= 4),
    "sphere": (Region.sphere([1, 2, 3], 9), lambda p: np.linalg.norm(p - [1, 2, 3], axis=1) <= 9),
    "cylinder": (
        Region.cylinder([0, 1, 0], DIAGONAL, 5),
        lambda p: off_line(p, [0, 1, 0], DIAGONAL) <= 5,
    ),
    "box": (
        Region.box([-5, -6, 0], [7, 6, 14]),
        lambda p: (abs(p - [1, 0, 7]) <= [6, 6, 7]).all(axis=1),
    ),
}


@pytest.mark.parametrize("is_outside", [False, True])
@pytest.mark.parametrize(("region", "test"), SHAPES.values(), ids=SHAPES)
def test_every_atom_is_in_its_region(region, test, is_outside):
    region = pickle.loads(pickle.dumps(~region if is_outside else region))
    box = pack([(WATER, None, region)], cell=SKEWED, density=0.9, seed=0)
    assert (in_some_image(test, box.positions, SKEWED) != is_outside).all()
    assert BumpAnalyzer(BumpPotential(contacts=True)).analyze(box).is_clean
    sample = np.random.default_rng(0).random((20_000, 3)) @ SKEWED
    volume = box.get_volume() * np.mean(in_some_image(test, sample, SKEWED) != is_outside)
    assert len(box) / 3 == pytest.approx(0.9 * volume * PER_GRAM, rel=0.06)


def test_overlaps_and_their_outsides():
    (sphere, in_sphere), (layer, in_layer) = SHAPES["sphere"], SHAPES["layer"]
    both = sphere & layer
    box = pack([(WATER, 30, both), (molecule("CO"), 100, ~both)], cell=SKEWED, seed=0)
    is_in = in_some_image(in_sphere, box.positions, SKEWED) & in_some_image(
        in_layer, box.positions, SKEWED
    )
    assert is_in.tolist() == [True] * 90 + [False] * 200


def test_the_density_is_even_up_to_the_walls():
    box = pack([(WATER, None, Region.layer("c", 5, 20))], cell=[80, 80, 30], density=1.0, seed=0)
    counts = np.histogram(box.positions[::3, 2], np.linspace(5, 20, 6))[0]
    assert counts / (80 * 80 * 3 * PER_GRAM) == pytest.approx(1, abs=0.1)


def test_a_box_as_wide_as_the_cell_has_no_seam():
    box = pack([(WATER, 400, Region.box([0, 0, 5], [20, 40, 25]))], cell=[20, 40, 30], seed=0)
    is_outside = (box.positions[:, :2] < 0) | (box.positions[:, :2] > [20, 40])
    assert is_outside.any(axis=0).all()


def test_only_the_free_space_is_filled_and_ions_count():
    slab = fcc111("Pt", (6, 6, 4), vacuum=10, orthogonal=True)
    area, gap = slab.cell.area(2), 20 - 2 * 1.7
    wet = pack([(WATER, None)], host=slab, density=1.0, seed=0)
    assert (len(wet) - len(slab)) / 3 == pytest.approx(area * gap * PER_GRAM, rel=0.06)
    salty = pack([(Atoms("Cl"), 5), (WATER, None)], host=slab, density=1.0, seed=0)
    assert salty.get_masses().sum() == pytest.approx(wet.get_masses().sum(), abs=18)


def test_gas_around_a_tube():
    tube = nanotube(6, 6, length=5)
    tube.cell = [30, 30, tube.cell[2, 2]]
    tube.center()
    gas = pack(
        [(molecule("CO"), 80, ~Region.cylinder([15, 15, 0], [0, 0, 1], 7))], host=tube, seed=0
    )
    assert off_line(gas.positions[len(tube) :], [15, 15, 0], [0, 0, 1]).min() >= 7


def test_a_flat_molecule_turns_to_fit_a_thin_layer():
    box = pack([(molecule("C6H6"), 5, Region.layer("c", 4, 4.6))], cell=[20, 20, 10], seed=0)
    assert abs(box.positions[:, 2] - 4.3).max() <= 0.3


@pytest.mark.parametrize(
    ("make", "cause"),
    [
        (lambda: Region.layer("z", 0, 1), "the axis"),
        (lambda: Region.layer("c", 2, 1), "lower height first"),
        (lambda: Region.sphere([0, 0], 1), "three numbers"),
        (lambda: Region.sphere([0, 0, np.nan], 1), "the centre"),
        (lambda: Region.cylinder([0, 0, 0], [0, 0, 0], 1), "cannot be zero"),
        (lambda: Region.box([1, 1, 1], [2, 0, 2]), "lowest corner"),
        (lambda: [(WATER, 5, Region.cylinder([0, 0, 0], [1, 0.123, 0], 4))], "no short vector"),
        (lambda: [(WATER, 5, "top")], "must be a Region"),
        (lambda: [(WATER, None)], "needs a density"),
        (lambda: [(WATER, 50, Region.sphere([0, 0, 0], 3))], "no room .* their regions"),
        (lambda: [(WATER, 1, Region.layer("c", 1, 2) & Region.layer("c", 3, 4))], "any molecule"),
    ],
)
def test_bad_regions_are_named(make, cause):
    with pytest.raises(ValueError, match=cause):
        pack(make(), cell=[20, 20, 20], seed=0)


def test_two_molecules_cannot_fill_one_space():
    with pytest.raises(ValueError, match="give one a count"):
        pack([(WATER, None), (WATER, None)], cell=[20, 20, 20], density=1)
    with pytest.raises(UnresolvedBumpsError, match="leaves no room"):
        pack([(WATER, None, Region.sphere([0, 0, 0], 1))], cell=[20, 20, 20], density=1)


@pytest.mark.parametrize("edges", [(9, 10, 11), (2.5, 3, 30), (1.5, 1.6, 1.7)])
def test_the_clearances_agree_with_a_brute_force(edges):
    rng, sizes = np.random.default_rng(0), np.array([5, 7, 6])
    cell, radii = cellpar_to_cell([*edges, 75, 100, 115]), rng.random(9)
    fractions = rng.uniform(-2, 3, (9, 3))
    points = np.indices(sizes).reshape(3, -1).T / sizes
    shifts = np.array(list(product(range(-3, 4), repeat=3)))
    steps = (points[:, None] - fractions % 1)[:, :, None] + shifts
    expected = (np.linalg.norm(steps @ cell, axis=3).min(axis=2) - radii).min(axis=1).clip(max=1.5)
    assert clearances(fractions, radii, cell, sizes, 1.5).ravel() == pytest.approx(
        expected, abs=1e-5
    )
