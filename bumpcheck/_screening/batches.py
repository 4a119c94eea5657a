"""The work of a run, cut into batches for the workers."""

import os
from collections.abc import Iterable, Iterator
from typing import NamedTuple, TypeAlias, TypeVar, cast

from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import entries
from bumpcheck._formats.folders import File
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.archives import is_compressed
from bumpcheck._io.limits import Limits
from bumpcheck._screening.records import Checker, Record

# A small file goes to a worker by name. All else is cut up first, so that workers share it.
Task: TypeAlias = File | Entry

_T = TypeVar("_T")

_SMALL_FILE = 2**20
_USUAL_COMPRESSION = 10
_BATCH_BYTES = 2**21
_BATCH_TASKS = 256


def entries_of(tasks: Iterable[Task], limits: Limits) -> Iterator[Entry]:
    for task in tasks:
        if isinstance(task, File):
            yield from entries(task, limits)
        else:
            yield task


class Checking(NamedTuple):
    """The job of screening."""

    checker: Checker

    def batches(self, tasks: Iterable[Task], shares_files: bool) -> Iterator[list[Task]]:
        return in_batches(_sized(tasks, self.checker.limits, shares_files))

    def run(self, batch: list[Task]) -> list[Record]:
        return list(check_tasks(self.checker, batch))

    def parts(self, batch: list[Task]) -> list[Entry]:
        return list(entries_of(batch, self.checker.limits))

    def failed(self, part: Entry, message: str) -> Record:
        return self.checker.failed(part, message)


def check_tasks(checker: Checker, tasks: Iterable[Task]) -> Iterator[Record]:
    """In this process."""
    for batch in in_batches(_sized(tasks, checker.limits, False), first=_BATCH_TASKS):
        for record, *_ in checker.check(cast("list[Entry]", batch)):
            yield record


def in_batches(
    sized: Iterable[tuple[_T, int]], first: int = 8, most: int = _BATCH_TASKS
) -> Iterator[list[_T]]:
    """They start with `first` tasks and grow, so that a small run still uses every worker."""
    batch: list[_T] = []
    total, count = 0, first
    for task, size in sized:
        batch.append(task)
        total += size
        if len(batch) >= count or total >= _BATCH_BYTES:
            yield batch
            batch, total, count = [], 0, min(count + 4, most)
    if batch:
        yield batch


def _sized(tasks: Iterable[Task], limits: Limits, shares_files: bool) -> Iterator[tuple[Task, int]]:
    for task in tasks:
        if isinstance(task, Entry):
            yield task, task.raw.size
            continue
        size = _size_if_small(task.path) if shares_files else 0
        if size:
            yield task, size
        else:
            yield from ((entry, entry.raw.size) for entry in entries(task, limits))


def _size_if_small(path: str) -> int:
    form = format_by_name(path)
    if form is None or not form.holds_few:
        return 0
    try:
        size = os.stat(path).st_size
    except (OSError, ValueError):
        return 0
    if is_compressed(path):
        size *= _USUAL_COMPRESSION
    return size if size < _SMALL_FILE else 0
