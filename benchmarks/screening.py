"""Screening beside pymatgen and gemmi: files a second, two workers, memory and start-up.

Takes a folder of CIFs; without one, the reference data or else the test fixtures.
"""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import warnings
from contextlib import suppress
from functools import partial
from itertools import cycle
from pathlib import Path

import gemmi
from common import REFERENCE_DATA, ROOT, best_times
from pymatgen.core import Structure

import bumpcheck
from bumpcheck._formats.cif import symmetry
from bumpcheck._symmetry import operators

COMMAND = [sys.executable, "-m", "bumpcheck"]


def one_process(files: list[Path]) -> None:
    def ours() -> None:
        # Each pass meets the operator lists as new, as a run over so few files would.
        for cached in symmetry._group_of, operators._parse_triplet, operators._parse_row:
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


def screening(folder: Path, jobs: int, name: str = "results") -> list[str | Path]:
    output = folder.parent / f"{name}.jsonl"
    return [*COMMAND, "screen", folder, "-o", output, "--force", "--jobs", str(jobs)]


def run_together(*commands: list[str | Path]) -> None:
    for process in [subprocess.Popen(command, stdout=subprocess.DEVNULL) for command in commands]:
        process.wait()


def two_workers(few: Path, many: Path) -> None:
    """Each time is less that of the same command on a few files, which is start-up."""
    calls = {}
    for folder in few, many:
        calls["one", folder] = partial(run_together, screening(folder, 1))
        calls["two", folder] = partial(run_together, screening(folder, 2))
        calls["apart", folder] = partial(
            run_together, screening(folder, 1), screening(folder, 1, "other")
        )
    times = best_times(calls, rounds=5, warm_up=False)
    one, two, apart = (times[name, many] - times[name, few] for name in ("one", "two", "apart"))
    print(f"two workers: {one / two:.2f}×; two separate processes: {2 * one / apart:.2f}×")


def peak_memory(folder: Path) -> None:
    # Through a small process, since a child's peak starts from its parent's.
    measure = (
        "import resource, subprocess, sys; subprocess.run(sys.argv[1:], capture_output=True); "
        "print(resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    peak = subprocess.check_output([sys.executable, "-c", measure, *screening(folder, 2)])
    print(f"{int(folder.name):,} files: {int(peak) / 1000:.0f} MB at most in any process")


def scaling(files: list[Path]) -> None:
    with tempfile.TemporaryDirectory() as scratch:
        originals = [shutil.copy(file, scratch) for file in files]
        few, many, most = folders = [Path(scratch, str(count)) for count in (20, 10_000, 100_000)]
        for folder in folders:
            folder.mkdir()
            for number, original in zip(range(int(folder.name)), cycle(originals)):
                os.link(original, folder / f"{number}.cif")
        two_workers(few, many)
        peak_memory(many)
        peak_memory(most)


def start_up() -> None:
    compileall.compile_dir(ROOT / "bumpcheck", quiet=1)  # as installing does, and did for the peer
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
