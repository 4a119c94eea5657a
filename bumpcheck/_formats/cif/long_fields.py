"""A CIF's text without its long text fields, which are most of a real entry and are never used."""

import io
import os
from typing import Any, TextIO

from bumpcheck._io.limits import too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import open_text
from bumpcheck._kernels.reading.text_fields import emptied

_CHUNK = 2**16


def text_without_long_fields(source: Source, max_bytes: int) -> TextIO:
    """Every line keeps its number."""
    if source.is_on_disk and os.fstat(source.stream.fileno()).st_size < _CHUNK:
        return source.text()  # nothing would be gained
    return open_text(io.BufferedReader(_Emptied(source.stream, max_bytes), _CHUNK))


class _Emptied(io.RawIOBase):
    def __init__(self, stream: Any, max_bytes: int) -> None:
        self._stream, self._max_bytes = stream, max_bytes
        self._ready, self._depth = memoryview(b""), -1

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if not self._ready:
            chunk = self._stream.read(_CHUNK)
            if len(chunk) == _CHUNK:
                chunk += self._stream.readline(_CHUNK)
            chunk, self._depth = emptied(chunk, self._depth)
            if self._depth > self._max_bytes:
                raise too_many_bytes(self._max_bytes)
            self._ready = memoryview(chunk)
        count = min(len(buffer), len(self._ready))
        buffer[:count], self._ready = self._ready[:count], self._ready[count:]
        return count
