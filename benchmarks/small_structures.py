"""Many small, real structures: screening beside ASE's reader."""

import lzma
import tempfile
from collections import deque
from pathlib import Path

import ase.io
from common import REFERENCE_DATA, best_times, sound_set

from bumpcheck import BumpPotential, screen

SETS = "inorganic", "molecular", "frameworks"
CONTACTS = BumpPotential(contacts=True)


def screening(name: str) -> None:
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "all.extxyz")
        packed = REFERENCE_DATA / "sound" / f"{name}.extxyz.xz"
        path.write_bytes(lzma.decompress(packed.read_bytes()))
        calls = {
            "ase.io.iread": lambda: deque(ase.io.iread(path), maxlen=0),
            "screen": lambda: deque(screen(path, jobs=1), maxlen=0),
            "with contacts": lambda: deque(screen(path, CONTACTS, jobs=1), maxlen=0),
            "by formula": lambda: deque(screen(path, "formula", jobs=1), maxlen=0),
        }
        times = best_times(calls, rounds=3)
    report(name, len(sound_set(name)), times, "ase.io.iread")
    print(f"  contacts take {times['with contacts'] / times['screen']:.2f}× the time", flush=True)


def report(name: str, count: int, times: dict[str, float], peer: str) -> None:
    cells = [f"{k} {1e6 * t / count:.0f} µs ({times[peer] / t:.1f}×)" for k, t in times.items()]
    print(f"{name}: {'; '.join(cells)}", flush=True)


if __name__ == "__main__":
    for each_set in SETS:
        screening(each_set)
