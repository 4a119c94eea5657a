"""One calculator step beside vesin and numpy, and how often ASE's optimisers end bump-free."""

from functools import partial

import numpy as np
from ase import Atoms
from ase.optimize import BFGS, FIRE, LBFGS
from common import PAPER, VesinRamp, best_times, random_cell

from bumpcheck import BumpAnalyzer, BumpCalculator


def step(atoms: Atoms) -> np.ndarray:
    atoms.positions[0, 0] += 1e-9
    atoms.get_potential_energy()
    return atoms.get_forces()


def ends_bump_free(optimizer: type, seed: int) -> bool:
    atoms = random_cell(1, seed)
    atoms.calc = BumpCalculator(PAPER)
    optimizer(atoms, logfile=None).run(fmax=0.05, steps=1000)
    return BumpAnalyzer(PAPER).analyze(atoms).is_clean


if __name__ == "__main__":
    ours, peer = random_cell(1), random_cell(1)
    ours.calc, peer.calc = BumpCalculator(PAPER, threads=1), VesinRamp()
    np.testing.assert_allclose(step(ours), step(peer), atol=1e-9)
    times = best_times({"ours": partial(step, ours), "peer": partial(step, peer)})
    print(
        f"a step at 24 atoms: {1e6 * times['ours']:.0f} µs, vesin and numpy "
        f"{1e6 * times['peer']:.0f} µs ({times['peer'] / times['ours']:.1f}×)"
    )
    for optimizer in BFGS, LBFGS, FIRE:
        clean = sum(ends_bump_free(optimizer, seed) for seed in range(100))
        print(f"{optimizer.__name__} ends bump-free within 1,000 steps: {clean} of 100")
