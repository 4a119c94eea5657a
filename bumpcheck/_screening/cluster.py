"""The workers of a Dask cluster, which may not have our version of bumpcheck, or any."""

import pickle
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import Any

from bumpcheck._base.errors import describe
from bumpcheck._base.version import VERSION

_PATIENCE = 3  # seconds between looks at how many workers there are


class DaskPool:
    batch_seconds = 0.6
    is_local, shares_files = False, True

    def __init__(self, address: str) -> None:
        try:
            from distributed import Client, KilledWorker
        except ImportError:
            raise ValueError(
                'a scheduler needs Dask: run `pip install "dask[distributed]"`'
            ) from None
        try:
            self._client = Client(address, set_as_default=False, timeout=15)
        except (OSError, ValueError) as error:
            raise ValueError(f"no Dask scheduler at {address!r}: {describe(error)}") from None
        self._address, self._is_waiting = address, False
        self.size, self._next_look = 0, 0.0
        self.deaths: tuple[type[BaseException], ...] = (KilledWorker,)
        try:
            self._check_versions()
        except BaseException:
            self.close()
            raise
        self._look_for_workers()

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        return self._client.submit(_sealed(pickle.dumps((function, arguments))), pure=False)

    def result(self, future: Any) -> Any:
        while True:
            if time.monotonic() > self._next_look:
                self._look_for_workers()
            with suppress(TimeoutError):
                version, result = future.result(timeout=_PATIENCE)
                _refuse_other("a Dask worker", version)
                return result

    def restart(self) -> None:
        """The cluster replaces its own workers."""

    def close(self) -> None:
        self._client.close()

    def _check_versions(self) -> None:
        version = VERSION
        with suppress(RuntimeError, ValueError):  # a scheduler may decline to run functions
            version = self._client.run_on_scheduler(_sealed(None))[0]
        _refuse_other("the Dask scheduler", version)
        # A worker that is just leaving or joining is checked by its first task instead.
        for worker, (version, _) in self._client.run(_sealed(None), on_error="ignore").items():
            _refuse_other(f"the Dask worker {worker}", version)

    def _look_for_workers(self) -> None:
        n_threads = sum(self._client.nthreads().values())
        self.size, self._next_look = max(n_threads, 2), time.monotonic() + _PATIENCE
        was_waiting, self._is_waiting = self._is_waiting, not n_threads
        if self._is_waiting and not was_waiting:
            text = f"the Dask cluster at {self._address} has no workers; waiting for one to join"
            warnings.warn(text, stacklevel=2)


def _sealed(call: bytes | None) -> Callable[[], tuple[str | None, Any]]:
    """A task that gives the version where it runs, and makes the pickled call if that is ours.

    It travels by value and names nothing of ours, because a worker dies of what it cannot unpickle.
    """
    ours = VERSION

    def task() -> tuple[str | None, Any]:
        from importlib import import_module

        try:
            version = getattr(import_module("bumpcheck"), "__version__", "of an unknown version")
        except Exception:  # a broken installation fails in many ways
            return None, None
        if call is None or version != ours:
            return version, None
        function, arguments = pickle.loads(call)
        return version, function(*arguments)

    return task


def _refuse_other(who: str, version: str | None) -> None:
    if version != VERSION:
        problem = "cannot import bumpcheck" if version is None else f"has bumpcheck {version}"
        raise ValueError(f"{who} {problem}; install this version, {VERSION}, on the whole cluster")
