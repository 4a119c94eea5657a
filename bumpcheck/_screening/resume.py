"""What an earlier run has done, and so what is left."""

import hashlib
import os
from collections.abc import Iterable, Iterator

import numpy as np

from bumpcheck._base.text import printable
from bumpcheck._chemistry.bond_lengths import REVISION
from bumpcheck._formats.entries import entries
from bumpcheck._formats.folders import File
from bumpcheck._io.limits import Limits
from bumpcheck._screening.batches import Task
from bumpcheck._screening.records import Checker, Record


def place_of(path: str, here: str) -> str:
    """One spelling for a record's file: absolute, and printable, as a CSV file stores it."""
    return printable(os.path.normpath(os.path.join(here, path)))


def refuse_other_paths(file: str, roots: set[str], here: str) -> None:
    """`roots` are the places of the paths given."""
    folder = file
    while place_of(folder, here) not in roots:
        if os.path.dirname(folder) == folder:
            raise ValueError(
                f"cannot resume: the results include {file!r}, which is not under "
                "the paths given; run the same command from the same folder"
            )
        folder = os.path.dirname(folder)


class Done:
    """The structures that have a record, at 17 bytes each."""

    def __init__(self, stored: Iterable[Record], paths: Iterable[str], checker: Checker) -> None:
        self._here = os.getcwd()
        roots = {self._place(path) for path in paths}
        older_settings = {checker.settings_at(revision) for revision in range(1, REVISION)}
        self.n_with_older_lengths = 0
        keys = bytearray()
        for record in stored:
            if record["settings"] in older_settings:
                self.n_with_older_lengths += 1
            elif record["settings"] != checker.settings:
                raise ValueError(
                    "cannot resume: the results were made with other settings (the potential, "
                    "--merge-duplicates or a limit); repeat those, or write to another file"
                )
            refuse_other_paths(record["file"], roots, self._here)
            keys += self._key(record["file"], record["index"])
        self._keys = np.frombuffer(keys, "S16")
        self._keys.sort()
        # An archive can hold one name twice, so a record stands for one structure only.
        self._is_claimed = np.zeros(len(self._keys), dtype=bool)

    def remaining(self, files: Iterable[File], limits: Limits) -> Iterator[Task]:
        for file in files:
            if not len(self._keys):
                yield file
                continue
            for entry in entries(file, limits):
                if not self._claim(self._key(entry.file, entry.position)):
                    yield entry

    def _claim(self, key: bytes) -> bool:
        for place in range(self._keys.searchsorted(key), self._keys.searchsorted(key, "right")):
            if not self._is_claimed[place]:
                self._is_claimed[place] = True
                return True
        return False

    def _key(self, file: str, position: int) -> bytes:
        return hashlib.blake2b(f"{position} {self._place(file)}".encode(), digest_size=16).digest()

    def _place(self, path: str) -> str:
        return place_of(path, self._here)
