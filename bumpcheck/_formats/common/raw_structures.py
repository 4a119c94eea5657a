"""One structure of a file, cut out but not yet parsed, so that a worker can be sent it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bumpcheck._base.errors import LimitError, describe
from bumpcheck._core.sites import Sites
from bumpcheck._io.limits import too_many_atoms

_BYTES_AN_ATOM = 40


class Extent(NamedTuple):
    """The lines of a text that belong to one structure, and go if that is left out."""

    first: int  # from 1
    last: int
    header: str = ""  # lines that it relies on, and may share with others, such as the cell's
    restored: str = ""  # its own first line, where damage to the one before has swallowed that


class RawStructure(NamedTuple):
    name: str | None
    read: Callable[[int], Sites]  # takes max_atoms; must pickle
    size: int  # roughly, in bytes
    extent: Extent | None = None  # None if the file cannot be cut there


class Entry(NamedTuple):
    file: str
    position: int  # among the structures of that file
    raw: RawStructure


def ready(name: str | None, sites: Sites, extent: Extent | None = None) -> RawStructure:
    """For a structure that had to be parsed to be cut out."""
    return RawStructure(name, partial(_as_read, sites), _BYTES_AN_ATOM * len(sites) + 500, extent)


def failure(
    error: BaseException, name: str | None = None, extent: Extent | None = None, remark: str = ""
) -> RawStructure:
    kind = LimitError if isinstance(error, LimitError) else ValueError
    return RawStructure(name, partial(_fail, kind, describe(error) + remark), 0, extent)


def _as_read(sites: Sites, max_atoms: int) -> Sites:
    if len(sites) > max_atoms:
        raise too_many_atoms(max_atoms)
    return sites


def _fail(kind: type[ValueError], message: str, max_atoms: int) -> Sites:
    raise kind(message)
