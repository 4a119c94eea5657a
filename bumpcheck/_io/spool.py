"""A list that is kept on disk once it is long."""

import io
import pickle
import tempfile
from collections.abc import Iterator
from contextlib import suppress
from typing import Generic, TypeVar

_T = TypeVar("_T")
_BYTES_IN_MEMORY = 2**22


class Spool(Generic[_T]):
    """It can be gone through any number of times. Its file has no name, so none is left behind."""

    def __init__(self, folder: str) -> None:
        self._file = tempfile.SpooledTemporaryFile(_BYTES_IN_MEMORY, dir=folder)  # noqa: SIM115
        self._count = 0

    def append(self, item: _T) -> None:
        self._file.seek(0, io.SEEK_END)
        self._file.write(pickle.dumps(item, pickle.HIGHEST_PROTOCOL))
        self._count += 1

    def __len__(self) -> int:
        return self._count

    def __iter__(self) -> Iterator[_T]:
        offset = 0
        for _ in range(self._count):
            self._file.seek(offset)
            item = pickle.load(self._file)
            offset = self._file.tell()
            yield item

    def close(self) -> None:
        with suppress(OSError):  # on a full disk, what is still buffered cannot be flushed
            self._file.close()
