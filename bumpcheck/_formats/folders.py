"""Paths to the files that they stand for, each once."""

import os
from collections import Counter
from collections.abc import Iterable, Iterator
from itertools import islice
from typing import NamedTuple

from bumpcheck._formats.table import format_by_name, format_of, is_searched_for, suffix_of
from bumpcheck._io.outputs import SCRATCH
from bumpcheck._io.streams import Hints, opened

_SORTED_AT_ONCE = 10_000  # sorting all of a huge folder would take memory in proportion


class File(NamedTuple):
    path: str
    is_named: bool  # by the user, rather than found in a folder
    hints: Hints = Hints()


class Walk:
    """Iterates over the files. `passed_over` counts those of other kinds, by suffix."""

    def __init__(
        self, paths: Iterable[str], ignore: Iterable[str] = (), hints: Hints | None = None
    ) -> None:
        self.paths, self._hints = list(paths), hints or Hints()
        self.passed_over: Counter[str] = Counter()
        self._ignore = {os.path.realpath(path) for path in ignore}
        self._ignored_names = {os.path.basename(path) for path in self._ignore}
        self._folders: set[str] = set()

    def __iter__(self) -> Iterator[File]:
        self._folders = {os.path.realpath(path) for path in self.paths if os.path.isdir(path)}
        seen = set()
        for path in self.paths:
            is_folder = os.path.isdir(path)
            place = os.path.realpath(path) if is_folder else os.path.abspath(path)
            if place in seen or (not is_folder and self._leads_to_ignored(path)):
                continue
            seen.add(place)
            if is_folder and not self._is_covered(place):
                yield from self._search(path)
            elif not is_folder and not (self._is_found_anyway(path)):
                yield File(path, True, self._hints)

    def _is_found_anyway(self, path: str) -> bool:
        if not (self._folders and os.path.isfile(path)):
            return False
        if not (self._hints.format or _may_hold_structures(path)):
            return False
        return self._is_covered(os.path.join(os.path.realpath(os.path.dirname(path)), "file"))

    def _is_covered(self, place: str) -> bool:
        while (parent := os.path.dirname(place)) != place:
            if parent in self._folders:
                return True
            place = parent
        return False

    def _search(self, top: str) -> Iterator[File]:
        waiting = [top]
        while waiting:
            folder, inside = waiting.pop(), []
            try:
                with os.scandir(folder) as listing:
                    names = ((item.name, _is_folder(item), item.is_symlink()) for item in listing)
                    while chunk := sorted(islice(names, _SORTED_AT_ONCE)):
                        for name, is_folder, is_link in chunk:
                            path = os.path.join(folder, name)
                            if self._is_ignored(name, path, is_link):
                                continue
                            if is_folder:
                                inside += [path] if not is_link or self._admits(path) else []
                            elif self._hints.format or _may_hold_structures(path):
                                yield File(path, bool(self._hints.format), self._hints)
                            else:
                                self.passed_over[suffix_of(path)] += 1
            except OSError:
                yield File(folder, is_named=True)  # reading it reports the cause
            waiting += reversed(inside)

    def _is_ignored(self, name: str, path: str, is_link: bool) -> bool:
        may_be = is_link or name in self._ignored_names
        return name.startswith(SCRATCH) or (may_be and self._leads_to_ignored(path))

    def _leads_to_ignored(self, path: str) -> bool:
        if not self._ignore:
            return False
        place = os.path.join(os.path.realpath(path), "")
        return any(place.startswith(os.path.join(each, "")) for each in self._ignore)

    def _admits(self, link: str) -> bool:
        """Whether a link leads to a folder that nothing else leads to, or through."""
        place = os.path.realpath(link)
        inner = place.rstrip(os.sep) + os.sep
        if self._is_covered(inner + "file") or any(f.startswith(inner) for f in self._folders):
            return False
        self._folders.add(place)
        return True


def _may_hold_structures(path: str) -> bool:
    if format_by_name(path):
        return True
    if not is_searched_for(path):
        return False
    try:
        with opened(path, Hints()) as source:
            return format_of(source, is_named=False) is not None
    except Exception:  # decompressors fail in many ways, and reading the file will say how
        return True


def _is_folder(item: os.DirEntry[str]) -> bool:
    try:
        return item.is_dir()
    except OSError:  # a loop of links
        return False
