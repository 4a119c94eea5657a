"""Formats for which we have no reader of our own."""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import partial
from itertools import count, pairwise
from pathlib import Path
from typing import TYPE_CHECKING

from bumpcheck._formats.common.ase_atoms import explained, write_images
from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.common.stale_results import Loss
from bumpcheck._formats.foreign import HOW_TO_CONVERT
from bumpcheck._formats.via_ase.objects import Stored, load_all, raw_structures_of, repaired
from bumpcheck._io.archives import plain_name
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source

if TYPE_CHECKING:
    from ase import Atoms

_FRAME_STARTS = {
    "cfg": rb"^Number of particles",
    "gromos": rb"^POSITION",
}


def ase_format_of(source: Source) -> str:
    """ASE's name for it. The source must be on disk."""
    from ase.io.formats import filetype, ioformats

    if not os.path.getsize(source.path):
        raise ValueError("no structure: the file is empty")
    if source.hints.format in ioformats:
        return str(source.hints.format)
    try:
        form = explained(partial(filetype, source.path), "tell its format")
    except ValueError:
        form = None
    if form not in ioformats:
        raise ValueError(f"cannot tell the format from the name or the content; {HOW_TO_CONVERT}")
    return str(form)


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    return raw_structures_of(_structures(source.path, ase_format_of(source), limits))


def document(source: Source, limits: Limits) -> Document:
    from ase.io.formats import ioformats

    with _on_disk(source) as file:
        form = ase_format_of(file)
        images, originals = load_all(_structures(file.path, form, limits), limits)
    if not ioformats[form].can_write:
        return Document(originals)
    rewrite = partial(_rewrite, plain_name(source.path), form, images)
    return Document(originals, rewrite, remakes=True)


def without(source: Source, limits: Limits, places: set[int]) -> bytes:
    with _on_disk(source) as file:
        form = ase_format_of(file)
        structures = enumerate(_structures(file.path, form, limits))
        images = [stored.load() for place, stored in structures if place not in places]
    return _written(plain_name(source.path), form, images)


@contextmanager
def _on_disk(source: Source) -> Iterator[Source]:
    with source.as_file() as path:
        yield source._replace(path=os.path.abspath(path))


def _structures(path: str, form: str, limits: Limits) -> Iterator[Stored]:
    import ase.io

    if os.path.getsize(path) > limits.max_bytes:
        raise too_many_bytes(limits.max_bytes)
    attempt = f"read it as {form}"
    note = f"read by ASE as {form}; that reader is not checked, and may miss symmetry or disorder"
    if ase.io.formats.ioformats[form].single and form not in _FRAME_STARTS:
        note += "; it gives one structure, however many the file has"
    numbers = count()
    for frame in _frame_files(path, form):
        images = ase.io.iread(frame, ":", form, do_not_split_by_at_sign=True, parallel=False)
        while (atoms := explained(partial(next, images, None), attempt)) is not None:
            yield Stored(str(next(numbers)), partial(_itself, atoms), notes=(note,))


def _frame_files(path: str, form: str) -> Iterator[str]:
    """The file, or each of its frames as a file, where ASE would read only one of them."""
    content = Path(path).read_bytes() if form in _FRAME_STARTS else b""
    marks = re.finditer(_FRAME_STARTS[form], content, re.MULTILINE) if content else ()
    starts = [mark.start() for mark in marks][1:]
    if not starts:
        yield path
        return
    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        frame = Path(folder, os.path.basename(path))
        for start, end in pairwise([0, *starts, len(content)]):
            frame.write_bytes(content[start:end])
            yield str(frame)


def _itself(atoms: "Atoms") -> "Atoms":
    return atoms  # a copy would lose the results


def _rewrite(name: str, form: str, images: list["Atoms"], changes: list[Change]) -> bytes:
    new = [repaired(atoms, change) for atoms, change in zip(images, changes, strict=True)]
    note = f"ASE wrote the file anew as {form}, so only what it reads was kept"
    changes[0].notes.append(Loss(note, "what ASE does not read"))
    return _written(name, form, new)


def _written(name: str, form: str, images: list["Atoms"]) -> bytes:

    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        path = Path(folder, name)
        write_images(str(path), images, form)
        return path.read_bytes()


OTHERS = Format(name="ase", split=split, document=document, without=without)
