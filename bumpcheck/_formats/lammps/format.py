"""How data files and dumps are recognised, read and written."""

import re
from collections.abc import Iterable, Iterator
from functools import partial

from bumpcheck._formats.common.documents import Change, Document, only_change
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure, failure, ready
from bumpcheck._formats.lammps.data import data_original, read_data
from bumpcheck._formats.lammps.data_output import new_data, rewrite_data
from bumpcheck._formats.lammps.dump import dump_original, frames_of, read_sites, read_snapshot
from bumpcheck._formats.lammps.dump_output import new_dump, rewrite_dump
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.outputs import write_lines
from bumpcheck._io.streams import Source

_COUNT_OF_ATOMS = re.compile(r"^[ \t]*\d+[ \t]+atoms[ \t]*(#|$)", re.MULTILINE)
_TYPES_OR_BOX = re.compile(r"^[^#\n]*\d[ \t]+(atom[ \t]+types|xlo[ \t]+xhi|avec)\b", re.MULTILINE)


def split_data(source: Source, limits: Limits) -> Iterator[RawStructure]:
    yield ready("0", read_data(source, limits).sites)


def data_document(source: Source, limits: Limits) -> Document:
    data = read_data(source, limits)
    return Document([data_original(data)], partial(rewrite_data, data))


def write_data(path: str, changes: Iterable[Change]) -> None:
    write_lines(path, new_data(only_change(changes, "a data file", ".lammpstrj")))


def looks_like_data(head: str) -> bool:
    return bool(_COUNT_OF_ATOMS.search(head) and _TYPES_OR_BOX.search(head))


def split_dump(source: Source, limits: Limits) -> Iterator[RawStructure]:
    for number, frame in enumerate(frames_of(source, limits)):
        if frame.lines:
            size = sum(map(len, frame.lines))
            yield RawStructure(str(number), partial(read_sites, frame), size, frame.extent)
        else:
            yield failure(too_many_bytes(limits.max_bytes), str(number), frame.extent)


def dump_document(source: Source, limits: Limits) -> Document:
    snapshots = [read_snapshot(frame, limits.max_atoms) for frame in frames_of(source, limits)]
    originals = [dump_original(str(number), each) for number, each in enumerate(snapshots)]
    return Document(originals, partial(rewrite_dump, snapshots))


def write_dump(path: str, changes: Iterable[Change]) -> None:
    write_lines(path, new_dump(changes))


def looks_like_dump(head: str) -> bool:
    return head.lstrip().startswith("ITEM: ") and "ITEM: NUMBER OF ATOMS" in head


LAMMPS_DATA = Format(
    name="lammps-data",
    common_suffixes=("data", "lmp"),
    common_pattern=r"data\.",
    looks_like=looks_like_data,
    split=split_data,
    document=data_document,
    write=write_data,
    holds_one=True,
)
LAMMPS_DUMP = Format(
    name="lammps-dump",
    ase_names=("lammps-dump-text",),
    suffixes=("lammpstrj",),
    common_suffixes=("dump",),
    common_pattern=r"dump\.",
    looks_like=looks_like_dump,
    split=split_dump,
    document=dump_document,
    write=write_dump,
    holds_few=False,
)
