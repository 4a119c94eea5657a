"""What an earlier run has done, and so what is left."""

import hashlib
import os
from collections.abc import Iterable, Iterator, Sequence

import numpy as np

from bumpcheck._base.text import printable
from bumpcheck._chemistry.bond_lengths import REVISION
from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import shares_or_entries
from bumpcheck._formats.folders import File
from bumpcheck._formats.shares import Share, entries_in
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.limits import Limits
from bumpcheck._screening.checking import Task
from bumpcheck._screening.records import Checker, Record

_FEW = 100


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
    """The structures that have a record, at 17 bytes each and 16 for each file."""

    def __init__(self, stored: Iterable[Record], paths: Iterable[str], checker: Checker) -> None:
        self._here = os.getcwd()
        roots = {self._place(path) for path in paths}
        older_settings = {checker.settings_at(revision) for revision in range(1, REVISION)}
        self.n_with_older_lengths = 0
        keys, files, previous = bytearray(), bytearray(), None
        self._last_positions: dict[str, int] = {}  # of the files that have many records
        for record in stored:
            if record["settings"] in older_settings:
                self.n_with_older_lengths += 1
            elif record["settings"] != checker.settings:
                raise ValueError(
                    "cannot resume: the results were made with other settings (the potential, "
                    "--audit, --merge-duplicates or a limit); repeat those, or use another file"
                )
            file, position = record["file"], record["index"]
            if file != previous:
                refuse_other_paths(file, roots, self._here)
                previous, place = file, self._place(file)
                files += _key(place)
            keys += _key(place, position)
            if position > self._last_positions.get(place, _FEW):
                self._last_positions[place] = position
        self._keys, self._files = np.frombuffer(keys, "S16"), np.frombuffer(files, "S16")
        self._keys.sort()
        self._files.sort()
        # An archive can hold one name twice, so a record stands for one structure only.
        self._is_claimed = np.zeros(len(self._keys), dtype=bool)

    def remaining(self, files: Iterable[File], limits: Limits) -> Iterator[Task]:
        for file in files:
            if not len(self._keys) or self._is_untouched(file):
                yield file
                continue
            for piece in shares_or_entries(file, limits, by_path=True):
                yield from self._left_of(piece, limits)

    def _is_untouched(self, file: File) -> bool:
        form = format_by_name(file.path)
        if form is None or form.split is None:  # an archive's records name its members
            return False
        key = _key(self._place(file.path))
        return bool(self._files.searchsorted(key) == self._files.searchsorted(key, "right"))

    def _left_of(self, piece: Share | Entry, limits: Limits) -> Sequence[Task]:
        place = self._place(piece.file)
        if isinstance(piece, Entry):
            return [] if self._claim(_key(place, piece.position)) else [piece]
        first = piece.start.position
        if first > self._last_positions.get(place, _FEW):
            return [piece]
        are_done = [self._claim(_key(place, first + k)) for k in range(piece.n_structures)]
        if all(are_done):
            return []
        return [each for each in entries_in(piece, limits) if not are_done[each.position - first]]

    def _claim(self, key: bytes) -> bool:
        for place in range(self._keys.searchsorted(key), self._keys.searchsorted(key, "right")):
            if not self._is_claimed[place]:
                self._is_claimed[place] = True
                return True
        return False

    def _place(self, path: str) -> str:
        return place_of(path, self._here)


def _key(place: str, position: int | None = None) -> bytes:
    return hashlib.blake2b(f"{position} {place}".encode(), digest_size=16).digest()
