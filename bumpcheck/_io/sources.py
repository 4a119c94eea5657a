"""A file of any kind as a stream of entries. What cannot be read becomes an entry that fails."""

import io
import os
import stat
import tempfile
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from typing import Any

from bumpcheck._io.archives import decompressed, tar_members, zip_members
from bumpcheck._io.ase_formats import file_pieces, xyz_pieces
from bumpcheck._io.cif.split import structure_blocks
from bumpcheck._io.cif.structure import read_block
from bumpcheck._io.entries import Entry, Piece, failure
from bumpcheck._io.folders import File
from bumpcheck._io.kinds import Kind, kind_of, plain_name
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.tables import NoCifColumnError, cif_cells
from bumpcheck._io.text import encoding_of, open_text

_DEEPEST = 3  # archives within archives


def entries(file: File, limits: Limits) -> Iterator[Entry]:
    return _entries(file, partial(open_regular, file.path), limits, depth=0)


def open_regular(path: str) -> io.BufferedReader:
    mode = os.stat(path).st_mode
    if stat.S_ISDIR(mode):
        os.scandir(path).close()  # raises if the folder is closed to us
    if not stat.S_ISREG(mode):
        raise ValueError("not a regular file")  # a pipe could block for ever
    return open(path, "rb")


def kind_by_content(stream: Any) -> Kind:
    head = stream.peek(4096)[:4096]
    if head.startswith(b"PK\x03\x04"):
        return "zip"
    if head[257:262] == b"ustar":
        return "tar"
    lines = head.decode(encoding_of(head), "replace").lower().splitlines()
    is_cif = any(line.lstrip().startswith(("data_", "_cell_", "#\\#cif_")) for line in lines)
    return "cif" if is_cif else "ase"


def _entries(file: File, opener: Callable[[], Any], limits: Limits, depth: int) -> Iterator[Entry]:
    position = 0
    try:
        with opener() as raw, decompressed(raw) as stream:
            kind = kind_of(file.path) or kind_by_content(stream)
            on_disk = file.path if depth == 0 and stream is raw else None
            if kind in ("zip", "tar"):
                yield from _in_archive(file.path, kind, stream, on_disk, limits, depth)
                return
            for piece in _pieces(file.path, kind, stream, on_disk, limits):
                yield Entry(file.path, position, piece)
                position += 1
    except Exception as error:  # decompressors and archives fail in many ways
        if isinstance(error, OSError) and error.filename == file.path:
            error = OSError(error.strerror)
        if file.is_named or not isinstance(error, NoCifColumnError):
            remark = "; the rest of the file was not read" if position else ""
            yield Entry(file.path, position, failure(error, remark=remark))


def _in_archive(
    path: str, kind: Kind, stream: Any, on_disk: str | None, limits: Limits, depth: int
) -> Iterator[Entry]:
    if depth == _DEEPEST:
        raise ValueError(f"archives are nested more than {_DEEPEST} deep")

    def of_members(members: Iterator[Any]) -> Iterator[Entry]:
        found = False
        for name, opener in members:
            if kind_of(name):
                found = True
                yield from _entries(File(f"{path}/{name}", False), opener, limits, depth + 1)
        if not found:
            raise ValueError("no structure files in the archive")

    if kind == "tar":
        yield from of_members(tar_members(stream))
    else:
        with seekable_file(path, stream, on_disk, limits) as copy, open(copy, "rb") as seekable:
            yield from of_members(zip_members(seekable))


def _pieces(
    path: str, kind: Kind, stream: Any, on_disk: str | None, limits: Limits
) -> Iterator[Piece]:
    if kind == "ase":
        with seekable_file(path, stream, on_disk, limits) as copy:
            yield from file_pieces(copy, limits)
        return
    with open_text(stream) as text:
        if kind == "xyz":
            yield from xyz_pieces(text, limits)
        elif kind == "cif":
            yield from _cif_pieces(text, None, limits)
        else:
            name = None
            for name, cell in cif_cells(text, limits.max_bytes):
                try:
                    yield from _cif_pieces(io.StringIO(cell), name, limits)
                except ValueError as error:
                    yield failure(error, name or None)
            if name is None:
                raise ValueError("no structure: the table has no rows")


def _cif_pieces(text: Any, name: str | None, limits: Limits) -> Iterator[Piece]:
    for block in structure_blocks(text, limits.max_bytes):
        yield Piece(name or block.name, partial(read_block, block), len(block.body))


@contextmanager
def seekable_file(path: str, stream: Any, on_disk: str | None, limits: Limits) -> Iterator[str]:
    """A path for readers that need one: the file itself, or a temporary copy of the stream."""
    if on_disk:
        yield on_disk
        return
    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        copy = os.path.join(folder, plain_name(path)[-100:])
        with open(copy, "wb") as output:
            while chunk := stream.read(2**20):
                if output.tell() + len(chunk) > limits.max_bytes:
                    raise too_many_bytes(limits.max_bytes)
                output.write(chunk)
        yield copy
