"""ASE's .traj files."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from bumpcheck._formats.common.ase_atoms import explained, write_with_ase
from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.via_ase.objects import Stored, load_all, raw_structures_of, repaired
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

if TYPE_CHECKING:
    from ase import Atoms

_READING = "read it as traj"


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.as_file(limits) as path, _opened(path) as frames:
        yield from raw_structures_of(_structures(frames, path))


def document(source: Source, limits: Limits) -> Document:
    with source.as_file(limits) as path, _opened(path) as frames:
        images, originals = load_all(_structures(frames, path), limits)
        return Document(originals, partial(_rewrite, images, getattr(frames, "description", None)))


def _opened(path: str) -> Any:
    from ase.io import Trajectory

    return explained(partial(Trajectory, path), _READING)


def _structures(frames: Any, path: str) -> Iterator[Stored]:
    for number in range(min(len(frames), os.path.getsize(path))):  # the count may be damaged
        yield Stored(str(number), partial(explained, partial(frames.__getitem__, number), _READING))


def _rewrite(images: list["Atoms"], description: Any, changes: list[Change]) -> bytes:
    from ase.io import Trajectory

    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        path = Path(folder, "new.traj")
        with Trajectory(path, "w") as frames:
            frames.set_description(description or {})
            for atoms, change in zip(images, changes, strict=True):
                explained(partial(frames.write, repaired(atoms, change)), "write it as traj")
        return path.read_bytes()


TRAJECTORY = Format(
    name="traj",
    suffixes=("traj",),
    split=split,
    document=document,
    write=write_with_ase,
    holds_few=False,
)
