"""The work of a run, cut into batches for the workers."""

import os
from collections.abc import Iterable, Iterator
from typing import TypeAlias, cast

from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import entries
from bumpcheck._formats.folders import File
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.archives import is_compressed
from bumpcheck._io.limits import Limits
from bumpcheck._screening.records import Checker, Record

# A small file goes to a worker by name. All else is cut up first, so that workers share it.
Task: TypeAlias = File | Entry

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


def check_batch(checker: Checker, batch: list[Task]) -> list[Record]:
    return list(check_tasks(checker, batch))


def check_tasks(checker: Checker, tasks: Iterable[Task]) -> Iterator[Record]:
    """In this process."""
    for batch in batches(tasks, checker.limits, shares_files=False, most=_BATCH_TASKS):
        for record, *_ in checker.check(cast("list[Entry]", batch)):
            yield record


def batches(
    tasks: Iterable[Task], limits: Limits, shares_files: bool, most: int = 8
) -> Iterator[list[Task]]:
    """They start with `most` tasks and grow, so that a small run still uses every worker."""
    batch: list[Task] = []
    total = 0
    for task, size in _sized(tasks, limits, shares_files):
        batch.append(task)
        total += size
        if len(batch) >= most or total >= _BATCH_BYTES:
            yield batch
            batch, total, most = [], 0, min(most + 4, _BATCH_TASKS)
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
