import numpy as np
import pytest
from ase import Atoms
from ase.build import bulk, molecule
from support import PAPER, brute_force, paper_sum, random_atoms

from bumpcheck import BumpAnalyzer, BumpCalculator, BumpPotential, LimitError, evaluate_batch

pytestmark = pytest.mark.kernels


def arrays_of(structures):
    return (
        np.concatenate([atoms.numbers for atoms in structures]),
        np.concatenate([atoms.positions for atoms in structures]),
        np.array([atoms.cell.array for atoms in structures]),
        [len(atoms) for atoms in structures],
    )


def random_cells(seed, count=40):
    rng = np.random.default_rng(seed)
    for _ in range(count):
        n = rng.choice([1, 2, 5, 17, 40, 300])
        cell = (np.eye(3) + rng.uniform(-0.3, 0.3, (3, 3))) * (11 * n) ** (1 / 3)
        elements = [*rng.choice([1, 6, 7, 8, 8, 9, 16], 2), *rng.integers(1, 95, 2)]
        yield Atoms(rng.choice(elements, n), rng.random((n, 3)) @ cell, cell=cell, pbc=True)


def test_it_agrees_with_brute_force_on_awkward_cells():
    structures = [random_atoms(cell, k) for cell in ("triclinic", "tiny", "slab") for k in range(4)]
    pbc = [atoms.pbc for atoms in structures]
    found = evaluate_batch(*arrays_of(structures), PAPER, pbc=pbc)
    assert found.energy is found.forces is found.stress is None
    for atoms, score, n_bumps in zip(structures, found.score, found.n_bumps, strict=True):
        pairs = brute_force(atoms, PAPER)
        assert n_bumps == len(pairs)
        assert score == pytest.approx(min(paper_sum(pairs) / len(atoms), 1))


@pytest.mark.parametrize("potential", [None, "formula", BumpPotential(contacts=True)])
def test_it_gives_what_the_analyser_and_the_calculator_give(potential):
    structures = list(random_cells(0))
    found = evaluate_batch(*arrays_of(structures), potential, gradients=True)
    plain = evaluate_batch(*arrays_of(structures), potential)
    np.testing.assert_array_equal(plain.n_bumps, found.n_bumps)
    np.testing.assert_allclose(plain.score, found.score, atol=1e-12)
    forces = []
    for k, atoms in enumerate(structures):
        own = BumpPotential.for_composition(atoms) if potential == "formula" else potential
        report = BumpAnalyzer(own).analyze(atoms)
        assert (found.n_bumps[k], found.score[k]) == (
            len(report.bumps),
            pytest.approx(report.score),
        )
        atoms.calc = BumpCalculator(own, shape="smooth")
        assert found.energy[k] == pytest.approx(atoms.get_potential_energy())
        np.testing.assert_allclose(found.stress[k], atoms.get_stress(voigt=False), atol=1e-9)
        forces.append(atoms.get_forces())
    np.testing.assert_allclose(found.forces, np.concatenate(forces), atol=1e-8)
    assert found.n_bumps.sum() > 1000


@pytest.mark.parametrize("fractional", [False, True])
@pytest.mark.parametrize("precision", [np.float32, np.float64])
def test_fractions_and_single_precision(precision, fractional):
    structures = list(random_cells(1, 10))
    numbers, _, cells, counts = arrays_of(structures)
    given = [a.get_scaled_positions() if fractional else a.positions for a in structures]
    given, cells = [rows.astype(precision) for rows in given], cells.astype(precision)
    exact = [rows.astype(float) for rows in given]
    if fractional:
        exact = [rows @ cell.astype(float) for rows, cell in zip(exact, cells, strict=True)]
    expected = evaluate_batch(numbers, np.concatenate(exact), cells, counts, gradients=True)
    columns = np.asfortranarray(np.concatenate(given))
    found = evaluate_batch(
        numbers.astype(np.uint8), columns, cells, counts, fractional=fractional, gradients=True
    )
    np.testing.assert_array_equal(found.n_bumps, expected.n_bumps)
    np.testing.assert_allclose(found.forces, expected.forces, atol=1e-8)


def test_threads_change_no_bit():
    arrays = arrays_of(list(random_cells(2)) * 60)
    one, four = (evaluate_batch(*arrays, "formula", gradients=True, threads=n) for n in (1, 4))
    for name, values in vars(one).items():
        np.testing.assert_array_equal(values, getattr(four, name))


def test_empty_structures_and_molecules():
    assert evaluate_batch([], [], [], []).score.shape == (0,)
    pair = Atoms("O2", [(0, 0, 0), (0, 0, 0.5)])
    arrays = arrays_of([Atoms(), pair, molecule("H2O"), Atoms()])
    found = evaluate_batch(*arrays, "formula", pbc=False, gradients=True)
    assert found.n_bumps.tolist() == [0, 1, 0, 0]
    assert np.isnan(found.stress).all()


@pytest.mark.parametrize("potential", [None, "formula", BumpPotential(contacts=True)])
@pytest.mark.parametrize(
    ("which", "place", "value", "message"),
    [
        (0, 5, 0, "structure 1: atom 1 is of an unknown element, number 0"),
        (0, 9, 400, "structure 2: atom 1 is of an unknown element, number 400"),
        (1, 6, np.nan, "structure 1: the position of atom 2 is"),
        (2, 2, 0, "structure 2: the cell is flat"),
        (2, 0, np.inf, "structure 0: cell vector 0"),
        (3, 1, -4, "structure 1 cannot have -4"),
        (3, 1, 3, "counts adds up to 11 atoms, but numbers has 12"),
    ],
)
def test_bad_input_names_the_structure(potential, which, place, value, message):
    arrays = arrays_of([bulk("Cu", cubic=True)] * 3)
    arrays[which][place] = value
    with pytest.raises(ValueError, match=message):
        evaluate_batch(*arrays, potential)


def test_other_errors():
    numbers, positions, cells, counts = arrays_of([bulk("Pb"), bulk("Cu")])
    with pytest.raises(ValueError, match="structure 1: no radius for 'Cu'"):
        evaluate_batch(numbers, positions, cells, counts, PAPER)
    with pytest.raises(LimitError, match="structure 0: more than"):
        evaluate_batch(numbers, positions, cells * 1e-4, counts)
    with pytest.raises(ValueError, match=r"cells must have the shape \(2, 3, 3\)"):
        evaluate_batch(numbers, positions, cells[0], counts)
    with pytest.raises(ValueError, match=r"numbers\[0\] is 82.5"):
        evaluate_batch(numbers + 0.5, positions, cells, counts)
    with pytest.raises(ValueError, match="pbc must be"):
        evaluate_batch(numbers, positions, cells, counts, pbc=[True, False])
