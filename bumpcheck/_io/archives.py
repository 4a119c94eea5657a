"""Compressed files and archives, read in place."""

import tarfile
import zipfile
from collections.abc import Callable, Iterator
from functools import partial
from importlib import import_module
from typing import Any, Self, TypeAlias

# By suffix: the module, and the bytes with which its files begin.
_COMPRESSORS = {
    ".gz": ("gzip", b"\x1f\x8b"),
    ".bz2": ("bz2", b"BZh"),
    ".xz": ("lzma", b"\xfd7zXZ"),
}
_SUFFIXES = tuple(_COMPRESSORS)

# A member's name, and what opens it as a binary stream.
Member: TypeAlias = tuple[str, Callable[[], Any]]


def is_compressed(path: str) -> bool:
    return path.lower().endswith(_SUFFIXES)


def open_compressing(path: str) -> Any:
    """For writing bytes, with the compressor that the name asks for."""
    module = _COMPRESSORS["." + path.rpartition(".")[2].lower()][0]
    return import_module(module).open(path, "wb")


def plain_name(path: str) -> str:
    """Without folders, and without the suffix of a compressor."""
    name = path.rpartition("/")[2].rpartition("\\")[2]
    return name.rpartition(".")[0] if is_compressed(name) else name


def decompressed(stream: Any) -> Any:
    """By the content and not the name: browsers unpack a .gz and keep its suffix."""
    head = stream.peek(8)
    for module, magic in _COMPRESSORS.values():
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
