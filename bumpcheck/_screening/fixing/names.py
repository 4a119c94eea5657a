"""The names of the outputs. Whatever an archive calls a file, it ends up inside the folder."""

import os
import re
from collections.abc import Callable

from bumpcheck._formats.cif.format import CSV
from bumpcheck._formats.table import (
    FORMATS,
    TAR,
    ZIP,
    format_by_name,
    format_named,
    is_searched_for,
)
from bumpcheck._formats.targets import refuse_unwritable
from bumpcheck._io.archives import plain_name

_LONGEST = 180  # bytes; most file systems allow 255


def suffix_for(name: str) -> str:
    """That of the files of a format, which may also be named by a suffix."""
    form = format_named(name)
    known = (*form.suffixes, *form.common_suffixes)
    suffix = name if name in known or not known else known[0]
    try:
        refuse_unwritable(f"structure.{suffix}", form)
    except ValueError:
        raise ValueError(f"cannot write the format {name!r}; try cif, vasp or extxyz") from None
    return suffix


def safe_name(path: str) -> str:
    """The last part of the path, as any file system takes it, and not hidden."""
    name = re.sub(r'[\x00-\x1f<>:"|?*]', "_", plain_name(path)).lstrip(".") or "_"
    encoded = name.encode(errors="replace")
    return encoded[-_LONGEST:].decode(errors="ignore")


def output_name(path: str, suffix: str | None) -> str:
    name = safe_name(path)
    suffix = suffix or ("cif" if format_by_name(name) is CSV else None)
    return name if suffix is None else f"{_stem(name)}.{suffix}"


class Namer:
    """Hands out paths within the folder that mirror those of the inputs, each once."""

    def __init__(self, roots: list[str], suffix: str | None, exists: Callable[[str], bool]) -> None:
        self._roots, self._suffix, self._exists = sorted(roots, key=len), suffix, exists
        self._taken: set[str] = set()

    def reserve(self, name: str) -> None:
        self._taken.add(name.lower())  # some file systems ignore the case

    def name_for(self, path: str, number: int | None) -> str:
        *folders, name = self._parts(path)
        name = output_name(name, self._suffix)
        stem = "/".join([*map(_folder_name, folders), _stem(name)])
        stem += "" if number is None else f"_{number}"
        ending, count = name.removeprefix(_stem(name)), 1
        chosen = stem + ending
        while chosen.lower() in self._taken or self._exists(chosen):
            count += 1
            chosen = f"{stem}-{count}{ending}"
        self.reserve(chosen)
        return chosen

    def _parts(self, path: str) -> list[str]:
        """Below the path that the user gave. Among several, that one's own name comes first."""
        root = next(root for root in self._roots if _is_under(path, root))
        parts = re.split(r"[/\\]", path[len(root) :])
        if len(self._roots) > 1 or path == root:
            parts.insert(0, os.path.basename(os.path.abspath(root)))
        return [part for part in parts if part.strip(".")] or ["_"]


def _is_under(path: str, root: str) -> bool:
    return path == root or path.startswith((os.path.join(root, ""), root + "/"))


def _folder_name(name: str) -> str:
    name = safe_name(name)
    return _stem(name) if format_by_name(name) in (TAR, ZIP) else name


def _stem(name: str) -> str:
    """The ending of POSCAR.10 or data.water tells no format, but which file it is."""
    stem, dot, ending = name.rpartition(".")
    is_known = any(ending.lower() in form.suffixes + form.common_suffixes for form in FORMATS)
    tells_format = is_known or (ending.isalpha() and not is_searched_for(stem + dot))
    return stem if dot and tells_format else name
