"""Screening: tasks go to the workers, and their records come back in order."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice

from bumpcheck._base.checks import whole_number
from bumpcheck._screening.batches import Task, batches, check_batch, check_tasks, entries_of
from bumpcheck._screening.cluster import DaskPool
from bumpcheck._screening.pools import LocalPool, Pool
from bumpcheck._screening.records import Checker, Record


def worker_count(jobs: int | None) -> int:
    if jobs is None or jobs == -1:  # as joblib spells it
        import joblib

        return joblib.cpu_count()
    return whole_number(jobs, "jobs")


def records(
    tasks: Iterable[Task], checker: Checker, jobs: int, scheduler: str | None
) -> Generator[Record, None, None]:
    if scheduler is None and jobs == 1:
        yield from check_tasks(checker, tasks)
        return
    with closing(LocalPool(jobs) if scheduler is None else DaskPool(scheduler)) as pool:
        yield from _in_order(pool, checker, batches(tasks, checker.limits, pool.shares_files))


def _in_order(pool: Pool, checker: Checker, waiting: Iterator[list[Task]]) -> Iterator[Record]:
    """Only a few batches are out at a time, so memory does not grow with the run."""
    sent: deque[list[Task]] = deque()
    futures: deque = deque()
    while True:
        sent += islice(waiting, 4 * pool.size - len(sent))
        if not sent:
            return
        try:
            futures += [pool.submit(check_batch, checker, b) for b in list(sent)[len(futures) :]]
            finished = pool.result(futures.popleft())
        except pool.deaths:
            pool.restart()
            futures.clear()
            finished = _alone(pool, checker, sent[0])
        sent.popleft()
        yield from finished


def _alone(pool: Pool, checker: Checker, batch: list[Task]) -> list[Record]:
    """Run a batch with nothing beside it, halving it until a worker's death has one cause."""
    try:
        return pool.result(pool.submit(check_batch, checker, batch))
    except pool.deaths:
        pool.restart()
    entries = list(entries_of(batch, checker.limits))
    if len(entries) == 1:
        return [checker.failed(entries[0], "the worker died on this structure: out of memory?")]
    halves: list[list[Task]] = [[*entries[: len(entries) // 2]], [*entries[len(entries) // 2 :]]]
    return [record for half in halves if half for record in _alone(pool, checker, half)]
