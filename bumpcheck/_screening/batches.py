"""The tasks of a run, in batches that each keep a worker busy for a moment."""

from collections.abc import Iterable, Iterator
from typing import Any, NamedTuple

_MOST_BYTES = 2**24
_MOST_GROWTH = 32
_LATE_FACTOR = 4  # by which the batches of a long run last longer than the first


class TaskBatch(NamedTuple):
    tasks: list[Any]
    n_structures: int  # with one for a file that has not been opened


class Pace:
    """How many structures go into the next batch.

    Each batch costs the main process a little, so they grow as the run goes on. They start
    small, so that a short run still uses every worker.
    """

    def __init__(self, seconds: float) -> None:
        self.count = 1
        self._shortest, self._seconds = seconds, 0.0

    def learn(self, count: int, seconds: float, n_workers: int) -> None:
        """From the time that a batch took."""
        self._seconds += seconds / n_workers
        wanted = min(
            max(self._seconds / _LATE_FACTOR, self._shortest), _LATE_FACTOR * self._shortest
        )
        self.count = max(int(count * min(wanted / max(seconds, 1e-6), _MOST_GROWTH)), 1)


def in_batches(sized: Iterable[tuple[Any, int, int]], pace: Pace) -> Iterator[TaskBatch]:
    """Each task comes with its number of structures, and its size in bytes."""
    tasks, count, size = [], 0, 0
    for task, n_structures, n_bytes in sized:
        tasks.append(task)
        count += n_structures
        size += n_bytes
        if count >= pace.count or size >= _MOST_BYTES:
            yield TaskBatch(tasks, count)
            tasks, count, size = [], 0, 0
    if tasks:
        yield TaskBatch(tasks, count)
