"""Time and peak memory of `fix` on one long extxyz file, beside reading and writing it with ASE.

python benchmarks/rewriting.py [megabytes ...]
"""

import io
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import ase.io
import numpy as np
from ase.build import bulk
from ase.calculators.singlepoint import SinglePointCalculator


def hundred_frames() -> str:
    """Of 216 atoms with their forces. One bumps, and one is cut short."""
    random, texts = np.random.default_rng(0), []
    for number in range(100):
        atoms = bulk("NaCl", "rocksalt", a=5.64, cubic=True).repeat(3)
        atoms.rattle(0.05, rng=random)
        if number == 30:
            atoms.positions[0] = atoms.positions[1] + 0.5
        forces = random.normal(size=(len(atoms), 3))
        atoms.calc = SinglePointCalculator(atoms, energy=-1.0, forces=forces)
        ase.io.write(text := io.StringIO(), atoms, "extxyz")
        texts.append(text.getvalue()[: 5000 if number == 60 else None])
    return "".join(texts)


def peak_and_seconds(*arguments: object) -> tuple[float, float]:
    """The peak, in MB, is Linux's own count for the process."""
    script = "from bumpcheck._cli import main; main(); print(open('/proc/self/status').read())"
    start = time.perf_counter()
    said = subprocess.check_output([sys.executable, "-c", script, *map(str, arguments)], text=True)
    return int(said.partition("VmHWM:")[2].split()[0]) / 1000, time.perf_counter() - start


def seconds_of_ase(text: str) -> float:
    start = time.perf_counter()
    for atoms in ase.io.iread(io.StringIO(text), format="extxyz"):
        ase.io.write(io.StringIO(), atoms, "extxyz")
    return time.perf_counter() - start


def main() -> None:
    frames = hundred_frames()
    whole = "".join(frames.splitlines(keepends=True)[: 60 * 218])
    ase_rate = len(whole) / 1e6 / min(seconds_of_ase(whole) for _ in range(3))
    for megabytes in map(int, sys.argv[1:] or [10, 100, 1000]):
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "train.extxyz")
            with path.open("w") as file:
                file.writelines([frames] * round(megabytes * 1e6 / len(frames)))
            peak, seconds = peak_and_seconds("fix", path, "-o", f"{folder}/out/", "-j1")
            rate = path.stat().st_size / 1e6 / seconds
        print(f"{megabytes:5} MB: peak {peak:4.0f} MB, {rate:.1f} MB/s, {rate / ase_rate:.2f}× ASE")


if __name__ == "__main__":
    main()
