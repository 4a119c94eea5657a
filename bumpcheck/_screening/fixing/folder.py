"""The folder that a run of repairs writes. Only what a run recorded as its own is ever removed."""

import os
import shutil
from collections.abc import Callable, Iterable, Iterator
from contextlib import suppress
from itertools import islice
from pathlib import Path

from bumpcheck._io.outputs import SCRATCH, replacing
from bumpcheck._kernels.reading.json_lines import json_lines
from bumpcheck._screening.fixing.records import RECORDS, stored_records
from bumpcheck._screening.records import Record
from bumpcheck._screening.results import ResultFile

# Lists the outputs that are in place but not yet in the records, in case the run is killed.
_UNRECORDED = SCRATCH + "unrecorded"
_LONGEST_PATH = 1000  # bytes
_RECORDS_AT_ONCE = 1000


class Folder:
    """It holds the records, locked against a second run, until it is closed."""

    def __init__(self, path: str) -> None:
        self.path, self.log_path = Path(path), os.path.join(path, RECORDS)
        self.path.mkdir(exist_ok=True)
        self._real = self.path.resolve()
        if os.path.islink(self.log_path):
            raise ValueError(f"{self.log_path} is a link; name another folder")
        self._log = ResultFile(self.log_path, must_be_new=False)

    def records(self) -> Iterator[Record]:
        return (record for record, _ in stored_records(self.log_path))

    def keep_only(self, are_kept: Iterable[bool]) -> None:
        """Given a flag for each record: remove the others, their outputs, and unfinished files."""
        journal = self.path / _UNRECORDED
        with suppress(FileNotFoundError):
            for name in journal.read_text("utf-8", "surrogateescape").split("\n"):
                self._remove(name)
            journal.unlink()
        for leftover in self.path.rglob(f"{SCRATCH}*"):
            shutil.rmtree(leftover, ignore_errors=True)
        with replacing(self.log_path) as temporary:
            with open(temporary, "wb") as kept:
                lines = stored_records(self.log_path)
                for (record, line), is_kept in zip(lines, are_kept, strict=False):
                    if is_kept:
                        kept.write(line)
                    elif record["output"]:
                        self._remove(record["output"])
            self._log.close()  # Windows cannot replace a file that is open
        self._log = ResultFile(self.log_path, must_be_new=False)
        self._log.start(os.path.getsize(self.log_path))

    def has(self, name: str) -> bool:
        return os.path.lexists(self.path / name)

    def place(self, name: str, write: Callable[[str], None]) -> None:
        """A new file. It is whole, or not there."""
        path = self._inside(name)
        path.parent.mkdir(parents=True, exist_ok=True)
        with replacing(str(path)) as temporary:
            write(temporary)
            with open(self.path / _UNRECORDED, "ab") as journal:
                journal.write(os.fsencode(name) + b"\n")

    def record(self, records: Iterable[Record]) -> None:
        """Those of one file."""
        remaining = iter(records)
        while some := list(islice(remaining, _RECORDS_AT_ONCE)):
            self._log.write(json_lines(some).encode())
        (self.path / _UNRECORDED).unlink(missing_ok=True)

    def close(self) -> None:
        self._log.close()

    def _inside(self, name: str) -> Path:
        path = self._real / name
        if len(os.fsencode(path)) > _LONGEST_PATH:
            raise ValueError(f"{name!r:.200} is too long a name")
        if self._real not in path.parents or os.path.realpath(path) != str(path):
            raise ValueError(f"{name!r:.200} leads through a link, or out of the folder")
        return path

    def _remove(self, name: str) -> None:
        with suppress(OSError, ValueError):
            self._inside(name).unlink()


def refuse_folder(folder: str, paths: list[str], resume: bool, force: bool) -> None:
    if resume and force:
        raise ValueError("--resume keeps what is done and --force discards it; choose one")
    if os.path.lexists(folder) and not os.path.isdir(folder):
        raise ValueError(f"{folder} is a file; name a folder to write")
    place = Path(folder).resolve()
    for path in paths:
        if Path(path).resolve().is_relative_to(place):
            raise ValueError(f"{path} is in the folder to write; name another folder")
    if not (os.path.isdir(folder) and os.listdir(folder)):
        return
    has_records = os.path.exists(os.path.join(folder, RECORDS))
    if not (force or (resume and has_records)):
        raise ValueError(
            f"{folder} is not empty; use --resume to finish a run, or --force to start again"
        )
    if not has_records and any(place.is_relative_to(Path(path).resolve()) for path in paths):
        raise ValueError(
            f"{folder} lies within the input and holds files that no run wrote; name another folder"
        )
