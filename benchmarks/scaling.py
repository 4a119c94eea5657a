"""What limits screening on many cores: the main process's share of the CPU time, and memory.

Every time is less that of the same command on a little of the same data, which is start-up.
"""

import lzma
import os
import resource
import subprocess
import sys
import tarfile
import tempfile
import time
from collections import deque
from collections.abc import Iterator
from contextlib import contextmanager, redirect_stdout, suppress
from io import StringIO
from itertools import cycle
from pathlib import Path

import ase.io
import gemmi
import numpy as np
import psutil
from common import REFERENCE_DATA, best_times
from distributed import Client

from bumpcheck._cli import main

COPIES = 83  # of 12,114 frames
N_FILES = 20_000


def screen(source: Path, *options: str) -> None:
    with redirect_stdout(StringIO()):
        main(["screen", str(source), "-o", f"{source}.jsonl", "--force", *options])


def one_job(frames: Path, whole: Path) -> None:
    files = [str(path) for path in whole.iterdir()]
    peers = {
        frames: ("ase.io.iread", lambda: deque(ase.io.iread(frames), 0)),
        whole: ("gemmi's bare parse", lambda: deque(map(gemmi.cif.read_file, files), 0)),
    }
    for source, (name, peer) in peers.items():
        times = best_times({"ours": lambda s=source: screen(s, "-j1"), "peer": peer}, rounds=5)
        ratio = times["peer"] / times["ours"]
        print(f"{source.name}, one job: {times['ours']:.3f} s, {ratio:.2f}× {name}")


def cpu_times(cluster: list[psutil.Process]) -> np.ndarray:
    """Of this process with the scheduler, of the workers, and the time on the clock."""
    ended = resource.getrusage(resource.RUSAGE_CHILDREN)
    used = [sum(process.cpu_times()[:2]) for process in cluster]
    workers = ended.ru_utime + ended.ru_stime + sum(used[1:])
    return np.array([time.process_time() + sum(used[:1]), workers, time.perf_counter()])


def share(small: Path, large: Path, options: list[str], cluster: list[psutil.Process]) -> None:
    spent = []
    for source in small, small, large:
        before = cpu_times(cluster)
        screen(source, *options)
        spent.append(cpu_times(cluster) - before)
    with open(f"{large}.jsonl") as records:
        count = sum('"status": "error"' not in line for line in records)
    ours, workers, clock = (spent[2] - spent[1]) / count * 1e6
    print(
        f"{large.name}, {options[0]}: {count:,} structures; each {ours:.2f} µs in the main "
        f"process and {workers:.1f} µs in workers, {ours / (ours + workers):.1%}; "
        f"{1e6 / clock:,.0f} a second"
    )


@contextmanager
def dask_cluster(folder: Path) -> Iterator[tuple[str, list[psutil.Process]]]:
    """Its address, and its processes with the scheduler first."""
    common = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]
    common += ["--scheduler-file", str(folder / "scheduler.json")]
    roles = [["scheduler", "--port", "0"], *[["worker", "--nthreads", "1", "--no-nanny"]] * 2]
    commands = [[sys.executable, "-m", "dask", *role, *common] for role in roles]
    processes = [psutil.Popen(command, stderr=subprocess.DEVNULL) for command in commands]
    try:
        with Client(scheduler_file=common[-1]) as client:
            client.wait_for_workers(2, timeout=60)
            address = client.scheduler.address
        yield address, processes
    finally:
        for process in processes:
            process.kill()


def peak_memory(source: Path) -> None:
    command = [sys.executable, "-m", "bumpcheck", "screen", source, "-o", f"{source}.csv", "-j2"]
    peak = 0
    with psutil.Popen(command, stdout=subprocess.DEVNULL) as run:
        while run.poll() is None:
            with suppress(psutil.NoSuchProcess):
                family = [run, *run.children(recursive=True)]
                peak = max(peak, sum(each.memory_info().rss for each in family))
            time.sleep(0.2)
    print(f"{source.name}, two workers: {peak / 1e6:.0f} MB at most, in all processes together")


def linked(originals: Path, folder: Path, count: int) -> Path:
    folder.mkdir()
    for number, original in zip(range(count), cycle(sorted(originals.iterdir()))):
        os.link(original, folder / f"{number}.cif")
    return folder


def run_all(folder: Path) -> None:
    text = lzma.decompress((REFERENCE_DATA / "sound" / "inorganic.extxyz.xz").read_bytes())
    frames, million, whole = folder / "frames.extxyz", folder / "million.extxyz", folder / "whole"
    frames.write_bytes(text)
    million.write_bytes(text * COPIES)
    with tarfile.open(REFERENCE_DATA / "cod" / "whole.tar.xz") as archive:
        archive.extractall(whole, filter="data")
    (minerals := folder / "minerals").mkdir()
    for path in (REFERENCE_DATA / "structures").glob("*.cif"):
        (minerals / path.name).write_bytes(path.read_bytes())
    one_job(frames, whole)

    sources = [
        (frames, million),
        (whole, linked(whole, folder / "cod-entries", N_FILES)),
        (minerals, linked(minerals, folder / "small-cifs", N_FILES)),
    ]
    for small, large in sources:
        share(small, large, ["--jobs", "2"], [])
    peak_memory(million)
    with dask_cluster(folder) as (address, cluster):
        for small, large in sources:
            share(small, large, ["--scheduler", address], cluster)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        run_all(Path(scratch))
