"""Screening beside pymatgen and gemmi: files a second, two workers, memory and start-up.

Takes a folder of CIFs; without one, the reference data or else the test fixtures.
"""

import os
import shutil
import subprocess
import sys
import tempfile
import time
import warnings
from contextlib import suppress
from functools import partial
from itertools import cycle
from pathlib import Path

import gemmi
from common import REFERENCE_DATA, ROOT, best_times
from pymatgen.core import Structure

import bumpcheck
from bumpcheck import _operators
from bumpcheck._io.cif import symmetry

COMMAND = [sys.executable, "-m", "bumpcheck"]


def one_process(files: list[Path]) -> None:
    def ours() -> None:
        # Each pass meets the operator lists as new, as a run over so few files would.
        for cached in symmetry._group_of, _operators._parse_triplet, _operators._parse_row:
            cached.cache_clear()
        list(bumpcheck.screen(files, jobs=1))

    def with_pymatgen() -> None:
        for file in files:
            with suppress(Exception), warnings.catch_warnings(action="ignore"):
                Structure.from_file(file).is_valid()

    def parse_only() -> None:
        for file in files:
            with suppress(ValueError, RuntimeError):
                gemmi.cif.read_file(str(file))

    calls = {"pymatgen": with_pymatgen, "bumpcheck": ours, "gemmi's bare parse": parse_only}
    times = best_times(calls, rounds=3)
    for name, seconds in times.items():
        ratio = times["pymatgen"] / seconds
        print(f"{name}: {len(files) / seconds:,.0f} files a second ({ratio:.1f}×)")


def whole_run(folder: Path, jobs: int) -> tuple[float, int]:
    """Seconds, start-up included, and the peak memory of the largest process in kB."""
    output = folder.parent / "results.jsonl"
    arguments = ["screen", folder, "-o", output, "--force", "--jobs", str(jobs)]
    # Through a small process, since a child's peak starts from its parent's.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    start = time.perf_counter()
    peak = subprocess.check_output([sys.executable, "-c", measure, *COMMAND, *arguments])
    return time.perf_counter() - start, int(peak)


def scaling(files: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        originals = [shutil.copy(file, scratch) for file in files]
        for count in 10_000, 100_000:
            folder = Path(scratch, str(count))
            folder.mkdir()
            for number, original in zip(range(count), cycle(originals)):
                os.link(original, folder / f"{number}.cif")
            (one, alone), (two, shared) = whole_run(folder, 1), whole_run(folder, 2)
            print(
                f"{count:,} files: {one:.1f} s and {alone / 1000:.0f} MB in one process; "
                f"{two:.1f} s ({one / two:.2f}×) and {shared / 1000:.0f} MB with two workers"
            )


def start_up() -> None:
    file = ROOT / "examples" / "anglesite.cif"
    reading = f"from pymatgen.core import Structure; Structure.from_file({str(file)!r})"
    commands = {"ours": [*COMMAND, "check", file], "peer": [sys.executable, "-c", reading]}
    run = partial(subprocess.run, capture_output=True, check=True)
    times = best_times({name: partial(run, command) for name, command in commands.items()})
    print(
        f"bumpcheck check, whole process: {times['ours']:.2f} s; importing pymatgen and reading: "
        f"{times['peer']:.2f} s ({times['peer'] / times['ours']:.1f}×)"
    )


if __name__ == "__main__":
    folders = [*map(Path, sys.argv[1:]), REFERENCE_DATA / "structures", ROOT / "tests/cif-forms"]
    cifs = sorted(next(folder for folder in folders if folder.is_dir()).glob("*.cif"))
    print(f"{len(cifs)} CIFs from {cifs[0].parent.name}/")
    one_process(cifs)
    start_up()
    scaling(cifs)
