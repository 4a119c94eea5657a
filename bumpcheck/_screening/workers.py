"""Tasks go to the workers, and their results come back in order."""

import os
import time
from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, Protocol, TypeAlias

from bumpcheck._base.checks import whole_number
from bumpcheck._screening.batches import Pace, TaskBatch, in_batches
from bumpcheck._screening.cluster import DaskPool
from bumpcheck._screening.pools import LocalPool, Pool

_Stamp: TypeAlias = tuple[int, int, int] | None
_Timed: TypeAlias = tuple[list[Any], float]

_BATCHES_A_WORKER = 3


class Job(Protocol):
    """What is done to each task. It must pickle."""

    def sized(self, task: Any, by_path: bool) -> Iterator[tuple[Any, int, int]]:
        """The task as it is sent, in one or more pieces. `in_batches` explains the numbers."""

    def path_to_read(self, task: Any) -> str | None:
        """None if the task holds its own bytes."""

    def run(self, tasks: list[Any], folder: str) -> list[Any]:
        """`folder` is where relative paths start."""

    def parts(self, tasks: list[Any]) -> list[Any]:
        """The smallest tasks that they can be cut into, each with its own bytes."""

    def failed(self, part: Any, message: str) -> Any: ...


def worker_count(jobs: int | None) -> int:
    if jobs is None or jobs == -1:  # as joblib spells it
        import joblib

        return joblib.cpu_count()
    return whole_number(jobs, "jobs")


def results_of(
    job: Job, tasks: Iterable[Any], jobs: int, scheduler: str | None
) -> Generator[Any, None, None]:
    if scheduler is None and jobs == 1:
        yield from _in_this_process(job, tasks)
        return
    with closing(LocalPool(jobs) if scheduler is None else DaskPool(scheduler)) as pool:
        yield from _in_order(pool, job, tasks)


def _in_this_process(job: Job, tasks: Iterable[Any]) -> Iterator[Any]:
    pace = Pace(LocalPool.batch_seconds)
    for batch in in_batches((piece for task in tasks for piece in job.sized(task, True)), pace):
        results, seconds = _timed(job, batch.tasks)
        pace.learn(batch.n_structures, seconds, 1)
        yield from results


def _in_order(pool: Pool, job: Job, tasks: Iterable[Any]) -> Iterator[Any]:
    """Only a few batches are out at a time, so memory does not grow with the run."""
    pace = Pace(pool.batch_seconds)
    pieces = (piece for task in tasks for piece in job.sized(task, pool.shares_files))
    waiting = in_batches(pieces, pace)
    sent: deque[TaskBatch] = deque()
    futures: deque = deque()
    while True:
        sent += islice(waiting, max(_BATCHES_A_WORKER * pool.size - len(sent), 0))
        if not sent:
            return
        try:
            futures += [_submit(pool, job, each.tasks) for each in islice(sent, len(futures), None)]
            timed = pool.result(futures.popleft())
        except pool.deaths:
            pool.restart()
            futures.clear()
            yield from _alone(pool, job, sent.popleft().tasks)
            continue
        if timed is None:  # the worker does not see our files
            pool.shares_files = False
            futures.clear()
            continue
        results, seconds = timed
        pace.learn(sent.popleft().n_structures, seconds, pool.size)
        yield from results


def _submit(pool: Pool, job: Job, tasks: list[Any]) -> Any:
    paths = set() if pool.is_local else set(filter(None, map(job.path_to_read, tasks)))
    if not paths:
        return pool.submit(_timed, job, tasks)
    if not pool.shares_files:
        return pool.submit(_timed, job, job.parts(tasks))
    stamps = {path: _stamp_of(path) for path in paths}
    return pool.submit(_timed_if_seen, job, tasks, os.getcwd(), stamps)


def _timed(job: Job, tasks: list[Any], folder: str = "") -> _Timed:
    start = time.perf_counter()
    return job.run(tasks, folder), time.perf_counter() - start


def _timed_if_seen(
    job: Job, tasks: list[Any], folder: str, stamps: dict[str, _Stamp]
) -> _Timed | None:
    """None unless the very same files are here. Another machine may have others of that name."""
    for path, stamp in stamps.items():
        place = os.path.join(folder, path)
        if stamp is None or _stamp_of(place) != stamp or not os.access(place, os.R_OK):
            return None
    return _timed(job, tasks, folder)


def _stamp_of(path: str) -> _Stamp:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    return status.st_size, status.st_mtime_ns, status.st_ctime_ns


def _alone(pool: Pool, job: Job, tasks: list[Any]) -> list[Any]:
    """Run them with nothing beside them, halving them until a worker's death has one cause."""
    try:
        while (timed := pool.result(_submit(pool, job, tasks))) is None:
            pool.shares_files = False
        return timed[0]
    except pool.deaths:
        pool.restart()
    parts = job.parts(tasks)
    if len(parts) == 1:
        return [job.failed(parts[0], "the worker died on this structure: out of memory?")]
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    return [result for half in halves if half for result in _alone(pool, job, half)]
