"""Relax a random start under a potential with a hole: alone, and then un-bumped and guarded."""

import numpy as np
from ase import Atoms
from ase.calculators.calculator import Calculator
from ase.optimize import FIRE

from bumpcheck import BumpGuard, remove_bumps


class CopperWithAHole(Calculator):
    """A Morse potential that turns attractive below 1.6 Å, as a fit may where it had no data."""

    implemented_properties = ("energy", "forces")

    def calculate(self, atoms, properties, system_changes):
        super().calculate(atoms)
        vectors = atoms.get_all_distances(vector=True)
        r = np.linalg.norm(vectors, axis=2) + 99 * np.eye(len(atoms))
        decay, hole = np.exp(-1.36 * (r - 2.87)), 400 * np.exp(-((r / 0.75) ** 2))
        energies = 0.34 * (decay**2 - 2 * decay) - hole
        slopes = 2 * 0.34 * 1.36 * (decay - decay**2) + 2 * r / 0.75**2 * hole
        forces = ((slopes / r)[:, :, None] * vectors).sum(axis=1)
        self.results = {"energy": energies.sum() / 2, "forces": forces}


def shortest_after_relaxing(atoms):
    FIRE(atoms, logfile=None).run(fmax=0.05, steps=300)
    return np.sort(atoms.get_all_distances())[:, 1].min()


start = Atoms("Cu13", 4 * np.random.default_rng(0).random((13, 3)))

alone = start.copy()
alone.calc = CopperWithAHole()
print(f"alone: the shortest distance is {shortest_after_relaxing(alone):.1f} Å")

guarded = remove_bumps(start, "formula")
guarded.calc = guard = BumpGuard(CopperWithAHole())
print(f"guarded: {shortest_after_relaxing(guarded):.1f} Å, {len(guard.bumps)} pairs on the wall")
