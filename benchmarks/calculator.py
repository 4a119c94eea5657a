"""A calculator step beside vesin and numpy, and how often ASE's optimisers end bump-free."""

from functools import partial
from typing import Any

import numpy as np
import vesin
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.optimize import BFGS, FIRE, LBFGS
from ase.stress import full_3x3_to_voigt_6_stress
from common import PAPER, best_times, length_table, random_cell, shaken_supercell, sound_set

from bumpcheck import BumpAnalyzer, BumpCalculator, BumpPotential

SKINS = 0.0, 0.3, 0.6, 1.0


class VesinSmooth(Calculator):
    """The smooth shape as one would write it without bumpcheck, spared ASE's copies."""

    def __init__(self, lengths: np.ndarray, skin: float) -> None:
        super().__init__()
        self.lengths = lengths
        cutoff = 0.885 * lengths.max()
        self.pairs = vesin.NeighborList(cutoff=cutoff, full_list=False, skin=skin, n_threads=1)

    def get_forces(self, atoms: Atoms) -> np.ndarray:
        found = self.pairs.compute(atoms.positions, atoms.cell.array, True, "ijdD", copy=False)
        d0 = self.lengths[atoms.numbers[found[0]], atoms.numbers[found[1]]]
        close = np.flatnonzero(found[2] < 0.885 * d0)
        i, j, d, self.vectors, d0 = (column[close] for column in (*found, d0))
        self.pushes = (128 * (0.885 - d / d0) / (d0 * d))[:, None] * self.vectors
        forces = np.zeros((len(atoms), 3))
        for axis, push in enumerate(self.pushes.T if len(close) else ()):
            forces[:, axis] = np.bincount(j, push, len(atoms)) - np.bincount(i, push, len(atoms))
        return forces

    def get_stress(self, atoms: Atoms) -> np.ndarray:
        """At the positions of the last forces."""
        return full_3x3_to_voigt_6_stress(-self.pushes.T @ self.vectors / atoms.get_volume())


def swinging(atoms: Atoms, strain: float) -> list[Atoms]:
    """Frames in which atoms move as at 300 K with steps of 1 fs, and the cell may breathe."""
    rng, shape = np.random.default_rng(0), atoms.positions.shape
    phases, rates = rng.uniform(0, 7, shape), rng.uniform(0.04, 0.12, shape)
    frames = [atoms.copy() for _ in range(40 if len(atoms) > 10_000 else 200)]
    for step, frame in enumerate(frames):
        frame.positions += 0.12 * np.sin(phases + rates * step)
        frame.set_cell(atoms.cell * (1 + strain * np.sin(0.05 * step)), scale_atoms=True)
    return frames


def follow(make_calculator: Any, frames: list[Atoms], with_stress: bool) -> np.ndarray:
    atoms = frames[0].copy()
    atoms.calc = make_calculator()
    for frame in frames:
        atoms.arrays["positions"], atoms.cell.array = frame.positions, frame.cell.array
        results = [atoms.get_forces(), atoms.get_stress()] if with_stress else [atoms.get_forces()]
    return np.concatenate(results, axis=None)


def race(name: str, atoms: Atoms, potential: BumpPotential) -> None:
    lengths = length_table(potential, atoms.numbers)
    makers = {skin: partial(VesinSmooth, lengths, skin) for skin in SKINS}
    makers["ours"] = partial(BumpCalculator, potential, shape="smooth", threads=1)
    for strain in 0, 0.01:
        frames = swinging(atoms, strain)
        calls = {key: partial(follow, make, frames, strain > 0) for key, make in makers.items()}
        np.testing.assert_allclose(calls["ours"](), calls[0.6](), atol=1e-8)
        times = best_times(calls, rounds=5, warm_up=False)
        ours, peer = times["ours"], min(times[skin] for skin in SKINS)
        each_atom = 1e9 * ours / len(frames) / len(atoms)
        print(f"{name}, {len(atoms):,}, strain {strain}: {each_atom:.0f} ns ({peer / ours:.1f}×)")


def ends_bump_free(optimizer: type, seed: int) -> bool:
    atoms = random_cell(1, seed)
    atoms.calc = BumpCalculator(PAPER)
    optimizer(atoms, logfile=None).run(fmax=0.05, steps=1000)
    return BumpAnalyzer(PAPER).analyze(atoms).is_clean


if __name__ == "__main__":
    for repeat in 1, 4:
        race("random", random_cell(repeat), PAPER)
    oxide = next(a for a in sound_set("inorganic") if 8 in a.numbers and len(a) > 20)
    race("oxide", shaken_supercell(oxide, 1500), BumpPotential())
    race("framework", shaken_supercell(sound_set("frameworks")[500], 100_000), BumpPotential())
    for optimizer in BFGS, LBFGS, FIRE:
        clean = sum(ends_bump_free(optimizer, seed) for seed in range(100))
        print(f"{optimizer.__name__} ends bump-free within 1,000 steps: {clean} of 100")
