"""Threads for kernels that release the GIL.

They live for one call. Unlike OpenMP's pool, nothing is left over to hang a forked child.
"""

import os
from collections.abc import Callable
from typing import Any, Self


def usable_cores() -> int:
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


class ThreadPool:
    """The calling thread and its helpers: `threads` in all (None: every core), `most` at most."""

    def __init__(self, threads: int | None, most: int) -> None:
        self.size = min(threads or usable_cores(), most) if most > 1 else 1
        if self.size > 1:
            from concurrent.futures import ThreadPoolExecutor

            self._helpers = ThreadPoolExecutor(self.size - 1)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        if self.size > 1:
            self._helpers.shutdown()

    def map(self, function: Callable[[int], Any], n_tasks: int) -> list[Any]:
        """`function(task)` for each task, in order. An error or Ctrl-C drops the rest."""
        if self.size == 1:
            return [function(task) for task in range(n_tasks)]
        results = [None] * n_tasks
        waiting = list(reversed(range(n_tasks)))

        def work() -> None:
            try:
                while True:
                    try:
                        task = waiting.pop()
                    except IndexError:
                        return
                    results[task] = function(task)
            finally:
                waiting.clear()

        helpers = [self._helpers.submit(work) for _ in range(self.size - 1)]
        work()
        for helper in helpers:
            helper.result()
        return results
