"""A file of any kind as a stream of entries. What cannot be read becomes an entry that fails."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any

from bumpcheck._formats.cif.csv_tables import NoCifColumnError
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Entry, failure
from bumpcheck._formats.folders import File
from bumpcheck._formats.table import TAR, format_of, is_searched_for
from bumpcheck._io.archives import Member, decompressed, tar_members, zip_members
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source, open_regular

_DEEPEST = 3  # archives within archives


def entries(file: File, limits: Limits) -> Iterator[Entry]:
    return _entries(file, partial(open_regular, file.path), limits, depth=0)


def _entries(file: File, opener: Callable[[], Any], limits: Limits, depth: int) -> Iterator[Entry]:
    position = 0
    try:
        with opener() as raw, decompressed(raw) as stream:
            source = Source(file.path, stream, depth == 0 and stream is raw, file.hints)
            form = format_of(source, file.is_named)
            if form is None:
                return
            if form.split is None:
                yield from _in_archive(source, form, limits, depth)
                return
            for raw_structure in form.split(source, limits):
                yield Entry(file.path, position, raw_structure)
                position += 1
            if not position:
                raise ValueError("no structure in the file")
    except Exception as error:  # decompressors and archives fail in many ways
        if isinstance(error, OSError) and error.filename == file.path:
            error = OSError(error.strerror)
        if file.is_named or not isinstance(error, NoCifColumnError):
            remark = "; the rest of the file was not read" if position else ""
            yield Entry(file.path, position, failure(error, remark=remark))


def _in_archive(source: Source, form: Format, limits: Limits, depth: int) -> Iterator[Entry]:
    if depth == _DEEPEST:
        raise ValueError(f"archives are nested more than {_DEEPEST} deep")
    found = False
    for name, opener in _members(source, form, limits):
        if source.hints.format or is_searched_for(name):
            member = File(f"{source.path}/{name}", bool(source.hints.format), source.hints)
            for entry in _entries(member, opener, limits, depth + 1):
                found = True
                yield entry
    if not found:
        raise ValueError("no structure files in the archive")


def _members(source: Source, form: Format, limits: Limits) -> Iterator[Member]:
    if form is TAR:
        yield from tar_members(source.stream)
    else:
        with source.as_file(limits) as copy, open(copy, "rb") as seekable:
            yield from zip_members(seekable)
