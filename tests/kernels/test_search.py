"""Every broad phase against the brute force."""

import numpy as np
import pytest
from ase import Atoms
from support import (
    CELL_SHAPES,
    PAPER,
    brute_force,
    pair_keys,
    paper_sum,
    random_atoms,
    random_pbso4,
    unimodular,
)

from bumpcheck import BumpAnalyzer, BumpPotential, LimitError
from bumpcheck._kernels import cpu

METHODS = ["auto", "grid", "sap", "pairs"]

pytestmark = pytest.mark.kernels


def assert_matches_brute_force(atoms, potential=PAPER):
    expected = brute_force(atoms, potential)
    for method in METHODS:
        analyzer = BumpAnalyzer(potential, method=method)
        report = analyzer.analyze(atoms)
        assert pair_keys(report) == sorted(expected), method
        distances = [expected[i, j, tuple(image)][0] for i, j, image, _ in report.as_array()]
        np.testing.assert_allclose(report.as_array()["distance"], distances, atol=1e-7)
        assert report.energy == pytest.approx(paper_sum(expected), abs=1e-6)
        assert analyzer.score(atoms) == pytest.approx(report.score, abs=1e-12)
    return expected


@pytest.mark.parametrize("shape", CELL_SHAPES)
def test_random_cells(shape, vector_path):
    assert sum(len(assert_matches_brute_force(random_atoms(shape, s))) for s in range(24)) > 100


def test_a_cell_with_many_columns(vector_path):
    atoms = random_pbso4(0, repeat=3)
    atoms.set_cell(atoms.cell @ [[1, 0, 0], [0.4, 1, 0], [-0.3, 0.45, 1]], scale_atoms=True)
    assert len(assert_matches_brute_force(atoms)) > 500


@pytest.mark.parametrize("count", [65, 96, 97, 200])
def test_many_atoms_in_a_thin_cell(count):
    rng = np.random.default_rng(count)
    cell = np.array([[3.1, 0, 0], [1.2, 4.4, 0], [0.7, -1.9, count]])
    atoms = Atoms(rng.choice(["Pb", "S", "O"], count), rng.random((count, 3)) @ cell, cell=cell)
    atoms.pbc = True
    assert len(assert_matches_brute_force(atoms)) > count


def near_their_limits(seed, count, edges):
    """Of up to 14 elements, in pairs within 1e-7 of their limit, and some on the cell's faces."""
    rng, potential = np.random.default_rng(seed), BumpPotential()
    cell = np.diag(rng.uniform(*edges, 3))
    cell += np.tril(rng.uniform(-0.5, 0.5, (3, 3)), -1) * np.diag(cell)
    fractions = rng.random((count, 3)) if seed % 3 else rng.integers(0, 13, (count, 3)) / 12
    numbers = rng.choice(rng.integers(1, 90, rng.integers(1, 15)), count)
    atoms = Atoms(
        numbers, (fractions + rng.integers(-2, 3, (count, 3))) @ cell, cell=cell, pbc=True
    )
    for k in range(1, count, 2):
        step = rng.normal(size=3)
        length = potential.limit(*atoms.symbols[k - 1 : k + 1]) * (1 + rng.choice([-1e-7, 1e-7]))
        atoms.positions[k] = atoms.positions[k - 1] + step * length / np.linalg.norm(step)
    return atoms


