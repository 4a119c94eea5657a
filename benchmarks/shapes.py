"""The shapes that defeat grids and sweeps, against the uniform cell."""

from functools import partial

import numpy as np
from ase import Atoms
from common import PAPER, VOLUME_PER_ATOM, best_times, random_cell

from bumpcheck import BumpAnalyzer


def shapes(repeat: int) -> dict[str, tuple[Atoms, BumpAnalyzer]]:
    uniform, rng = random_cell(repeat), np.random.default_rng(1)
    n, volume = len(uniform), len(uniform) * VOLUME_PER_ATOM

    def filling(box: list[float], cell: list[float]) -> Atoms:
        return Atoms(uniform.numbers, rng.random((n, 3)) * box, cell=cell, pbc=True)

    side, length = (volume / 8) ** 0.5, volume / 9
    sheared = uniform.copy()
    sheared.cell = [[1, 0, 0], [100, 1, 0], [100, 100, 1]] @ uniform.cell
    paper = {
        "uniform": uniform,
        "slab under 1,000 Å of vacuum": filling([side, side, 8], [side, side, 1008]),
        "needle, 3 Å across": filling([3, 3, length], [3, 3, length]),
        "cluster, 10× as dense": filling([(volume / 10) ** (1 / 3)] * 3, [5000] * 3),
        "cluster in a 5,000 Å cell": filling([volume ** (1 / 3)] * 3, [5000] * 3),
        "sheared a hundredfold": sheared,
    }
    cases = {name: (atoms, BumpAnalyzer(PAPER, threads=1)) for name, atoms in paper.items()}
    for per_atom, share in (VOLUME_PER_ATOM, 0.01), (2, 0.01), (2, 0.001):
        atoms = filling(*[[(n * per_atom) ** (1 / 3)] * 3] * 2)
        atoms.numbers = np.where(np.arange(n) < share * n, 55, 1)
        cases[f"H with {share:.1%} Cs, {per_atom:.0f} Å³ an atom"] = atoms, BumpAnalyzer(threads=1)
    return cases


if __name__ == "__main__":
    for repeat in 4, 16:
        cases = shapes(repeat)
        times = best_times({name: partial(a.score, atoms) for name, (atoms, a) in cases.items()})
        costs = {
            name: times[name] / (len(atoms) + len(analyzer.analyze(atoms).bumps))
            for name, (atoms, analyzer) in cases.items()
        }
        print(f"\n{24 * repeat**3:,} atoms: ns for each atom and pair found, and against uniform")
        for name, cost in costs.items():
            print(f"  {name:<34}{1e9 * cost:5.0f}  {cost / costs['uniform']:.1f}×")
