"""Whether a crystal's worst fault stays the same with another origin, cell or supercell."""

import tempfile
import warnings
from collections import Counter
from collections.abc import Callable, Iterable
from pathlib import Path

import by_cause
import cause_accuracy
import numpy as np
import planted
from pymatgen.core import Structure

from bumpcheck import BumpAnalyzer, read_structures

ANALYZER = BumpAnalyzer(cause_accuracy.STRICT)


def shifted(crystal: Structure, rng: np.random.Generator) -> Structure:
    return crystal.copy().translate_sites(range(len(crystal)), rng.random(3))


def in_another_cell(crystal: Structure, rng: np.random.Generator) -> Structure:
    shear = np.eye(3, dtype=int)
    shear[tuple(rng.choice(3, 2, replace=False))] = rng.choice([-1, 1])
    return crystal * np.roll(shear, rng.integers(3), axis=0)


def in_a_supercell(crystal: Structure, rng: np.random.Generator) -> Structure:
    return crystal * rng.permutation([1, 2, 3])


TRIALS: list[Callable] = [shifted, in_another_cell, in_a_supercell]


def worst_of(crystal: Structure) -> tuple[str, str] | None:
    faults = ANALYZER.analyze(crystal).faults
    return (faults[0].cause, faults[0].severity) if faults else None


def changes_in(texts: Iterable[tuple[str, str]]) -> tuple[int, list[tuple]]:
    """The number of crystals, and the name, the trial and the two answers of each change."""
    rng, count, changes = np.random.default_rng(0), 0, []
    with tempfile.TemporaryDirectory() as folder:
        for name, text in texts:
            (path := Path(folder, "in.cif")).write_text(text)
            crystal = next(read_structures(path))
            own, count = worst_of(crystal), count + 1
            for trial in TRIALS:
                if (other := worst_of(trial(crystal, rng))) != own:
                    changes.append((name, trial.__name__, own, other))
    return count, changes


def report(name: str, texts: Iterable[tuple[str, str]]) -> None:
    count, changes = changes_in(texts)
    share = len(changes) / (count * len(TRIALS))
    print(f"{count} {name}: {share:.1%} of trials change", dict(Counter(c[1] for c in changes)))


if __name__ == "__main__":
    warnings.simplefilter("ignore")
    for archive in "entries", "molecular":
        path = planted.REFERENCE_DATA / "cod" / f"{archive}.tar.xz"
        report(f"flagged in {path.name}", by_cause.flagged_texts(path).items())
    for source, sound in cause_accuracy.sound_sources().items():
        typos = cause_accuracy.flagged_faults(sound, "typo", seed=3)
        report(f"planted typos, {source}", ((each.name, each.cif()) for _, each, _ in typos))
