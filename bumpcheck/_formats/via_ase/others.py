"""Formats for which we have no reader of our own."""

import os
import tempfile
from collections.abc import Iterator
from functools import partial
from itertools import count
from pathlib import Path
from typing import TYPE_CHECKING

from bumpcheck._formats.common.ase_atoms import explained
from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.via_ase.objects import Stored, load_all, raw_structures_of, repaired
from bumpcheck._io.archives import plain_name
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source

if TYPE_CHECKING:
    from ase import Atoms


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
        raise ValueError("cannot tell the format from the name or the content; give --format")
    return str(form)


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    return raw_structures_of(_structures(source.path, ase_format_of(source), limits))


def document(source: Source, limits: Limits) -> Document:
    from ase.io.formats import ioformats

    form = ase_format_of(source)
    images, originals = load_all(_structures(source.path, form, limits), limits)
    if not ioformats[form].can_write:
        return Document(originals)
    rewrite = partial(_rewrite, plain_name(source.path), form, images)
    return Document(originals, rewrite, keeps_suffix=True)


def _structures(path: str, form: str, limits: Limits) -> Iterator[Stored]:
    import ase.io

    if os.path.getsize(path) > limits.max_bytes:
        raise too_many_bytes(limits.max_bytes)
    attempt = f"read it as {form}"
    note = f"read by ASE as {form}; that reader is not checked, and may miss symmetry or disorder"
    images = ase.io.iread(path, ":", form, do_not_split_by_at_sign=True, parallel=False)
    for number in count():
        atoms = explained(partial(next, images, None), attempt)
        if atoms is None:
            return
        yield Stored(str(number), partial(_itself, atoms), notes=(note,))


def _itself(atoms: "Atoms") -> "Atoms":
    return atoms  # a copy would lose the results


def _rewrite(name: str, form: str, images: list["Atoms"], changes: list[Change]) -> bytes:
    import ase.io

    new = [repaired(atoms, change) for atoms, change in zip(images, changes, strict=True)]
    changes[0].notes.append(f"ASE wrote the file anew as {form}, so only what it reads was kept")
    with tempfile.TemporaryDirectory(prefix="bumpcheck-") as folder:
        path = Path(folder, name)
        explained(partial(ase.io.write, path, new, form), f"write it as {form}")
        return path.read_bytes()
