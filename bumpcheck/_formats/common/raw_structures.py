"""One structure of a file, cut out but not yet parsed, so that a worker can be sent it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from bumpcheck._base.errors import describe
from bumpcheck._core.sites import Sites
from bumpcheck._io.limits import too_many_atoms

_BYTES_AN_ATOM = 40


class RawStructure(NamedTuple):
    name: str | None
    read: Callable[[int], Sites]  # takes max_atoms; must pickle
    size: int  # roughly, in bytes


class Entry(NamedTuple):
    file: str
    position: int  # among the structures of that file
    raw: RawStructure


def ready(name: str | None, sites: Sites) -> RawStructure:
    """For a structure that had to be parsed to be cut out."""
    return RawStructure(name, partial(_as_read, sites), _BYTES_AN_ATOM * len(sites) + 500)


def failure(error: BaseException, name: str | None = None, remark: str = "") -> RawStructure:
    return RawStructure(name, partial(_fail, describe(error) + remark), 0)


def _as_read(sites: Sites, max_atoms: int) -> Sites:
    if len(sites) > max_atoms:
        raise too_many_atoms(max_atoms)
    return sites


def _fail(message: str, max_atoms: int) -> Sites:
    raise ValueError(message)
