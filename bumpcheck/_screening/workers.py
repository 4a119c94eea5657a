"""Tasks go to the workers, and their results come back in order."""

from collections import deque
from collections.abc import Generator, Iterable, Iterator
from contextlib import closing
from itertools import islice
from typing import Any, Protocol

from bumpcheck._base.checks import whole_number
from bumpcheck._screening.batches import Checking, Task, check_tasks
from bumpcheck._screening.cluster import DaskPool
from bumpcheck._screening.pools import LocalPool, Pool
from bumpcheck._screening.records import Checker, Record


class Job(Protocol):
    """What is done to each task. It must pickle."""

    def batches(self, tasks: Iterable[Any], shares_files: bool) -> Iterator[list[Any]]: ...
    def run(self, batch: list[Any]) -> list[Any]: ...

    def parts(self, batch: list[Any]) -> list[Any]:
        """The smallest tasks that it can be cut into."""

    def failed(self, part: Any, message: str) -> Any: ...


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
    else:
        yield from on_workers(Checking(checker), tasks, jobs, scheduler)


def on_workers(
    job: Job, tasks: Iterable[Any], jobs: int, scheduler: str | None
) -> Generator[Any, None, None]:
    with closing(LocalPool(jobs) if scheduler is None else DaskPool(scheduler)) as pool:
        yield from _in_order(pool, job, job.batches(tasks, pool.shares_files))


def _in_order(pool: Pool, job: Job, waiting: Iterator[list[Any]]) -> Iterator[Any]:
    """Only a few batches are out at a time, so memory does not grow with the run."""
    sent: deque[list[Any]] = deque()
    futures: deque = deque()
    while True:
        sent += islice(waiting, 4 * pool.size - len(sent))
        if not sent:
            return
        try:
            futures += [pool.submit(job.run, batch) for batch in list(sent)[len(futures) :]]
            finished = pool.result(futures.popleft())
        except pool.deaths:
            pool.restart()
            futures.clear()
            finished = _alone(pool, job, sent[0])
        sent.popleft()
        yield from finished


def _alone(pool: Pool, job: Job, batch: list[Any]) -> list[Any]:
    """Run a batch with nothing beside it, halving it until a worker's death has one cause."""
    try:
        return pool.result(pool.submit(job.run, batch))
    except pool.deaths:
        pool.restart()
    parts = job.parts(batch)
    if len(parts) == 1:
        return [job.failed(parts[0], "the worker died on this structure: out of memory?")]
    halves = parts[: len(parts) // 2], parts[len(parts) // 2 :]
    return [result for half in halves if half for result in _alone(pool, job, half)]
