"""What a pool of workers must offer, and joblib's workers on this machine."""

import os
import signal
import sys
import threading
import time
from collections.abc import Callable
from contextlib import suppress
from typing import Any, Protocol


class Pool(Protocol):
    size: int
    batch_seconds: float  # so long that handing a batch over costs a hundredth of it
    is_local: bool
    shares_files: bool  # whether its workers see our files; presumed until one does not
    deaths: tuple[type[BaseException], ...]  # what a future raises when its worker dies

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any: ...
    def result(self, future: Any) -> Any: ...
    def restart(self) -> None: ...
    def close(self) -> None: ...


class LocalPool:
    """joblib's executor, used directly: joblib.Parallel gives up when a worker dies."""

    batch_seconds = 0.1
    is_local = shares_files = True

    def __init__(self, jobs: int) -> None:
        from joblib.externals.loky import BrokenProcessPool

        self.size = jobs
        self.deaths: tuple[type[BaseException], ...] = (BrokenProcessPool,)
        self._executor: Any = None

    def submit(self, function: Callable[..., Any], *arguments: Any) -> Any:
        from joblib.externals.loky import ProcessPoolExecutor

        if self._executor is None:
            self._executor = ProcessPoolExecutor(
                self.size,
                initializer=_follow_parent,
                initargs=(os.getpid(),),
                env={"OPENBLAS_NUM_THREADS": "1", "OMP_NUM_THREADS": "1"},
            )
            if sys.platform == "win32":
                _wake_with_a_byte(self._executor)
        return self._executor.submit(function, *arguments)

    def result(self, future: Any) -> Any:
        return future.result()

    def close(self) -> None:
        if self._executor is not None:
            self._executor.shutdown(kill_workers=True)
            self._executor = None

    restart = close


def _wake_with_a_byte(executor: Any) -> None:
    """loky wakes its manager with empty messages, and under Wine reading those can hang."""
    with suppress(AttributeError):  # a loky that names these otherwise stays as it is
        writer = executor._executor_manager_thread_wakeup._writer  # noqa: SLF001
        send = writer.send_bytes
        writer.send_bytes = lambda _: send(b".")


def _follow_parent(parent: int) -> None:
    """Leave Ctrl-C to the parent, and end when it does, even if it is killed."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)

    def watch() -> None:
        _wait_for_end_of(parent)
        os._exit(1)

    threading.Thread(target=watch, daemon=True).start()


def _wait_for_end_of(parent: int) -> None:
    if sys.platform == "win32":  # where a process keeps the number of its dead parent
        import _winapi

        with suppress(OSError):  # it has ended already
            handle = _winapi.OpenProcess(_winapi.SYNCHRONIZE, False, parent)
            _winapi.WaitForSingleObject(handle, _winapi.INFINITE)
    else:
        while os.getppid() == parent:
            time.sleep(0.5)
