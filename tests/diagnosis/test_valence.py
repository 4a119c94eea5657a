"""The valence kernel, against sums over a brute force's pairs."""

import numpy as np
import pytest
from ase.spacegroup import crystal
from support import brute_force, random_atoms

from bumpcheck import BumpPotential
from bumpcheck._api.potential import potential_core
from bumpcheck._bridges.reading import to_sites
from bumpcheck._chemistry.potential import default_potential
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.asymmetric_unit import reduced, with_rows_at
from bumpcheck._diagnosis.relocation import Relocation
from bumpcheck._diagnosis.slips import slips_of
from bumpcheck._diagnosis.specimen import Specimen

pytestmark = pytest.mark.kernels
SEARCH = PairSearch(default_potential())


def surroundings(atoms, potential=None):
    found = find_bumps(to_sites(atoms), PairSearch(potential_core(potential)))
    return Specimen(find_bumps(reduced(found, SEARCH)[0].sites, SEARCH), SEARCH)


@pytest.mark.parametrize("shape", ["triclinic", "needle", "badly reduced"])
@pytest.mark.parametrize("seed", range(4))
def test_sums_equal_a_brute_force(shape, seed):
    atoms = random_atoms(shape, seed)
    given, expected = surroundings(atoms), np.zeros((len(atoms), 5))
    wide = BumpPotential(dict.fromkeys(["Pb", "S", "O"], 2.0))
    for (i, j, image), (d, _) in brute_force(atoms, wide, reach=1).items():
        length, plateau, reach, shortest, contact = given.graph.environment.rules.pairs[
            *given.sites.kinds[[i, j]]
        ]
        excess = length - d if d > length else max(length - d - plateau, 0)
        valence = min(np.exp(excess / 0.37), 6) * np.clip((reach - d) / 0.25, 0, 1)
        strain = max(shortest - d, min(contact - d, d - reach + 0.25), 0)
        pull = min(valence, 1) * (atoms.positions[j] + image @ atoms.cell - atoms.positions[i]) / d
        expected[i] += valence, *pull, strain
        expected[j] += valence, *-pull, strain
    np.testing.assert_allclose(given.graph.environment.sums, expected, atol=1e-7)


@pytest.mark.parametrize("group", [2, 14, 62, 148, 205])
def test_the_gain_of_a_move_is_that_of_the_whole_structure(group):
    rng = np.random.default_rng(group + 1)
    cell = [7, 7, 9, 90, 90, 120] if group == 148 else [8, 8, 8, 90, 90, 90]
    atoms = crystal("PbSO2", [(0, 0, 0), *rng.random((3, 3))], spacegroup=group, cellpar=cell)
    given = surroundings(atoms, BumpPotential(dict.fromkeys(["Pb", "S", "O"], 2.0)))
    assert len(given.unit.operators) > 1
    costs = {slip.words: slip.cost for slip in slips_of([0.112, 0.0345, 0.5], np.full(3, 8))}
    for row in range(4):
        for place in Relocation(given, row).by_slips()[::4]:
            after = given.changed_to(with_rows_at(given.sites, {row: place.fraction})[0])
            if not np.allclose(after.unit.fractions[row], place.fraction):
                continue  # it was drawn on to a special position
            gain = given.penalties[given.firsts].sum() - after.penalties[after.firsts].sum()
            assert place.gain + costs[place.slip] == pytest.approx(gain, abs=1e-6)


@pytest.mark.parametrize(
    ("written", "meant", "words"),
    [
        (0.5195, 0.5915, "two digits exchanged"),
        (0.123, 0.0123, "a lost zero"),
        (0.0123, 0.123, "a zero too many"),
        (-0.25, 0.25, "a wrong sign"),
        (-0.371, -0.871, "a mistyped digit"),
    ],
)
def test_slips(written, meant, words):
    slips = slips_of([0.0, written, 0.0], np.full(3, 10))
    assert ([0.0, meant, 0.0], words) in [slip[:2] for slip in slips]
