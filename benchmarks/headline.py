"""Each way to a score beside the fastest bare neighbour list, on random and on sound cells."""

from collections import deque
from collections.abc import Callable, Iterator
from functools import partial

import neighborlist_rs
import numpy as np
import vesin
from ase import Atoms
from common import PAPER, best_times, length_table, random_cell, shaken_supercell, sound_set
from pymatgen.core import Structure

from bumpcheck import BumpAnalyzer, BumpPotential, evaluate_batch

CONTACTS_CUTOFF = 3.0  # Å, for the peers


def works() -> Iterator[tuple[str, list[Atoms], BumpPotential]]:
    for repeat, count in (1, 500), (4, 20), (16, 1):
        yield f"random, {24 * repeat**3:,}", [random_cell(repeat, k) for k in range(count)], PAPER
    default = BumpPotential()
    for name in "inorganic", "molecular", "frameworks":
        yield name, sound_set(name), default
    oxides = [atoms for atoms in sound_set("inorganic") if 8 in atoms.numbers and len(atoms) > 20]
    yield "oxides, 1,500", [shaken_supercell(each, 1500) for each in oxides[:1000:50]], default
    for name, cells in ("oxides", oxides), ("frameworks", sound_set("frameworks")):
        yield (
            f"{name}, 100,000",
            [shaken_supercell(a, 100_000) for a in cells[100:400:100]],
            default,
        )


def each(call: Callable, items: list) -> Callable[[], object]:
    return lambda: deque(map(call, items), maxlen=0)


def peers(cells: list[Atoms], cutoffs: list[float], quantities: str) -> dict[str, Callable]:
    """Their arrays, cells and cutoffs are made beforehand."""
    pairs = vesin.NeighborList(cutoff=1, full_list=False, n_threads=1)

    def with_vesin(job: tuple) -> None:
        positions, cell, pairs.cutoff = job
        pairs.compute(positions, cell, True, quantities, copy=False)

    jobs = [(a.positions, a.cell.array, r) for a, r in zip(cells, cutoffs, strict=True)]
    in_rust = [(neighborlist_rs.PyCell(cell.tolist()), xyz, r) for xyz, cell, r in jobs]
    calls = {
        "vesin": each(with_vesin, jobs),
        "rs": each(lambda job: neighborlist_rs.build_neighborlists(*job, parallel=False), in_rust),
    }
    times = best_times(calls, rounds=1, warm_up=False)
    return {name: call for name, call in calls.items() if times[name] < 1.5 * min(times.values())}


def count_with_vesin(atoms: Atoms, limits: np.ndarray, cutoff: float) -> int:
    pairs = vesin.NeighborList(cutoff=cutoff, full_list=False)
    i, j, distances = pairs.compute(atoms.positions, atoms.cell.array, True, "ijd")
    return int((distances < limits[atoms.numbers[i], atoms.numbers[j]]).sum())


def race(ours: dict[str, Callable], others: dict[str, Callable], n_atoms: int) -> None:
    times = best_times(others | ours, rounds=9)
    peer = min(others, key=times.get)
    shown = [f"{k} {1e9 * times[k] / n_atoms:.1f} ({times[peer] / times[k]:.1f}×)" for k in ours]
    print(f"  {peer} {1e9 * times[peer] / n_atoms:.0f};", "; ".join(shown), flush=True)


def measure(cells: list[Atoms], potential: BumpPotential) -> None:
    counts = np.array([len(atoms) for atoms in cells])
    numbers = np.concatenate([atoms.numbers for atoms in cells])
    positions = np.concatenate([atoms.positions for atoms in cells])
    limits = 0.875 * length_table(potential, numbers)
    cutoffs = [limits[np.ix_(*[np.unique(a.numbers)] * 2)].max() for a in cells]
    lattices = np.array([atoms.cell.array for atoms in cells])
    batch = partial(evaluate_batch, numbers, positions, lattices, counts, threads=1)
    analyzer = BumpAnalyzer(potential, threads=1)
    expected = [count_with_vesin(a, limits, r) for a, r in zip(cells, cutoffs, strict=True)]
    assert batch(potential).n_bumps.tolist() == expected
    assert [len(analyzer.analyze(atoms).bumps) for atoms in cells] == expected

    structures = [Structure(a.cell.array, a.numbers, a.get_scaled_positions()) for a in cells]
    scoring = {
        "score": each(analyzer.score, cells),
        "of Structures": each(analyzer.score, structures),
        "batch": partial(batch, potential),
        "with gradients": partial(batch, potential, gradients=True),
        "reading the coordinates": positions.sum,
    }
    if potential is not PAPER:
        scoring["batch by formula"] = partial(batch, "formula")
        scoring["score by formula"] = each(BumpAnalyzer("formula", threads=1).score, cells)
    race(scoring, peers(cells, cutoffs, "ij"), len(numbers))
    analysing = {
        "analyze": each(analyzer.analyze, cells),
        "of Structures": each(analyzer.analyze, structures),
    }
    race(analysing, peers(cells, cutoffs, "ijSd"), len(numbers))
    if potential is not PAPER:
        strict = BumpAnalyzer(BumpPotential(contacts=True), threads=1)
        others = peers(cells, [CONTACTS_CUTOFF] * len(cells), "ijSd")
        race({"contacts": each(strict.analyze, cells)}, others, len(numbers))


if __name__ == "__main__":
    print("ns an atom, and how many times faster than the fastest peer")
    for name, cells, potential in works():
        print(name)
        measure(cells, potential)
