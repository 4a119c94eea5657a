"""An open file or archive member, in whichever form its reader needs."""

import io
import os
import shutil
import stat
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any, NamedTuple, TextIO

from bumpcheck._base.errors import LimitError
from bumpcheck._io.archives import decompressed, plain_name
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.text import open_text

NO_ATOM = "X"  # among the elements, for a type such as a Drude particle


class Hints(NamedTuple):
    """What the user says about the files."""

    format: str | None = None  # one of ours, or else one of ASE's
    elements: tuple[str, ...] = ()  # for the atom types 1, 2, ... of a file that names none
    atom_style: str | None = None  # of a LAMMPS data file


class Start(NamedTuple):
    """Where in its file a stream begins."""

    position: int = 0  # among the structures
    line: int = 1


class Source(NamedTuple):
    path: str
    stream: Any  # binary, buffered and decompressed
    is_on_disk: bool  # whether the path holds those very bytes
    hints: Hints = Hints()
    start: Start = Start()

    def text(self) -> TextIO:
        return open_text(self.stream)

    def whole_text(self, limits: Limits) -> str:
        with self.text() as text:
            whole = text.read(limits.max_bytes + 1)
        if len(whole) > limits.max_bytes:
            raise too_many_bytes(limits.max_bytes)
        return whole.rstrip("\x1a")

    @contextmanager
    def as_file(self, limits: Limits | None = None) -> Iterator[str]:
        """A path for readers that need one: the file itself, or a temporary copy.

        Without limits, as for a file of many structures, the copy may take half the free room.
        """
        if self.is_on_disk:
            yield self.path
            return
        with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
            copy = os.path.join(folder, plain_name(self.path)[-100:])
            room = shutil.disk_usage(folder).free // 2
            with open(copy, "wb") as output:
                while chunk := self.stream.read(2**20):
                    if limits and output.tell() + len(chunk) > limits.max_bytes:
                        raise too_many_bytes(limits.max_bytes)
                    if output.tell() > room:
                        raise LimitError(f"no room to unpack it in {tempfile.gettempdir()}")
                    output.write(chunk)
            yield copy

    def starts_with(self, signatures: tuple[bytes, ...]) -> bool:
        return bool(self.stream.peek(64).startswith(signatures))


def in_memory(path: str, content: bytes, hints: Hints) -> Source:
    return Source(path, io.BufferedReader(io.BytesIO(content)), False, hints)


def open_regular(path: str) -> io.BufferedReader:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        os.scandir(path).close()  # raises if the folder is closed to us
    if not stat.S_ISREG(mode):
        raise ValueError("not a regular file")  # a pipe could block for ever
    return open(path, "rb")


@contextmanager
def opened(path: str, hints: Hints) -> Iterator[Source]:
    with open_regular(path) as raw, decompressed(raw) as stream:
        yield Source(path, stream, stream is raw, hints)
