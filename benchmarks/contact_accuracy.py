"""Contacts: false alarms, faults caught, and speed beside vesin's bare pair list."""

from collections.abc import Iterable

import faults
import numpy as np
import vesin
from ase import Atoms
from common import best_times, sound_set

from bumpcheck import BumpAnalyzer, BumpPotential

SETS = ("inorganic", "frameworks", "molecular")
POTENTIALS = {"default": BumpPotential(), "contacts": BumpPotential(contacts=True)}


def print_flagged(what: str, structures: Iterable[Atoms]) -> None:
    listed, shares = list(structures), []
    for name, potential in POTENTIALS.items():
        analyzer = BumpAnalyzer(potential)
        count = sum(analyzer.score(atoms) > 0 for atoms in listed)
        shares.append(f"{name} {count:,} ({count / len(listed):.2%})")
    print(f"{what}, flagged of {len(listed):,}: {', '.join(shares)}")


def speed(what: str, structures: list[Atoms]) -> None:
    analyzer = BumpAnalyzer(POTENTIALS["contacts"], threads=1)
    pairs = vesin.NeighborList(cutoff=3.4, full_list=False, n_threads=1)

    def ours() -> None:
        for atoms in structures:
            analyzer.analyze(atoms)

    def peer() -> None:
        for atoms in structures:
            pairs.compute(atoms.positions, atoms.cell.array, True, "ij", copy=False)

    times = best_times({"ours": ours, "peer": peer}, rounds=3)
    print(f"analyze with contacts, {what}: {times['peer'] / times['ours']:.1f}× vesin at 3.4 Å")


def report() -> None:
    for name in SETS:
        print_flagged(f"sound {name}", sound_set(name))
    rng = np.random.default_rng(1)
    print_flagged("close guests", faults.with_close_guests(sound_set("frameworks"), rng))
    print_flagged("shrunk cells", (faults.shrunk(a, 0.85) for a in sound_set("molecular")))
    print_flagged("close oxygens", faults.with_close_oxygens(sound_set("inorganic"), rng))
    for name in SETS:
        speed(name, sound_set(name))
    speed("a framework of 25,600 atoms", [sound_set("frameworks")[0].repeat(8)])
