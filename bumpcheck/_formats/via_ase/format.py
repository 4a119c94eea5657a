"""Any file that the table does not recognise: ASE tells its format, and perhaps reads it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

from bumpcheck._formats import gen, xsf
from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.documents import Document
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.espresso.output import ESPRESSO_OUTPUT
from bumpcheck._formats.foreign import refuse_foreign
from bumpcheck._formats.pymatgen_json import format as pymatgen_json
from bumpcheck._formats.sdf import SDF
from bumpcheck._formats.vasp.outcar import OUTCAR
from bumpcheck._formats.vasp.vasprun import VASPRUN
from bumpcheck._formats.via_ase import databases, others, trajectories
from bumpcheck._formats.xyz import format as xyz
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source, opened
from bumpcheck._io.text import encoding_of

_HEAD_BYTES = 4096
# ASE recognises some files that the table does not. These still get our readers.
_READERS: dict[str, Any] = {
    "traj": trajectories,
    "db": databases,
    "aselmdb": databases,
    "json": databases,
    "xsf": xsf,
    "gen": gen,
    "extxyz": xyz,
    "mol": SDF,
    "vasp-out": OUTCAR,
    "vasp-xml": VASPRUN,
    "espresso-out": ESPRESSO_OUTPUT,
}


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with _on_disk(source, limits) as file:
        yield from _reader_of(file).split(file, limits)


def document(source: Source, limits: Limits) -> Document:
    with _on_disk(source, limits) as file:
        return _reader_of(file).document(file, limits)._replace(keeps_suffix=True)


@contextmanager
def _on_disk(source: Source, limits: Limits) -> Iterator[Source]:
    # ASE takes some relative names for database addresses.
    with source.as_file(limits) as path, opened(os.path.abspath(path), source.hints) as file:
        yield file


def _reader_of(file: Source) -> Any:
    """Something that has `split` and `document`."""
    head = file.stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    text = head.decode(encoding_of(head), "replace")
    if file.hints.format is None and ("PRIMVEC" in text.split() or "ANIMSTEPS" in text.split()):
        return xsf
    if file.hints.format is None and not file.path.endswith(".restart"):  # which ASE reads
        refuse_foreign(text)
    form = others.ase_format_of(file)
    if form == "json" and not databases.looks_like_database(text):
        return pymatgen_json  # its first structure may lie far into the file
    return _READERS.get(form, others)


ANY_THAT_ASE_READS = Format(
    name="ase",
    common_pattern=r"(?is)(?!\._).*\.(geom|md)\Z",  # CASTEP's trajectories, which ASE reads rightly
    looks_like=lambda head: head.lstrip().startswith("BEGIN header"),
    split=split,
    document=document,
    write=write_with_ase,
)
