"""A long file as runs of whole structures, each of which a worker can read by itself."""

import io
import os
from collections.abc import Generator
from typing import Any, NamedTuple

from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Entry, failure
from bumpcheck._formats.table import BY_NAME
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, Source, Start, in_memory, open_regular

_STRUCTURES = 128  # in a share
_CHUNK = 2**18  # bytes: it stays in the cache while it is measured
_LONGEST = 2**25  # bytes in which a whole structure must be found


class Share(NamedTuple):
    file: str
    format: str
    hints: Hints
    start: Start
    n_structures: int
    offset: int
    size: int
    content: bytes | None  # None if it can be read from the path


def shares(
    source: Source, form: Format, limits: Limits, by_path: bool
) -> Generator[Share, None, Source]:
    """As far as the file is regular. Returns the rest of it."""
    assert form.measure is not None
    ahead, (position, line), offset = _ReadAhead(source.stream), source.start, 0
    while True:
        begin = ahead.used
        end, count, n_lines = form.measure(ahead.data, begin, _STRUCTURES, limits)
        start = Start(position, line)
        if count:
            content = None if by_path and source.is_on_disk else ahead.data[begin:end]
            size, ahead.used = end - begin, end
            yield Share(source.path, form.name, source.hints, start, count, offset, size, content)
            position, line, offset = position + count, line + n_lines, offset + size
        elif len(ahead.data) - begin > _LONGEST or not ahead.read_more():
            return Source(source.path, io.BufferedReader(ahead), False, source.hints, start)


def entries_in(share: Share, limits: Limits, folder: str = "") -> list[Entry]:
    """`folder` is where a relative path starts."""
    split, first = BY_NAME[share.format].split, share.start.position
    assert split is not None
    try:
        content = share.content
        if content is None:
            with open_regular(os.path.join(folder, share.file)) as file:
                file.seek(share.offset)
                content = file.read(share.size)
        source = in_memory(share.file, content, share.hints)._replace(start=share.start)
        found = list(split(source, limits))
    except (OSError, ValueError):
        found = []
    if len(found) != share.n_structures:
        found = [failure(ValueError("the file changed while it was read"))] * share.n_structures
    return [Entry(share.file, position, raw) for position, raw in enumerate(found, first)]


class _ReadAhead(io.RawIOBase):
    """A stream whose next bytes can be looked at. A fault in it is raised when it is reached."""

    def __init__(self, stream: Any) -> None:
        self.data, self.used = b"", 0
        self._stream = stream
        self._error: Exception | None = None

    def read_more(self) -> bool:
        """Whether there was more."""
        parts = [self.data[self.used :]]
        wanted = max(_CHUNK, len(parts[0]))
        try:
            while wanted > 0 and self._error is None and (part := self._stream.read1(wanted)):
                parts.append(part)
                wanted -= len(part)
        except Exception as error:  # decompressors fail in many ways
            self._error = error
        self.data, self.used = b"".join(parts), 0
        return len(parts) > 1

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        if self.used == len(self.data) and not self.read_more() and self._error is not None:
            raise self._error
        part = self.data[self.used : self.used + len(buffer)]
        buffer[: len(part)] = part
        self.used += len(part)
        return len(part)