@pytest.mark.parametrize(
    ("count", "edges"),
    [
        (4, (1, 3)),
        (30, (3, 12)),
        (100, (8, 60)),
        (40, (500, 50_000)),
        (260, (8, 25)),
        (260, (30, 90)),
    ],
    ids=["tiny", "small", "sparse", "vast", "pencils", "sparse pencils"],
)
def test_pairs_at_their_limit(count, edges, vector_path):
    cells = [near_their_limits(seed, count, edges) for seed in range(600 // (count + 40))]
    found = [len(assert_matches_brute_force(atoms, BumpPotential())) for atoms in cells]
    assert min(found) >= count // 8


@pytest.mark.parametrize("seed", range(12))
def test_many_pencils_give_the_pairs_of_the_papers_sweep(seed, vector_path):
    atoms = near_their_limits(seed, 3000, (12, 70))
    ours, sweep = (BumpAnalyzer(method=method).analyze(atoms) for method in ("auto", "sap"))
    assert pair_keys(ours) == pair_keys(sweep)
    assert ours.energy == pytest.approx(sweep.energy)


def test_every_vector_path_gives_the_same_bits():
    reports = []
    for path in cpu.available_paths():
        cpu.select_path(path)
        reports.append(
            [BumpAnalyzer(PAPER).analyze(random_pbso4(0, n)).as_dict() for n in (1, 2, 5)]
        )
    assert all(each == reports[0] for each in reports)


def test_a_dense_cluster_across_the_corner_of_a_vast_cell(vector_path):
    positions = np.random.default_rng(0).uniform(-0.7, 0.7, (150, 3))
    atoms = Atoms("O150", positions, cell=[1e7, 2e6, 3e7], pbc=True)
    assert len(assert_matches_brute_force(atoms)) > 10_000


def test_a_few_large_atoms_among_many_small_ones():
    rng = np.random.default_rng(0)
    symbols = ["H"] * 880 + ["C"] * 15 + ["Cs"] * 5
    atoms = Atoms(rng.permutation(symbols), rng.random((900, 3)) * 9, cell=[9, 9, 9], pbc=True)
    assert len(assert_matches_brute_force(atoms, BumpPotential())) > 500


def test_atoms_on_the_faces_and_on_one_point():
    fractions = [[0, 0, 0], [1, 1, 1], [-1e-17, 0, 1], [0.5, 0, 1], [0.5, 1 - 1e-16, 0]]
    assert_matches_brute_force(Atoms("O5", scaled_positions=fractions, cell=[7, 8, 9], pbc=True))


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("repeat", [1, 2, 7])
def test_atoms_that_touch_do_not_bump(method, repeat):
    analyzer = BumpAnalyzer(BumpPotential(radii={"O": 1.1}), method=method)
    touching = Atoms("O", [[0.3, 0.1, 0.7]], cell=[0.875 * 2.2] * 3, pbc=True).repeat(repeat)
    assert analyzer.analyze(touching).is_clean
    assert analyzer.score(touching) == 0
    touching.set_cell(touching.cell * (1 - 1e-8), scale_atoms=True)
    assert len(analyzer.analyze(touching).bumps) == 3 * repeat**3


@pytest.mark.parametrize("shape", CELL_SHAPES)
def test_the_description_of_a_crystal_does_not_matter(shape):
    rng = np.random.default_rng(1)
    atoms, analyzer = random_atoms(shape, 2), BumpAnalyzer(PAPER)
    atoms.wrap()
    expected = analyzer.analyze(atoms)
    moved, rotated, rebased = atoms.copy(), atoms.copy(), atoms.copy()
    moved.translate([123.4, -56.7, 0.89])
    rotated.rotate(37, (1, 2, 3), rotate_cell=True)
    rebased.cell = unimodular(rng, 2, 100) @ atoms.cell
    for other in moved, rotated, rebased, atoms[rng.permutation(len(atoms))], atoms * (3, 2, 4):
        report, cells = analyzer.analyze(other), len(other) // len(atoms)
        assert len(report.bumps) == cells * len(expected.bumps) > 0
        assert report.energy == pytest.approx(cells * expected.energy)
        assert analyzer.score(other) == pytest.approx(expected.score)


def read_only(array):
    array.flags.writeable = False
    return array


@pytest.mark.parametrize(
    "convert",
    [np.float32, np.int32, np.asfortranarray, read_only, lambda a: a.repeat(2, axis=1)[:, ::2]],
)
def test_any_kind_of_array(convert):
    atoms, analyzer = random_pbso4(0), BumpAnalyzer(PAPER)
    atoms.positions = atoms.positions.round()
    expected = analyzer.analyze(atoms)
    atoms.arrays["positions"] = convert(atoms.positions.copy())
    atoms.arrays["numbers"] = atoms.numbers.astype(np.uint8)
    assert analyzer.analyze(atoms) == expected
    assert analyzer.score(atoms) == expected.score


def test_any_number_of_threads_gives_the_same_bits():
    atoms = random_pbso4(0, repeat=13)
    one, *others = (BumpAnalyzer(PAPER, threads=n).analyze(atoms) for n in (1, 2, 5))
    for report in others:
        assert report.energy == one.energy
        assert report.bumps.unsorted.tobytes() == one.bumps.unsorted.tobytes()
    assert pair_keys(one) == pair_keys(BumpAnalyzer(PAPER, method="sap").analyze(atoms))


def test_one_long_column_is_shared_between_tasks():
    positions = np.random.default_rng(0).random((9000, 3)) * [3, 3, 12_000]
    atoms = Atoms("O9000", positions, cell=[3, 3, 12_000], pbc=True)
    grid, sap = (BumpAnalyzer(PAPER, method=m).analyze(atoms) for m in ("grid", "sap"))
    assert pair_keys(grid) == pair_keys(sap) != []


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    "atoms",
    [
        Atoms("Cu", cell=[0.001] * 3, pbc=True),
        Atoms("Cu", cell=[1e-5, 1e-5, 10], pbc=True),
        Atoms(numbers=[8] * 100_000, cell=[10] * 3, pbc=True),
    ],
    ids=["tiny cell", "tiny needle", "one point"],
)
def test_the_pair_limit(atoms, method):
    analyzer = BumpAnalyzer(method=method, max_pairs=200_000)
    for call in analyzer.analyze, analyzer.score:
        with pytest.raises(LimitError, match="200,000 pairs"):
            call(atoms)


@pytest.mark.parametrize("method", METHODS)
def test_the_pair_limit_is_exact(method):
    atoms = random_pbso4(0)
    count = len(brute_force(atoms, PAPER))
    assert len(BumpAnalyzer(PAPER, method=method, max_pairs=count).analyze(atoms).bumps) == count
    with pytest.raises(LimitError):
        BumpAnalyzer(PAPER, method=method, max_pairs=count - 1).analyze(atoms)


@pytest.mark.parametrize("method", METHODS)
def test_a_flood_of_pairs_below_the_limit_is_kept_whole(method):
    assert len(BumpAnalyzer(method=method).analyze(Atoms("C600")).bumps) == 600 * 599 // 2
