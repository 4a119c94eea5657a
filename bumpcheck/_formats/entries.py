"""A file of any kind as a stream of entries. What cannot be read becomes an entry that fails."""

from collections.abc import Callable, Iterator
from functools import partial
from typing import Any, NamedTuple, TypeAlias, TypeVar

from bumpcheck._formats.cif.csv_tables import NoCifColumnError
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Entry, failure
from bumpcheck._formats.folders import File
from bumpcheck._formats.shares import Share, shares
from bumpcheck._formats.table import TAR, format_of, is_searched_for
from bumpcheck._io.archives import Member, decompressed, tar_members, zip_members
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source, open_regular

_T = TypeVar("_T")
_Reader: TypeAlias = Callable[[Source, Format], Iterator[_T]]

_DEEPEST = 3  # archives within archives


class WholeFile(NamedTuple):
    """A file or an archive's member, to be read elsewhere."""

    file: File
    content: bytes | None  # decompressed; None if it can be read from the path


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


def whole_files(file: File, limits: Limits, by_path: bool) -> Iterator[WholeFile | Entry]:
    """The file itself, or the structure files in an archive. An entry stands for a failure."""

    def whole(source: Source, _: Format) -> Iterator[WholeFile]:
        is_named = file.is_named if source.path == file.path else bool(file.hints.format)
        is_at_hand = by_path and source.path == file.path
        content = None if is_at_hand else source.stream.read(limits.max_bytes + 1)
        if content is not None and len(content) > limits.max_bytes:
            raise too_many_bytes(limits.max_bytes)
        yield WholeFile(file._replace(path=source.path, is_named=is_named), content)

    return _contents(file, partial(open_regular, file.path), whole, limits, depth=0)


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
                position += item.n_structures if isinstance(item, Share) else 1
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
        with source.as_file(limits) as copy, open(copy, "rb") as seekable:
            yield from zip_members(seekable)
