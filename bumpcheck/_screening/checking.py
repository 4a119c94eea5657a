"""The job of screening: what a worker is sent, and what it sends back."""

import os
from collections import Counter
from collections.abc import Generator, Iterable, Iterator
from typing import Any, NamedTuple, TypeAlias

from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import entries, shares_or_entries, size_if_whole
from bumpcheck._formats.folders import File
from bumpcheck._formats.shares import Share, entries_in
from bumpcheck._io.limits import Limits
from bumpcheck._screening.records import Checker, Record
from bumpcheck._screening.results import LineStyle
from bumpcheck._screening.summary import ratio_bin
from bumpcheck._screening.workers import results_of

Task: TypeAlias = File | Share | Entry


class RecordLines(NamedTuple):
    """The records of a batch, ready for the result file and for the summary."""

    lines: bytes
    clean: Counter[int | None]  # by the bin of min_ratio
    others: list[Record]


class Checking(NamedTuple):
    checker: Checker
    style: LineStyle | None = None  # with one, the results are Written, and else records

    def sized(self, task: Task, by_path: bool) -> Iterator[tuple[Task, int, int]]:
        pieces: Iterable[Task] = [task]
        if isinstance(task, File):
            if by_path and (size := size_if_whole(task.path)):
                yield task, 1, size
                return
            pieces = shares_or_entries(task, self.checker.limits, by_path)
        for piece in pieces:
            if isinstance(piece, Share):
                yield piece, piece.n_structures, piece.size
            elif isinstance(piece, Entry):
                yield piece, 1, piece.raw.size

    def path_to_read(self, task: Task) -> str | None:
        if isinstance(task, File):
            return task.path
        return task.file if isinstance(task, Share) and task.content is None else None

    def run(self, tasks: list[Task], folder: str) -> list[Any]:
        checked = self.checker.check(entries_of(tasks, self.checker.limits, folder))
        return self._results([each.record for each in checked])

    def parts(self, tasks: list[Task]) -> list[Entry]:
        return list(entries_of(tasks, self.checker.limits))

    def failed(self, part: Entry, message: str) -> Any:
        return self._results([self.checker.failed(part, message)])[0]

    def _results(self, records: list[Record]) -> list[Any]:
        if self.style is None:
            return records
        clean, others = Counter[int | None](), []
        for record in records:
            if record["status"] == "clean" and not record.get("findings"):
                clean[ratio_bin(record)] += 1
            else:
                others.append(record)
        return [RecordLines(self.style.lines_of(records), clean, others)]


def records(
    tasks: Iterable[Task], checker: Checker, jobs: int, scheduler: str | None
) -> Generator[Record, None, None]:
    return results_of(Checking(checker), tasks, jobs, scheduler)


def entries_of(tasks: Iterable[Task], limits: Limits, folder: str = "") -> Iterator[Entry]:
    """`folder` is where relative paths start."""
    for task in tasks:
        if isinstance(task, Share):
            yield from entries_in(task, limits, folder)
        elif isinstance(task, Entry):
            yield task
        elif not folder:
            yield from entries(task, limits)
        else:
            path = os.path.join(folder, task.path)
            for entry in entries(task._replace(path=path), limits):
                yield entry._replace(file=task.path + entry.file.removeprefix(path))
