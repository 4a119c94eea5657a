"""Any file that the table does not recognise: ASE tells its format, and perhaps reads it."""

import os
from collections.abc import Iterator
from contextlib import contextmanager

from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.cutting import parts_of
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Part
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.espresso.output import ESPRESSO_OUTPUT
from bumpcheck._formats.foreign import refuse_foreign
from bumpcheck._formats.gen import GEN
from bumpcheck._formats.pymatgen_json.format import PYMATGEN_JSON
from bumpcheck._formats.sdf import SDF
from bumpcheck._formats.vasp.outcar import OUTCAR
from bumpcheck._formats.vasp.vasprun import VASPRUN
from bumpcheck._formats.via_ase.databases import DATABASE, looks_like_database
from bumpcheck._formats.via_ase.others import OTHERS, ase_format_of
from bumpcheck._formats.via_ase.trajectories import TRAJECTORY
from bumpcheck._formats.xsf import XSF
from bumpcheck._formats.xyz.format import XYZ
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source, opened
from bumpcheck._io.text import encoding_of

_HEAD_BYTES = 4096
# ASE recognises some files that the table does not. These still get our readers.
_READERS = {
    "traj": TRAJECTORY,
    "db": DATABASE,
    "aselmdb": DATABASE,
    "json": DATABASE,
    "xsf": XSF,
    "gen": GEN,
    "extxyz": XYZ,
    "mol": SDF,
    "vasp-out": OUTCAR,
    "vasp-xml": VASPRUN,
    "espresso-out": ESPRESSO_OUTPUT,
}


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with _on_disk(source, limits) as file:
        split_it = _reader_of(file).split
        assert split_it is not None
        yield from split_it(file, limits)


def parts(source: Source, limits: Limits) -> Iterator[Part]:
    with _on_disk(source, limits) as file:
        yield from parts_of(file, _reader_of(file), limits)


@contextmanager
def _on_disk(source: Source, limits: Limits) -> Iterator[Source]:
    # ASE takes some relative names for database addresses.
    with source.as_file(limits) as path, opened(os.path.abspath(path), source.hints) as file:
        yield file


def _reader_of(file: Source) -> Format:
    head = file.stream.peek(_HEAD_BYTES)[:_HEAD_BYTES]
    text = head.decode(encoding_of(head), "replace")
    if file.hints.format is None and ("PRIMVEC" in text.split() or "ANIMSTEPS" in text.split()):
        return XSF
    if file.hints.format is None and not file.path.endswith(".restart"):  # which ASE reads
        refuse_foreign(text)
    form = ase_format_of(file)
    if form == "json" and not looks_like_database(text):
        return PYMATGEN_JSON  # its first structure may lie far into the file
    return _READERS.get(form, OTHERS)


ANY_THAT_ASE_READS = Format(
    name="ase",
    common_pattern=r"(?is)(?!\._).*\.(geom|md)\Z",  # CASTEP's trajectories, which ASE reads rightly
    looks_like=lambda head: head.lstrip().startswith("BEGIN header"),
    split=split,
    parts=parts,
    write=write_with_ase,
    keeps_suffix=True,
)
