"""The parts of a file, which are each repaired alone, and the pieces that are written for them."""

from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from typing import Any, NamedTuple, TypeAlias, TypeVar

from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, Source, in_memory
from bumpcheck._io.text import Encoding

_T = TypeVar("_T")
_CHUNK = 2**20


class Piece(NamedTuple):
    """What stands for one part in an output of the same format."""

    content: bytes = b""
    encoding: Encoding = Encoding()
    needs: bytes = b""  # a header that must be in force before it
    sets: bytes | None = None  # the header in force after it; None if it has none
    left_out: tuple[str | None, ...] = ()  # the names of the structures that failed
    replacement: Any = None  # in a binary file: what takes the place of a structure


# Writes the file at a path. The pieces can be gone through more than once.
Join: TypeAlias = Callable[[Iterable[Piece], str], None]


def concatenate(pieces: Iterable[Piece], path: str) -> None:
    """A shared header is repeated after a structure that took it away, or needed its own."""
    in_force = b""
    with open(path, "wb") as file:
        for piece in pieces:
            if piece.needs and piece.needs != in_force:
                file.write(piece.needs)
                in_force = piece.needs
            file.write(piece.content)
            in_force = in_force if piece.sets is None else piece.sets


class Syntax(NamedTuple):
    """How the text parts of one format are read and put together."""

    document: Callable[[Source, Limits], Document]
    # For parts of several structures: the text without those at some places.
    without: Callable[[Source, Limits, set[int]], str | bytes] | None = None
    join: Join = concatenate


@dataclass(frozen=True)
class TextPart:
    """With its header, it is a small file of its format. Nearly always it holds one structure."""

    raws: Sequence[RawStructure]
    syntax: Syntax
    path: str
    hints: Hints
    encoding: Encoding
    body: bytes
    before: bytes = b""  # the start of the file, which stays if the structure goes
    after: bytes = b""  # what lies between it and the next, and stays too
    prefix: bytes = b""  # a byte order mark, which stays
    key: bytes = b""  # what leads up to it, and goes with it
    header: str = ""
    is_whole_file: bool = False

    @property
    def size(self) -> int:
        return len(self.body)

    @property
    def join(self) -> Join:
        return self.syntax.join

    def document(self, limits: Limits) -> Document:
        return self._read(self._alone(), limits)

    def without(self, places: set[int], limits: Limits) -> "TextPart":
        assert self.syntax.without is not None
        text = self._alone()
        left = self.syntax.without(self._source(text), _room_for(text, limits), places)
        raws = [raw for place, raw in enumerate(self.raws) if place not in places]
        return replace(self, raws=raws, before=b"", body=self._saved(left), after=b"")

    def unchanged(self) -> Piece:
        return self._piece(self._content, self._has_header(self._content))

    def left_out(self) -> Piece:
        rest = self.before + self.after
        sets = self._header if self.header and self._has_header(rest) else None
        return Piece(self.prefix + rest, self.encoding, sets=sets)

    def rewritten(
        self, document: Document, changes: list[Change], limits: Limits
    ) -> tuple[Piece, list[StoredStructure]]:
        """With the structures as they read back."""
        assert document.rewrite is not None
        text = self._saved(document.rewrite(changes))
        copies = read_back(lambda: self._read(text, limits).structures)
        if not self._has_header(self._content) and text.startswith(self._header):
            return self._piece(text.removeprefix(self._header), has_header=False), copies
        return self._piece(text, has_header=True), copies

    def written_anew(self, content: bytes) -> Piece:
        """`content` is a whole file, in UTF-8."""
        if self.is_whole_file:
            return Piece(content)
        if self.join is not concatenate:
            raise ValueError("it must be written anew, which this file cannot take; try .extxyz")
        text = self.before + self._saved(content.decode()) + self.after
        return Piece(self.prefix + text, self.encoding, sets=b"")

    @property
    def _content(self) -> bytes:
        return self.before + self.body + self.after

    @property
    def _header(self) -> bytes:
        return self._saved(self.header) if self.header else b""

    def _piece(self, content: bytes, has_header: bool) -> Piece:
        whole = self.prefix + self.key + content
        if not has_header:
            return Piece(whole, self.encoding, needs=self._header)
        return Piece(whole, self.encoding, sets=self._header if self._has_header(content) else b"")

    def _has_header(self, content: bytes) -> bool:
        if not self.header:
            return True
        return set(self.header.split("\n")) <= {"", *self.encoding.decoded(content).split("\n")}

    def _alone(self) -> bytes:
        return self._content if self._has_header(self._content) else self._header + self._content

    def _saved(self, text: str | bytes) -> bytes:
        return text if isinstance(text, bytes) else self.encoding.saved_like(text, self._content)

    def _source(self, text: bytes) -> Source:
        return in_memory(self.path, self.encoding.mark + text, self.hints)

    def _read(self, text: bytes, limits: Limits) -> Document:
        return self.syntax.document(self._source(text), _room_for(text, limits))


@dataclass(frozen=True)
class ObjectPart:
    """One structure of a file that cannot be edited as text."""

    raws: Sequence[RawStructure]
    load: Callable[[], StoredStructure] | None  # None if it cannot be read
    replacement: Callable[[Change], Any] | None = None  # None if the file can only be converted
    join: Join = concatenate
    is_whole_file = False

    @property
    def size(self) -> int:
        return self.raws[0].size

    def document(self, limits: Limits) -> Document:
        self.raws[0].read(limits.max_atoms)
        assert self.load is not None
        return Document([self.load()])

    def unchanged(self) -> Piece:
        return Piece()

    left_out = unchanged


class Filler(NamedTuple):
    """Bytes of a file that belong to no structure."""

    piece: Piece
    join: Join
    raws: tuple[RawStructure, ...] = ()

    @property
    def size(self) -> int:
        return len(self.piece.content)


Part: TypeAlias = TextPart | ObjectPart | Filler


def copy_of(path: str, join: Join) -> Iterator[Filler]:
    """The bytes of a binary file, in which `join` is to replace structures."""
    with open(path, "rb") as file:
        while chunk := file.read(_CHUNK):
            yield Filler(Piece(chunk), join)


def read_back(read: Callable[[], _T]) -> _T:
    try:
        return read()
    except ValueError as error:
        raise ValueError(
            f"the output cannot be read back, so nothing was written: {error}"
        ) from None


def _room_for(text: bytes, limits: Limits) -> Limits:
    """The structure was within the limit when it was cut out. Its header does not count."""
    return replace(limits, max_bytes=max(limits.max_bytes, len(text) + 4))
