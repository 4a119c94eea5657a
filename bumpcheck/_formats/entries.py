"""A file of any kind as a stream of entries. What cannot be read becomes an entry that fails."""

import os
from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from bumpcheck._formats.cif.csv_tables import NoCifColumnError
from bumpcheck._formats.cif.format import CIF, has_long_blocks
from bumpcheck._formats.common.cutting import parts_of
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part
from bumpcheck._formats.common.raw_structures import Entry, failure
from bumpcheck._formats.folders import File
from bumpcheck._formats.shares import Share, shares
from bumpcheck._formats.table import TAR, format_by_name, format_of, is_searched_for
from bumpcheck._io.archives import Member, decompressed, is_compressed, tar_members, zip_members
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source, open_regular

_T = TypeVar("_T")
_Reader: TypeAlias = Callable[[Source, Format], Iterator[_T]]

_DEEPEST = 3  # archives within archives
# The largest files that go to a worker whole, by name. Others are cut up, so workers share them.
_OF_MANY_STRUCTURES, _OF_FEW_STRUCTURES, _OF_LONG_BLOCKS = 2**16, 2**20, 2**26
_USUAL_COMPRESSION = 10


class PartOf(NamedTuple):
    """A part of a file or of an archive's member, to be repaired elsewhere."""

    file: str
    format: str
    position: int  # of its first structure, among those of the file
    is_first: bool
    part: Part

    @property
    def n_structures(self) -> int:
        return len(self.part.raws)


def entries(file: File, limits: Limits) -> Iterator[Entry]:
    return _contents(file, partial(open_regular, file.path), partial(_split, limits), limits, 0)


def shares_or_entries(file: File, limits: Limits, by_path: bool) -> Iterator[Share | Entry]:
    """The same structures, in shares where the format allows it."""

    def cut(source: Source, form: Format) -> Iterator[Share | Entry]:
        if form.measure is not None:
            source = yield from shares(source, form, limits, by_path)
        yield from _split(limits, source, form)

    return _contents(file, partial(open_regular, file.path), cut, limits, depth=0)


def _split(limits: Limits, source: Source, form: Format) -> Iterator[Entry]:
    assert form.split is not None
    for position, raw in enumerate(form.split(source, limits), source.start.position):
        yield Entry(source.path, position, raw)


def parts(file: File, limits: Limits) -> Iterator[PartOf | Entry]:
    """Those of the file itself, or of the files in an archive. An entry stands for a failure."""

    def cut(source: Source, form: Format) -> Iterator[PartOf]:
        position = 0
        for number, part in enumerate(parts_of(source, form, limits)):
            yield PartOf(source.path, form.name, position, number == 0, part)
            position += len(part.raws)

    return _contents(file, partial(open_regular, file.path), cut, limits, depth=0)


def size_if_whole(path: str) -> int:
    """About how much of the file will be parsed; 0 if it is to be cut up."""
    form = format_by_name(path)
    if form is None or form.split is None:
        return 0
    try:
        size = os.stat(path).st_size
    except (OSError, ValueError):
        return 0
    if is_compressed(path):
        size *= _USUAL_COMPRESSION
    elif form is CIF and _OF_FEW_STRUCTURES <= size < _OF_LONG_BLOCKS and has_long_blocks(path):
        return _OF_MANY_STRUCTURES
    return size if size < (_OF_FEW_STRUCTURES if form.holds_few else _OF_MANY_STRUCTURES) else 0


def _contents(
    file: File, opener: Callable[[], Any], read: _Reader[_T], limits: Limits, depth: int
) -> Iterator[_T | Entry]:
    position = 0
    try:
        with opener() as raw, decompressed(raw) as stream:
            source = Source(file.path, stream, depth == 0 and stream is raw, file.hints)
            form = format_of(source, file.is_named)
            if form is None:
                return
            if form.split is None:
                yield from _in_archive(source, form, read, limits, depth)
                return
            for item in read(source, form):
                yield item
                position += item.n_structures if isinstance(item, Share | PartOf) else 1
            if not position:
                raise ValueError("no structure in the file")
    except Exception as error:  # decompressors and archives fail in many ways
        if isinstance(error, OSError) and error.filename == file.path:
            error = OSError(error.strerror)
        if file.is_named or not isinstance(error, NoCifColumnError):
            remark = "; the rest of the file was not read" if position else ""
            yield Entry(file.path, position, failure(error, remark=remark))


def _in_archive(
    source: Source, form: Format, read: _Reader[_T], limits: Limits, depth: int
) -> Iterator[_T | Entry]:
    if depth == _DEEPEST:
        raise ValueError(f"archives are nested more than {_DEEPEST} deep")
    found = False
    for name, opener in _members(source, form, limits):
        if source.hints.format or is_searched_for(name):
            member = File(f"{source.path}/{name}", bool(source.hints.format), source.hints)
            for item in _contents(member, opener, read, limits, depth + 1):
                found = True
                yield item
    if not found:
        raise ValueError("no structure files in the archive")


def _members(source: Source, form: Format, limits: Limits) -> Iterator[Member]:
    if form is TAR:
        yield from tar_members(source.stream)
    else:
        with source.as_file() as copy, open(copy, "rb") as seekable:
            yield from zip_members(seekable)
