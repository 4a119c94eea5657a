"""Published structures and measured intensities, where they are at hand."""

import numpy as np
import pytest
from ase import Atoms
from ase.neighborlist import neighbor_list
from support import (
    PAPER,
    PBSO4_CELL,
    PBSO4_SITES,
    PBSO4_X,
    REFERENCE_DATA,
    needs_reference_data,
    reference_labels,
)

from bumpcheck import BumpAnalyzer, Problem, WyckoffModel, remove_bumps, screen, solve
from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.reading import read_single
from bumpcheck._io.limits import Limits

pytestmark = needs_reference_data
STRUCTURES = REFERENCE_DATA / "structures"


def as_atoms(sites):
    symbols = [elements_on(sites.species[kind])[0] for kind in sites.kinds]
    return Atoms(symbols, sites.positions, cell=sites.cell, pbc=sites.pbc)


@pytest.fixture(scope="module")
def sound():
    names = [name for name, label in reference_labels().items() if label == "sound"]
    sites = [read_single(str(STRUCTURES / name), Limits()).sites for name in names]
    return [as_atoms(each) for each in sites if not each.is_disordered and len(each) > 1]


def test_no_false_alarms_and_no_misses():
    labels = reference_labels()
    records = screen([STRUCTURES / name for name in labels], jobs=1)
    allowed = {"sound": {"clean"}, "faulty": {"bumping"}, "doubtful": {"clean", "bumping"}}
    for (name, label), record in zip(labels.items(), records, strict=True):
        assert record["status"] in allowed[label], name


@pytest.mark.parametrize("potential", [PAPER, None])
def test_anglesite_scores_zero(potential):
    assert next(screen(STRUCTURES / "PbSO4-Anglesite.cif", potential, jobs=1))["score"] == 0


def test_pulled_atoms_are_caught(sound):
    rng, caught = np.random.default_rng(0), {2 / 3: [], 3 / 4: []}
    for atoms in sound:
        i, j, distances, vectors = neighbor_list("ijdD", atoms, 3.0 if len(atoms) > 60 else 6.5)
        atom = rng.choice(i)
        step = vectors[np.where((i == atom) & (j != atom), distances, np.inf).argmin()]
        for share, results in caught.items():
            pulled = atoms.copy()
            pulled.positions[atom] += (1 - share) * step
            results.append(BumpAnalyzer().score(pulled) > 0)
    assert np.mean(caught[2 / 3]) >= 0.96
    assert np.mean(caught[3 / 4]) >= 0.85


def test_rattled_structures_are_cleaned(sound):
    for seed, atoms in enumerate(sound):
        rattled = atoms.copy()
        rattled.rattle(0.5, seed=seed)
        assert BumpAnalyzer().score(remove_bumps(rattled)) == 0


def test_measured_intensities_give_the_published_structure():
    model = WyckoffModel(PBSO4_CELL, "Pnma", PBSO4_SITES, PAPER)
    [solution] = solve(Problem(model, REFERENCE_DATA / "pbso4/pbso4.hkl", d_min=1.35), runs=6)
    assert solution.count == 6
    assert model.distance(solution.x, PBSO4_X) < 0.5
