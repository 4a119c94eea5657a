"""Faults that people build: a cell that is too short or transposed, heat, and a stray atom.

They are made in relaxed crystals, and judged by counting atoms.
"""

import sys
import warnings
from collections import Counter
from collections.abc import Callable, Iterator

import numpy as np
from ase import Atoms
from common import sound_set

from bumpcheck import BumpAnalyzer, BumpPotential, UnresolvedBumpsError, remove_bumps

STRICT = BumpPotential(contacts=True)
LEAST_EDGE, MOST_ATOMS = 8.0, 300  # Å, and atoms of the supercell that has such edges


def with_short_edge(atoms: Atoms, rng: np.random.Generator) -> Atoms:
    cell, axis = atoms.cell.array.copy(), rng.integers(3)
    cell[axis] *= 1 - rng.uniform(0.8, 1.4) / atoms.cell.lengths()[axis]
    return Atoms(atoms.numbers, atoms.positions, cell=cell, pbc=True)


def with_short_edge_wrapped(atoms: Atoms, rng: np.random.Generator) -> Atoms:
    short = with_short_edge(atoms, rng)
    short.wrap()
    return short


def transposed(atoms: Atoms, _: np.random.Generator) -> Atoms:
    return Atoms(atoms.numbers, atoms.positions, cell=atoms.cell.array.T, pbc=True)


def shaken(atoms: Atoms, rng: np.random.Generator) -> Atoms:
    hot = atoms.copy()
    hot.rattle(rng.uniform(0.1, 0.35), rng=rng)
    return hot


def with_stray_atom(atoms: Atoms, rng: np.random.Generator) -> Atoms:
    number = rng.choice(atoms.numbers[atoms.numbers > 1])
    return atoms + Atoms([number], [rng.random(3) @ atoms.cell.array])


# For each kind: what makes it, and the atoms that it may cost.
KINDS: dict[str, tuple[Callable[[Atoms, np.random.Generator], Atoms], int]] = {
    "short edge": (with_short_edge, 0),
    "short edge, wrapped": (with_short_edge_wrapped, 0),
    "transposed": (transposed, 0),
    "shaken": (shaken, 0),
    "stray atom": (with_stray_atom, 1),
}


def sound_crystals(count: int, rng: np.random.Generator) -> Iterator[Atoms]:
    """So many of each of the three sets."""
    for name in "inorganic", "molecular", "frameworks":
        frames, n_taken = sound_set(name), 0
        for number in rng.permutation(len(frames)):
            atoms = frames[number] * np.ceil(LEAST_EDGE / frames[number].cell.lengths()).astype(int)
            if len(atoms) <= MOST_ATOMS and BumpAnalyzer(STRICT).analyze(atoms).is_clean:
                yield atoms
                if (n_taken := n_taken + 1) == count:
                    break


def outcome(faulty: Atoms, may_lose: int) -> str:
    try:
        n_lost = len(faulty) - len(remove_bumps(faulty, STRICT, by_cause=True))
    except UnresolvedBumpsError:
        return "refused"
    return "written" if 0 <= n_lost <= may_lose else "written with other atoms"


def report(seed: int, count: int = 60) -> None:
    rng = np.random.default_rng(seed)
    crystals = list(sound_crystals(count, rng))
    for kind, (spoil, may_lose) in KINDS.items():
        causes, outcomes = Counter(), Counter()
        for faulty in (spoil(atoms, rng) for atoms in crystals):
            if faults := BumpAnalyzer(STRICT).analyze(faulty).faults:
                causes[faults[0].cause] += 1
                outcomes[outcome(faulty, may_lose)] += 1
        print(f"{kind}, {causes.total()} flagged: {dict(causes.most_common())} {dict(outcomes)}")


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    report(int(sys.argv[1]) if len(sys.argv) > 1 else 1)
