"""ASE's .traj files."""

import os
from collections.abc import Iterable, Iterator
from contextlib import AbstractContextManager
from functools import partial
from typing import Any

from bumpcheck._formats.common.ase_atoms import atoms_of, explained
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part, Piece, concatenate, copy_of
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.via_ase.objects import Stored, object_parts, raw_structures_of
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

_READING, _WRITING = "read it as traj", "write it as traj"
_SIGNATURES = (b"- of Ulm", b"AFFormat")


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with _as_file(source, limits) as path, _opened(path) as frames:
        yield from raw_structures_of(_structures(frames, path))


def parts(source: Source, limits: Limits) -> Iterator[Part]:
    with _as_file(source, limits) as path, _opened(path) as frames:
        yield from copy_of(path, join)
        yield from object_parts(_structures(frames, path), join)


def _as_file(source: Source, limits: Limits) -> AbstractContextManager[str]:
    return source.as_file(None if source.starts_with(_SIGNATURES) else limits)


def _opened(path: str) -> Any:
    from ase.io import Trajectory

    return explained(partial(Trajectory, path), _READING)


def _structures(frames: Any, path: str) -> Iterator[Stored]:
    for number in range(min(len(frames), os.path.getsize(path))):  # the count may be damaged
        yield Stored(str(number), partial(explained, partial(frames.__getitem__, number), _READING))


def join(pieces: Iterable[Piece], path: str) -> None:
    """The frames of the source's copy, with those that failed left out and the repaired put in."""
    from ase.io import Trajectory

    concatenate(pieces, path)
    if not any(piece.left_out or piece.replacement for piece in pieces):
        return
    os.replace(path, copy := path + ".source")
    with _opened(copy) as old, Trajectory(path, "w") as new:
        new.set_description(getattr(old, "description", None) or {})
        for number, piece in enumerate(piece for piece in pieces if not piece.content):
            if not piece.left_out:
                atoms = piece.replacement[1] if piece.replacement else old[number]
                explained(partial(new.write, atoms), _WRITING)
    os.remove(copy)


def write(path: str, changes: Iterable[Change]) -> None:
    from ase.io import Trajectory

    with Trajectory(path, "w") as frames:
        for change in changes:
            explained(partial(frames.write, atoms_of(change)), _WRITING)


TRAJECTORY = Format(
    name="traj",
    suffixes=("traj",),
    split=split,
    parts=parts,
    write=write,
    holds_few=False,
)
