"""Compressed files and archives, read in place."""

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, Self, TypeAlias

_COMPRESSORS = {b"\x1f\x8b": "gzip", b"BZh": "bz2", b"\xfd7zXZ": "lzma"}

# A member's name, and what opens it as a binary stream.
Member: TypeAlias = tuple[str, Callable[[], Any]]


def decompressed(stream: Any) -> Any:
    """By the content and not the name: browsers unpack a .gz and keep its suffix."""
    head = stream.peek(8)
    for magic, module in _COMPRESSORS.items():
        if head.startswith(magic):
            return import_module(module).open(stream)
    return stream


def zip_members(stream: Any) -> Iterator[Member]:
    with zipfile.ZipFile(stream) as archive:
        for member in archive.infolist():
            if not member.is_dir():
                yield member.filename, partial(archive.open, member)


def tar_members(stream: Any) -> Iterator[Member]:
    """Goes on past a damaged header, and then raises. tarfile alone would stop, silently."""
    damaged, is_ended = False, False

    class Header(tarfile.TarInfo):
        @classmethod
        def fromtarfile(cls, archive: tarfile.TarFile) -> Self:
            nonlocal damaged, is_ended
            try:
                header = super().fromtarfile(archive)
            except tarfile.HeaderError as error:
                is_ended |= isinstance(error, tarfile.EOFHeaderError)  # type: ignore[attr-defined]
                damaged |= isinstance(error, tarfile.InvalidHeaderError)  # type: ignore[attr-defined]
                raise
            is_ended = False
            return header

    with tarfile.TarFile(fileobj=stream, tarinfo=Header, ignore_zeros=True) as archive:
        while (member := archive.next()) is not None:
            archive.members.clear()  # type: ignore[attr-defined]  # or it keeps every header
            if member.isfile():
                yield member.name.removeprefix("./"), partial(archive.extractfile, member)
            elif member.islnk() or member.issym():
                yield member.name.removeprefix("./"), partial(_refuse_link, member.linkname)
    if damaged or not is_ended:
        raise ValueError("the archive is damaged or cut short, so members may be missing")


def _refuse_link(target: str) -> None:
    raise ValueError(f"a link to {target!r:.200}; links in archives are not followed")
