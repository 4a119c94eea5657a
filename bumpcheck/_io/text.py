"""Bytes to text, however the file was saved."""

import codecs
import io
import os
import re
import tomllib
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TextIO

from bumpcheck._base.errors import LimitError
from bumpcheck._io.limits import too_many_bytes

_MOST_SETTINGS_BYTES = 64 * 2**20
_MARKS = {
    codecs.BOM_UTF32_LE: "utf-32-le",  # begins as UTF-16's does, so it is tried first
    codecs.BOM_UTF32_BE: "utf-32-be",
    codecs.BOM_UTF16_LE: "utf-16-le",
    codecs.BOM_UTF16_BE: "utf-16-be",
    codecs.BOM_UTF8: "utf-8",
}


def _as_western(error: Any) -> tuple[str, int]:
    # Only names and free text stray outside ASCII, so a wrong code page changes no number.
    return error.object[error.start : error.end].decode("cp1252", "replace"), error.end


codecs.register_error("bumpcheck-western", _as_western)


def open_text(stream: Any) -> TextIO:
    """Decode a buffered binary stream. Every line then ends in a newline alone."""
    return io.TextIOWrapper(stream, encoding_of(stream.peek(4)[:4]), "bumpcheck-western")


def encoding_of(head: bytes) -> str:
    """The name of a codec that takes the byte order mark off, if there is one."""
    for mark, name in _MARKS.items():
        if head.startswith(mark):
            return "utf-8-sig" if name == "utf-8" else name.rpartition("-")[0]
    if (
        len(head) >= 4
        and head[:4].count(0) == 2
        and (head[0] == head[2] == 0 or head[1] == head[3] == 0)
    ):
        return "utf-16-le" if head[0] else "utf-16-be"
    return "utf-8"


class Encoding(NamedTuple):
    """That of a file, for stretches of its bytes that come without its byte order mark."""

    name: str = "utf-8"
    mark: bytes = b""

    @classmethod
    def of(cls, head: bytes) -> "Encoding":
        for mark, name in _MARKS.items():
            if head.startswith(mark):
                return cls(name, mark)
        return cls(encoding_of(head))

    @property
    def errors(self) -> str:
        """The handler with which any bytes survive being decoded and encoded again."""
        return "surrogateescape" if self.name == "utf-8" else "surrogatepass"

    def verbatim(self, content: bytes) -> str:
        return content.decode(self.name, self.errors)

    def bytes_of(self, verbatim: str) -> bytes:
        return verbatim.encode(self.name, self.errors)

    def decoded(self, content: bytes) -> str:
        """As `open_text` would give it."""
        text = content.decode(self.name, "bumpcheck-western")
        return text.replace("\r\n", "\n").replace("\r", "\n")

    def saved_like(self, text: str, model: bytes) -> bytes:
        """With the line ends of the model, and in its code page if that is not UTF-8."""
        decoder = codecs.getincrementaldecoder(self.name)
        sample = decoder("surrogateescape" if self.name == "utf-8" else "replace").decode(model)
        if "\r" in sample:
            text = text.replace("\n", "\r\n" if "\r\n" in sample else "\r")
        if re.search("[\udc80-\udcff]", sample):
            with suppress(UnicodeEncodeError):
                return text.encode("cp1252")
        return text.encode(self.name)


def open_verbatim(stream: Any) -> tuple[TextIO, Encoding]:
    """Decode a buffered binary stream so that its very bytes can be had back."""
    encoding = Encoding.of(stream.peek(4)[:4])
    stream.read(len(encoding.mark))
    return io.TextIOWrapper(stream, encoding.name, encoding.errors, newline=""), encoding


def bounded_lines(text: TextIO, most: int) -> Iterator[str]:
    while line := text.readline(most + 1):
        if len(line) > most:
            raise too_many_bytes(most)
        yield line


def read_text(path: str | os.PathLike[str]) -> str:
    """All of a file of settings or measurements."""
    if os.path.exists(path) and not os.path.isfile(path):
        raise ValueError(f"{path} is not a regular file")
    with open(path, "rb") as stream, open_text(stream) as decoded:
        text = decoded.read(_MOST_SETTINGS_BYTES + 1)
    if len(text) > _MOST_SETTINGS_BYTES:
        raise LimitError(f"{path} has more than {_MOST_SETTINGS_BYTES:,} bytes")
    return text.rstrip("\x1a")


def read_toml(path: str | os.PathLike[str]) -> dict[str, Any]:
    try:
        return tomllib.loads(read_text(path))
    except (tomllib.TOMLDecodeError, RecursionError) as error:
        raise ValueError(f"{path} is not valid TOML: {error}") from None
