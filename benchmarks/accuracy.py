"""Each kind of limit on the reference data: false alarms, and faults made on purpose."""

import csv
from collections import Counter

import cause_accuracy
import contact_accuracy
import formula_accuracy
import numpy as np
from ase import Atoms
from common import REFERENCE_DATA, sound_structures
from vesin import ase_neighbor_list

import bumpcheck

FOLDER = REFERENCE_DATA / "structures"
DRAWS = 20


def false_alarms() -> None:
    with open(FOLDER / "labels.tsv", newline="") as file:
        labels = {
            str(FOLDER / row["file"]): row["label"] for row in csv.DictReader(file, delimiter="\t")
        }
    for name, potential in contact_accuracy.POTENTIALS.items():
        records = bumpcheck.screen(labels, potential)
        counts = Counter((labels[record["file"]], record["status"]) for record in records)
        for label in "sound", "faulty", "doubtful":
            statuses = (f"{counts[label, each]} {each}" for each in ("clean", "bumping", "error"))
            print(f"{label} CIFs, {name}: {', '.join(statuses)}")


def caught(atoms: Atoms, share: float, rng: np.random.Generator) -> float:
    """How often it bumps once a random atom is at `share` of the way from its nearest neighbour."""
    i, j, distances, vectors = ase_neighbor_list("ijdD", atoms, 8)
    analyzer, flagged = bumpcheck.BumpAnalyzer(), 0
    for atom in rng.integers(len(atoms), size=DRAWS):
        nearest = np.where((i == atom) & (j != atom), distances, np.inf).argmin()
        pulled = atoms.copy()
        pulled.positions[atom] += (1 - share) * vectors[nearest]
        flagged += analyzer.score(pulled) > 0
    return flagged / DRAWS


if __name__ == "__main__":
    if not FOLDER.is_dir():
        print("the reference data is not beside this checkout")
        raise SystemExit
    false_alarms()
    structures = [atoms for atoms in sound_structures().values() if len(atoms) > 1]
    for name, share in ("2/3", 2 / 3), ("3/4", 3 / 4):
        rng = np.random.default_rng(0)
        mean = np.mean([caught(atoms, share, rng) for atoms in structures])
        print(f"one atom pulled to {name}, in {len(structures)} structures: {mean:.1%} flagged")
    contact_accuracy.report()
    formula_accuracy.report()
    cause_accuracy.report()
