"""Cell reduction and the closest vector."""

from itertools import product

import numpy as np
import pytest
from ase.geometry import cellpar_to_cell, minkowski_reduce
from scipy.spatial import HalfspaceIntersection
from support import unimodular

from bumpcheck import minimum_image
from bumpcheck._kernels.pairs.lattice import reduce_cell

NEARBY = np.array([n for n in product(range(-3, 4), repeat=3) if any(n)])

pytestmark = pytest.mark.kernels


def random_cells(count):
    rng = np.random.default_rng(0)
    yield from (
        np.eye(3),
        1 - np.eye(3),
        1 - 2 * np.eye(3),
        cellpar_to_cell([3, 3, 5, 90, 90, 120]),
    )
    for _ in range(count):
        yield unimodular(rng, 3) @ (rng.normal(size=(3, 3)) * rng.uniform(0.3, 8, (3, 1)))


def test_the_voronoi_cell_meets_both_of_the_papers_conjectures():
    for cell in random_cells(300):
        basis, transform = reduce_cell(cell)
        assert round(abs(np.linalg.det(transform))) == 1
        np.testing.assert_allclose(transform @ cell, basis, atol=1e-8)
        points = NEARBY @ minkowski_reduce(cell)[0]
        planes = np.column_stack([points, -(points**2).sum(axis=1) / 2])
        corners = HalfspaceIntersection(planes, np.zeros(3)).intersections
        assert abs(corners @ np.linalg.inv(basis)).max() <= 1 + 1e-7  # the 8-corner test
        assert (basis / 2 @ points.T + planes[:, 3]).max() <= 1e-7  # the l1 shortcut


@pytest.mark.parametrize("pbc", list(product([False, True], repeat=3)))
def test_minimum_image_against_a_wide_search(pbc):
    rng = np.random.default_rng(1)
    for cell in random_cells(25):
        vectors = rng.uniform(-50, 50, (40, 3))
        shortest, images = minimum_image(vectors, cell, pbc)
        np.testing.assert_allclose(shortest, vectors + images @ cell)
        assert not images[:, ~np.array(pbc)].any()
        steps = (NEARBY * pbc) @ minkowski_reduce(cell, pbc)[0]
        others = np.linalg.norm(shortest[:, None] + steps, axis=2).min(axis=1)
        assert (np.linalg.norm(shortest, axis=1) <= others + 1e-9).all()


def test_a_case_that_a_minkowski_reduced_cell_gets_wrong():
    cell = cellpar_to_cell([4.1, 5.6, 7.8, 80, 104, 69])
    shortest, _ = minimum_image(np.array([0.993, 0.611, 0.548]) @ cell, cell)
    assert np.linalg.norm(shortest) == pytest.approx(4.45262, abs=1e-5)


def test_shapes_are_kept():
    assert minimum_image(np.ones((2, 5, 3)), np.eye(3))[1].shape == (2, 5, 3)
    assert minimum_image(np.empty((0, 3)), np.eye(3))[0].shape == (0, 3)


@pytest.mark.parametrize(
    ("vectors", "cell", "message"),
    [
        ([0, np.nan, 0], np.eye(3), "nan"),
        ([1, 2], np.eye(3), r"\(2,\)"),
        ([1, 2, 3], np.diag([1, np.inf, 1]), "inf"),
        ([1, 2, 3], np.ones((3, 3)), "flat"),
    ],
)
def test_bad_input(vectors, cell, message):
    with pytest.raises(ValueError, match=message):
        minimum_image(vectors, cell)
