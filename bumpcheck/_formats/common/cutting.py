"""A file as its parts, each with the very bytes that it has in the file."""

import io
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any, TextIO

from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part, Syntax, TextPart
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source, open_regular
from bumpcheck._io.text import Encoding, open_verbatim

_CHUNK = 2**20
_END = 2**62  # a line that no file reaches


def parts_of(source: Source, form: Format, limits: Limits) -> Iterator[Part]:
    if form.parts is not None:
        yield from form.parts(source, limits)
        return
    assert form.split is not None
    assert form.document is not None
    new_part = partial(
        TextPart,
        syntax=Syntax(form.document, form.without, form.join),
        path=source.path,
        hints=source.hints,
    )
    with _twice(source) as (source, stream):
        groups = _sharing_lines(form.split(source, limits))
        raws = next(groups, None)
        if raws is None:
            return
        if raws[0].extent is not None:
            yield from _at_extents(raws, groups, _Tape(stream, limits), new_part)
            return
        content = stream.read(limits.max_bytes + 1)
        if len(content) > limits.max_bytes:
            raise too_many_bytes(limits.max_bytes)
        encoding = Encoding.of(content)
        body = content.removeprefix(encoding.mark)
        yield new_part(raws, encoding=encoding, body=body, prefix=encoding.mark, is_whole_file=True)


def _sharing_lines(raws: Iterator[RawStructure]) -> Iterator[list[RawStructure]]:
    """Structures that cannot be cut apart, as the models of an mmCIF cannot, stay together."""
    group: list[RawStructure] = []
    try:
        for raw in raws:
            if (
                group
                and raw.extent
                and group[-1].extent
                and raw.extent.first > group[-1].extent.last
            ):
                yield group
                group = []
            group.append(raw)
    except Exception:  # a fault further on does not cost the structure before it
        if group and group[0].extent:
            yield group
        raise
    if group:
        yield group


def _at_extents(
    first: list[RawStructure], others: Iterator[list[RawStructure]], tape: "_Tape", new_part: Any
) -> Iterator[TextPart]:
    raws: list[RawStructure] | None = first
    while raws:
        start, end, is_first = raws[0].extent, raws[-1].extent, raws is first
        assert start is not None
        assert end is not None
        before = tape.through(start.first - 1) or b""
        body = tape.through(end.last)
        if body is None:
            raws = [failure(too_many_bytes(tape.max_bytes), raw.name) for raw in raws]
        elif start.restored:
            body = tape.encoding.saved_like(start.restored, body) + body
        part = partial(new_part, raws, encoding=tape.encoding, body=body or b"", before=before)
        part = partial(part, header=start.header, prefix=tape.encoding.mark if is_first else b"")
        try:
            raws = next(others, None)
        except Exception:
            yield part()
            raise
        following = raws[0].extent if raws else None
        after = tape.through(following.first - 1 if following else _END)
        yield part(after=after or b"", is_whole_file=is_first and not raws)
        if after is None:
            raise too_many_bytes(tape.max_bytes)


class _Tape:
    """Follows a reader through a text, and gives the bytes of the lines that it has passed."""

    def __init__(self, stream: Any, limits: Limits) -> None:
        self.max_bytes = limits.max_bytes
        self._text: TextIO
        self._text, self.encoding = open_verbatim(stream)
        self._line = 0

    def through(self, last: int) -> bytes | None:
        """Up to the end of that line. None if they are far more than a structure may have."""
        pieces, size, most = [], 0, 2 * self.max_bytes + _CHUNK
        while self._line < last and (piece := self._text.readline(most)):
            self._line += piece[-1] in "\r\n"
            size += len(piece)
            if size < most:
                pieces.append(piece)
        return self.encoding.bytes_of("".join(pieces)) if size < most else None


@contextmanager
def _twice(source: Source) -> Iterator[tuple[Source, Any]]:
    """The source, and a second stream of the same bytes that may lag any way behind."""
    if source.is_on_disk:
        with open_regular(source.path) as again:
            yield source, again
        return
    with tempfile.SpooledTemporaryFile(8 * _CHUNK) as copy:
        shared = _Shared(source.stream, copy)
        first, second = (io.BufferedReader(_SharedStream(shared), 2**16) for _ in range(2))
        yield source._replace(stream=first), second


class _Shared:
    """A stream that keeps what was read from it."""

    def __init__(self, stream: Any, copy: Any) -> None:
        self._stream, self._copy, self._size = stream, copy, 0

    def read(self, offset: int, size: int) -> bytes:
        self._copy.seek(offset)
        if offset < self._size:
            return bytes(self._copy.read(size))
        chunk = self._stream.read1(size)
        self._size += self._copy.write(chunk)
        return bytes(chunk)


class _SharedStream(io.RawIOBase):
    def __init__(self, shared: _Shared) -> None:
        self._shared, self._offset = shared, 0

    def readable(self) -> bool:
        return True

    def readinto(self, buffer: Any) -> int:
        chunk = self._shared.read(self._offset, len(buffer))
        buffer[: len(chunk)] = chunk
        self._offset += len(chunk)
        return len(chunk)
