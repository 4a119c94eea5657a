"""A long JSON text, cut into the members of its lists and dictionaries without being held whole."""

import json
import re
from collections.abc import Callable, Iterable, Iterator
from itertools import count
from typing import Any, NamedTuple

from bumpcheck._formats.common.json_edits import Path
from bumpcheck._formats.common.parts import Filler, Piece, Syntax, TextPart
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import open_verbatim

WINDOW = 2**20  # characters that are at hand before a value is tried

_DECODER = json.JSONDecoder()
_SPACE = r"[ \t\r\n\x1a]*+"
_KEY = re.compile(rf'("(?:[^"\\]|\\.)*+"){_SPACE}:{_SPACE}')
_BLANK, _COMMA = re.compile(_SPACE), re.compile("," + _SPACE)
_CLOSING = {"[": "]", "{": "}"}
_DEEPEST = 50


class Member(NamedTuple):
    path: Path
    key: str  # all that stands between the member before and this one's value
    text: str
    value: Any


class Cutting(NamedTuple):
    """What a format must say about its JSON."""

    syntax: Syntax
    raws: Callable[[Member, Limits], list[RawStructure]]
    # Whether to go into a value. It gets the text so far, and whether that is a whole value.
    is_collection: Callable[[Path, str, bool, Limits], bool]


def json_parts(source: Source, limits: Limits, cutting: Cutting) -> Iterator[TextPart | Filler]:
    text, encoding = open_verbatim(source.stream)
    reader, join = _Reader(text, limits, cutting), cutting.syntax.join

    def filler(text: str) -> Filler:
        return Filler(Piece(encoding.bytes_of(text), encoding), join)

    yield Filler(Piece(encoding.mark, encoding), join)
    try:
        for item in reader.whole():
            if isinstance(item, str):
                yield filler(item)
            elif raws := cutting.raws(item, limits):
                body, key = encoding.bytes_of(item.text), encoding.bytes_of(item.key)
                yield TextPart(
                    raws, cutting.syntax, source.path, source.hints, encoding, body, key=key
                )
            else:
                yield filler(item.key + item.text)
    except Exception:
        yield filler("".join(reversed(reader.unclosed)))  # so that what was read is still valid
        raise


def joined_members(pieces: Iterable[Piece]) -> Iterator[Piece]:
    """Without the comma after a first member that was left out."""
    is_at_opening = False
    for piece in pieces:
        text = piece.encoding.verbatim(piece.content)
        if is_at_opening and text.lstrip().startswith(","):
            piece = piece._replace(content=piece.encoding.bytes_of(text.replace(",", "", 1)))
        if text.strip():
            is_at_opening = text.rstrip().endswith(("[", "{"))
        yield piece


class _Reader:
    def __init__(self, text: Any, limits: Limits, cutting: Cutting) -> None:
        self._text, self._limits, self._cutting = text, limits, cutting
        self._buffer, self._start, self._is_at_end = "", 0, False
        self._n_passed = 0  # characters before the buffer
        self.unclosed: list[str] = []

    def whole(self) -> Iterator[Member | str]:
        """The members, and the brackets between them."""
        yield self._take(_BLANK)
        yield from self._value((), "")
        yield self._take(_BLANK)
        if self._start < len(self._buffer):
            raise self._invalid("Extra data", self._start)

    def _value(self, path: Path, key: str) -> Iterator[Member | str]:
        wanted = WINDOW
        while True:
            self._fill(wanted)
            try:
                value, end = _DECODER.raw_decode(self._buffer, self._start)
                fault = None
            except json.JSONDecodeError as error:
                value, end, fault = None, len(self._buffer), error
            except RecursionError:
                raise ValueError("the JSON is nested too deeply") from None
            text = self._buffer[self._start : end]
            may_open = text[:1] in _CLOSING and len(path) < _DEEPEST
            if may_open and self._cutting.is_collection(path, text, not fault, self._limits):
                yield from self._members(path, key)
                return
            if not fault:
                self._start = end
                yield Member(path, key, text, value)
                return
            if self._is_at_end:
                raise self._invalid(fault.msg, fault.pos)
            if len(text) > self._limits.max_bytes:
                raise too_many_bytes(self._limits.max_bytes)
            wanted = 2 * len(text)

    def _members(self, path: Path, key: str) -> Iterator[Member | str]:
        opening = self._buffer[self._start]
        self._start += 1
        self.unclosed.append(_CLOSING[opening])
        yield key + opening
        for index in count():
            before = self._take(_BLANK)
            if self._buffer.startswith(self.unclosed[-1], self._start):
                self._start += 1
                yield before + self.unclosed.pop()
                return
            before += self._take(_COMMA) if index else ""
            if opening == "{":
                before += (written := self._take(_KEY))
                yield from self._value((*path, _DECODER.raw_decode(written)[0]), before)
            else:
                yield from self._value((*path, index), before)

    def _take(self, pattern: re.Pattern[str]) -> str:
        self._fill(WINDOW)
        found = pattern.match(self._buffer, self._start)
        if found is None:
            raise self._invalid("Expecting a comma or a name", self._start)
        self._start = found.end()
        return found[0]

    def _fill(self, wanted: int) -> None:
        if len(self._buffer) - self._start < wanted and not self._is_at_end:
            more = self._text.read(2 * wanted)
            self._n_passed += self._start
            self._buffer, self._start = self._buffer[self._start :] + more, 0
            self._is_at_end = len(more) < 2 * wanted

    def _invalid(self, cause: str, place: int) -> ValueError:
        return ValueError(f"not valid JSON: {cause}, at character {self._n_passed + place:,}")
