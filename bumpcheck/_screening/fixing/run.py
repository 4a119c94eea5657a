"""A run of repairs into a folder, which can be resumed. Only this process writes there.

A file's outputs are put in place before its records, so a record always has its output.
"""

import json
import os
import shutil
from collections import Counter
from collections.abc import Generator, Iterator
from contextlib import closing, suppress
from pathlib import Path

from bumpcheck._base.errors import describe
from bumpcheck._formats.entries import whole_files
from bumpcheck._formats.folders import Walk
from bumpcheck._io.outputs import SCRATCH, replacing
from bumpcheck._screening.fixing.job import FORMAT_VERSION, Fixed, Fixing, Output, Task, path_of
from bumpcheck._screening.fixing.names import Namer
from bumpcheck._screening.records import Record
from bumpcheck._screening.results import ResultFile
from bumpcheck._screening.resumable_run import refuse_no_files
from bumpcheck._screening.resume import place_of, refuse_other_paths
from bumpcheck._screening.workers import results_of

RECORDS = "records.jsonl"
STATUSES = ("unchanged", "repaired", "refused", "error")
_FAILURES_KEPT = 10


class FixingRun:
    """It holds the folder's records until it is closed. The counts include the earlier ones."""

    def __init__(
        self, paths: list[str], folder: str, job: Fixing, *, resume: bool, force: bool
    ) -> None:
        self.walk, self.log_path = Walk(paths, [folder], job.hints), os.path.join(folder, RECORDS)
        self.statuses: Counter[str] = Counter()
        self.failures: list[Record] = []  # the first few
        self._folder, self._job = Path(folder), job
        self._done: Counter[str] = Counter()  # an archive can hold one name twice
        _refuse_folder(folder, paths, resume, force)
        refuse_no_files(Walk(paths, [folder], job.hints))
        self._folder.mkdir(exist_ok=True)
        self._log = ResultFile(self.log_path, must_be_new=False)
        try:
            taken = self._resume() if resume else self._start_anew()
        except BaseException:
            self.close()
            raise
        self._namer = Namer(paths, job.suffix, [RECORDS, *taken])
        for leftover in self._folder.rglob(f"{SCRATCH}*"):
            shutil.rmtree(leftover, ignore_errors=True)

    def run(self, jobs: int, scheduler: str | None) -> Generator[int, None, None]:
        """How many more records there are, each time that some are written."""
        with closing(results_of(self._job, self._remaining(), jobs, scheduler)) as results:
            for fixed in results:
                self._store(fixed)
                yield len(fixed.records)

    def close(self) -> None:
        self._log.close()

    def _remaining(self) -> Iterator[Task]:
        for file in self.walk:
            for task in whole_files(file, self._job.limits, by_path=True):
                place = place_of(path_of(task), os.getcwd())
                if self._done[place]:
                    self._done[place] -= 1
                else:
                    yield task

    def _store(self, fixed: Fixed) -> None:
        for output in fixed.outputs:
            name = self._namer.name_for(output.records[0]["file"], output.number)
            try:
                self._write(output, name)
                changed = {"output": name}
            except (NotADirectoryError, IsADirectoryError, FileExistsError, ValueError) as error:
                changed = {"status": "error", "message": describe(error)}
            for record in output.records:
                record.update(changed)
        self._log.write(self._log.style.lines_of(fixed.records))
        for record in fixed.records:
            self._count(record)

    def _write(self, output: Output, name: str) -> None:
        path = self._inside(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(str(path)) as temporary:
            Path(temporary).write_bytes(output.content)

    def _inside(self, name: str) -> Path:
        path = (self._folder / name).resolve()
        if self._folder.resolve() not in path.parents or len(os.fsencode(path)) > 1000:
            raise ValueError(f"{name!r:.200} is too long a name, or leads out of the folder")
        return path

    def _count(self, record: Record) -> None:
        self.statuses[record["status"]] += 1
        if record["status"] in STATUSES[2:] and len(self.failures) < _FAILURES_KEPT:
            self.failures.append(record)

    def _resume(self) -> list[str]:
        """The outputs that stay. The last file may lack some records, so it is done again."""
        here, taken, n_bytes = os.getcwd(), [], 0
        roots = {place_of(path, here) for path in self.walk.paths}
        last: list[tuple[Record, int]] = []
        for record, size in self._stored():
            if record["settings"] != self._job.digest:
                raise ValueError(
                    f"cannot resume: {self._folder} was written with other options; repeat those, "
                    "or write to another folder"
                )
            refuse_other_paths(record["file"], roots, here)
            if record["index"] == 0:
                for earlier, earlier_size in last:
                    self._count(earlier)
                    self._done[place_of(earlier["file"], here)] += earlier["index"] == 0
                    taken.append(earlier["output"] or RECORDS)
                    n_bytes += earlier_size
                last = []
            last.append((record, size))
        self._log.start(n_bytes)
        return taken

    def _start_anew(self) -> list[str]:
        """An earlier run's output must not stand for a structure that is now refused."""
        for record, _ in list(self._stored()):
            with suppress(OSError, ValueError):
                self._inside(record["output"] or "").unlink()
        self._log.start()
        return []

    def _stored(self) -> Iterator[tuple[Record, int]]:
        """Each whole record, and its size in bytes."""
        with open(self.log_path, "rb") as lines:
            for number, line in enumerate(lines, start=1):
                if line.endswith(b"\n"):
                    yield _parsed(line, f"{self.log_path}, line {number}"), len(line)


def _parsed(line: bytes, where: str) -> Record:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        record = json.loads(line)
        is_ours = record["status"] in STATUSES and isinstance(record["file"], str)
        is_ours &= {"index", "settings"} <= record.keys()
        is_ours &= isinstance(record["output"], str | None)
        if is_ours and record["format_version"] == FORMAT_VERSION:
            return record
    raise ValueError(f"{where}: not a record of a repair, or that of a later bumpcheck")


def _refuse_folder(folder: str, paths: list[str], resume: bool, force: bool) -> None:
    if resume and force:
        raise ValueError("--resume keeps what is done and --force discards it; choose one")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise ValueError(f"{folder} is a file; name a folder to write")
    for path in paths:
        if Path(path).resolve().is_relative_to(Path(folder).resolve()):
            raise ValueError(f"{path} is in the folder to write; name another folder")
    is_resumable = resume and os.path.exists(os.path.join(folder, RECORDS))
    if os.path.isdir(folder) and os.listdir(folder) and not (force or is_resumable):
        raise ValueError(
            f"{folder} is not empty; use --resume to finish a run, or --force to overwrite"
        )
