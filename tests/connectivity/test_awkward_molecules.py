"""Cages, true rings of three and bridges are sound, and no repair takes them apart."""

import numpy as np
import pytest
from ase.build import molecule
from awkward import AWKWARD

from bumpcheck import BumpAnalyzer, BumpPotential, remove_bumps
from bumpcheck._api.potential import potential_core
from bumpcheck._bridges.reading import to_sites
from bumpcheck._connectivity.defects import defects_near
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.search import PairSearch

STRICT = BumpPotential(contacts=True)
FALSE_CAUSES = {"misplaced-atom", "unmarked-disorder", "distorted"}
analyze = BumpAnalyzer(STRICT).analyze


def defects_of(atoms):
    graph = Connectivity(to_sites(atoms), PairSearch(potential_core(STRICT)))
    return {defect.kind for defect in defects_near(graph, np.ones(len(atoms), dtype=bool))}


def two_that_touch(atoms, seed):
    """The second is brought in from afar until it bumps, and then 0.15 Å more."""
    rng, other = np.random.default_rng(seed), atoms.copy()
    other.rotate(rng.uniform(0, 360), rng.normal(size=3))
    direction = rng.normal(size=3)
    direction /= np.linalg.norm(direction)
    other.translate(12 * direction)
    while analyze(atoms + other).is_clean:
        other.translate(-0.05 * direction)
    other.translate(-0.15 * direction)
    return atoms + other


@pytest.mark.parametrize("name", AWKWARD)
def test_they_are_sound(name):
    assert analyze(AWKWARD[name]).is_clean
    assert not defects_of(AWKWARD[name])


@pytest.mark.parametrize("seed", range(3))
@pytest.mark.parametrize("name", AWKWARD)
def test_two_that_touch_are_parted_whole(name, seed):
    both, count = two_that_touch(AWKWARD[name], seed), len(AWKWARD[name])
    assert not {fault.cause for fault in analyze(both).faults} & FALSE_CAUSES
    assert all("too many" not in fault.advice for fault in analyze(both).faults)
    parted = remove_bumps(both, STRICT, by_cause=True)
    assert list(parted.symbols) == list(both.symbols)
    distances = AWKWARD[name].get_all_distances()
    for half in parted[:count], parted[count:]:
        assert abs(half.get_all_distances() - distances)[distances < 1.9].max() < 0.1


def test_two_sites_for_one_methyl_group_are_no_true_ring():
    atoms = molecule("C3H6_D3h")
    assert not defects_of(atoms)
    assert "three-ring" in defects_of(atoms[atoms.numbers > 1])


def test_defects_of_valence():
    methane = molecule("CH4")
    assert defects_of(methane + molecule("H", positions=[(5, 0, 0)])) == {"unbonded"}
    opposite = molecule("H", positions=[-methane.positions[1]])
    assert defects_of(methane + opposite) == {"too-many-bonds"}
