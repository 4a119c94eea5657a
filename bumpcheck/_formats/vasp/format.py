"""How POSCAR and XDATCAR are recognised, read and written."""

from collections.abc import Iterable, Iterator
from functools import partial

from bumpcheck._formats.common.documents import Change, Document, only_change
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._formats.vasp.frame import VaspFrame, original_of, read_sites
from bumpcheck._formats.vasp.header import leading_numbers, read_header
from bumpcheck._formats.vasp.poscar import new_poscar, poscar_original, read_poscar, rewrite_poscar
from bumpcheck._formats.vasp.xdatcar import STEP, frames_of, new_xdatcar, rewrite_xdatcar
from bumpcheck._io.limits import Limits
from bumpcheck._io.outputs import write_lines
from bumpcheck._io.streams import Source


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    yield _raw(0, read_poscar(source, limits).frame)


def document(source: Source, limits: Limits) -> Document:
    poscar = read_poscar(source, limits)
    return Document([poscar_original(poscar, limits.max_atoms)], partial(rewrite_poscar, poscar))


def write(path: str, changes: Iterable[Change]) -> None:
    write_lines(path, new_poscar(only_change(changes, "a POSCAR", "XDATCAR")))


def looks_like(head: str) -> bool:
    after = _after_header(head)
    if len(after) < 2 or looks_like_xdatcar(head):
        return False
    return after[0].lstrip().lower().startswith(("sel", "dir", "car"))


def split_xdatcar(source: Source, limits: Limits) -> Iterator[RawStructure]:
    for number, (frame, extent) in enumerate(frames_of(source, limits)):
        if isinstance(frame, ValueError):
            yield failure(frame, str(number), extent)
        else:
            yield _raw(number, frame)._replace(extent=extent)


def xdatcar_document(source: Source, limits: Limits) -> Document:
    frames = []
    for frame, _ in frames_of(source, limits):
        if isinstance(frame, ValueError):
            raise frame
        frames.append(frame)
    originals = [original_of(str(n), frame, limits.max_atoms) for n, frame in enumerate(frames)]
    return Document(originals, partial(rewrite_xdatcar, frames))


def write_xdatcar(path: str, changes: Iterable[Change]) -> None:
    write_lines(path, new_xdatcar(changes))


def looks_like_xdatcar(head: str) -> bool:
    after = _after_header(head)
    if len(after) < 2 or len(leading_numbers(after[1])) != 3:
        return False
    return not after[0].strip() or STEP.match(after[0]) is not None


def _raw(number: int, frame: VaspFrame) -> RawStructure:
    return RawStructure(str(number), partial(read_sites, frame), sum(map(len, frame.rows)) + 500)


def _after_header(head: str) -> list[str]:
    lines = head.split("\n")
    try:
        return lines[len(read_header(lines).lines) :]
    except ValueError:
        return []


POSCAR = Format(
    name="vasp",
    suffixes=("vasp", "poscar"),
    name_pattern="POSCAR|CONTCAR",
    looks_like=looks_like,
    split=split,
    document=document,
    write=write,
    holds_one=True,
)
XDATCAR = Format(
    name="xdatcar",
    ase_names=("vasp-xdatcar",),
    suffixes=("xdatcar",),
    name_pattern="XDATCAR",
    looks_like=looks_like_xdatcar,
    split=split_xdatcar,
    document=xdatcar_document,
    write=write_xdatcar,
    holds_few=False,
)
