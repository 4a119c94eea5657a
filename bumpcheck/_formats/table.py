"""The table of formats, and how a file's name or content selects one."""

import re
from collections.abc import Sequence
from functools import lru_cache

from bumpcheck._base.checks import one_of
from bumpcheck._chemistry.elements import split_species
from bumpcheck._formats.castep.format import CASTEP
from bumpcheck._formats.castep.output import CASTEP_OUTPUT
from bumpcheck._formats.cif.format import CIF, CSV
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.cube import CUBE
from bumpcheck._formats.espresso.format import ESPRESSO
from bumpcheck._formats.espresso.output import ESPRESSO_OUTPUT
from bumpcheck._formats.foreign import refuse_tinker
from bumpcheck._formats.gen import GEN
from bumpcheck._formats.gro import GRO
from bumpcheck._formats.lammps.format import LAMMPS_DATA, LAMMPS_DUMP
from bumpcheck._formats.lammps.styles import STYLES
from bumpcheck._formats.mol2 import MOL2
from bumpcheck._formats.pdb.format import PDB
from bumpcheck._formats.pymatgen_json.format import PYMATGEN_JSON
from bumpcheck._formats.sdf import SDF
from bumpcheck._formats.shelx.format import SHELX
from bumpcheck._formats.vasp.format import POSCAR, XDATCAR
from bumpcheck._formats.vasp.outcar import OUTCAR
from bumpcheck._formats.vasp.vasprun import VASPRUN
from bumpcheck._formats.via_ase.databases import DATABASE
from bumpcheck._formats.via_ase.format import ANY_THAT_ASE_READS
from bumpcheck._formats.via_ase.trajectories import TRAJECTORY
from bumpcheck._formats.xsf import XSF
from bumpcheck._formats.xyz.format import XYZ
from bumpcheck._io.archives import plain_name
from bumpcheck._io.streams import NO_ATOM, Hints, Source
from bumpcheck._io.text import encoding_of

HEAD_BYTES = 4096

ZIP = Format(
    name="zip",
    suffixes=("zip",),
    looks_like=lambda head: head.startswith("PK\x03\x04"),
    is_collection=True,
    holds_few=False,
)
TAR = Format(
    name="tar",
    suffixes=("tar", "tgz", "tbz2", "txz"),
    looks_like=lambda head: "ustar" in head[:262] and "\0" in head,
    is_collection=True,
    holds_few=False,
)

# In the order in which they are tried on a file whose name tells nothing.
FORMATS = (
    ZIP,
    TAR,
    CIF,
    CSV,
    PDB,
    SHELX,
    XYZ,
    XDATCAR,
    POSCAR,
    LAMMPS_DUMP,
    LAMMPS_DATA,
    ESPRESSO,
    CASTEP,
    PYMATGEN_JSON,
    TRAJECTORY,
    DATABASE,
    XSF,
    GEN,
    GRO,
    SDF,
    MOL2,
    CUBE,
    OUTCAR,
    VASPRUN,
    ESPRESSO_OUTPUT,
    CASTEP_OUTPUT,
    ANY_THAT_ASE_READS,
)
BY_NAME = {form.name: form for form in FORMATS}
_BY_OTHER_NAME = {name: form for form in FORMATS for name in form.suffixes + form.ase_names}
_BY_SUFFIX = {suffix: form for form in FORMATS for suffix in form.suffixes}


def suffix_of(path: str) -> str:
    """In small letters, without its dot and without that of a compressor."""
    return _suffix_in(plain_name(path))


def _suffix_in(name: str) -> str:
    _, dot, suffix = name.rpartition(".")
    return suffix.lower() if dot else ""


@lru_cache(maxsize=1)  # each step of a walk asks again
def format_by_name(path: str) -> Format | None:
    name = plain_name(path)
    suffix = _suffix_in(name)
    if name.startswith("._"):  # macOS keeps a file's attributes under such a name
        return None
    if suffix in _BY_SUFFIX:
        return _BY_SUFFIX[suffix]
    patterned = (form for form in FORMATS if form.name_pattern)
    return next((form for form in patterned if re.search(form.name_pattern, name)), None)


def format_named(name: str) -> Format:
    return BY_NAME.get(name) or _BY_OTHER_NAME.get(name, ANY_THAT_ASE_READS)


def is_searched_for(path: str) -> bool:
    """Whether a file of this name, in a folder or an archive, may hold a structure."""
    return format_by_name(path) is not None or bool(_likely_formats(path))


def _likely_formats(path: str) -> list[Format]:
    """Those that the name suggests, if the content agrees."""
    name = plain_name(path)
    suffix = _suffix_in(name)
    return [
        form
        for form in FORMATS
        if (suffix in form.common_suffixes and not name.startswith("._"))
        or (form.common_pattern and re.match(form.common_pattern, name))
    ]


def format_of(source: Source, is_named: bool = True) -> Format | None:
    """None for a file that the user did not name, and that only its name spoke for."""
    named = format_by_name(source.path)
    if source.hints.format and (named is None or named.split):
        return format_named(source.hints.format)
    if named and named is not XYZ:
        return named
    head = source.stream.peek(HEAD_BYTES)[:HEAD_BYTES]
    text = head.decode(encoding_of(head), "replace").replace("\r\n", "\n").replace("\r", "\n")
    if named:
        refuse_tinker(text)
        return named
    likely = _likely_formats(source.path)
    for form in [*likely, *FORMATS] if is_named else likely:
        if form.looks_like and form.looks_like(text):
            return form
    return ANY_THAT_ASE_READS if is_named else None


def format_to_write(path: str, source_path: str, source_format: Format) -> Format:
    """By its name. One that tells nothing has the source's format if it has the source's suffix."""
    named, suffix = format_by_name(path), suffix_of(path)
    if named:
        return named
    likely = _likely_formats(path)
    if suffix == suffix_of(source_path) or source_format in likely:
        return source_format
    return LAMMPS_DATA if suffix in LAMMPS_DATA.common_suffixes else ANY_THAT_ASE_READS


def checked_hints(
    name: str | None, elements: str | Sequence[str] | None, atom_style: str | None
) -> Hints:
    """The elements may also be one text, such as "Na,Cl"."""
    if name is not None and name not in BY_NAME and name not in _BY_OTHER_NAME:
        from ase.io.formats import ioformats

        if name not in ioformats:
            raise ValueError(f"unknown format {name!r}; ours are {', '.join(BY_NAME)}")
    listed = elements.replace(",", " ").split() if isinstance(elements, str) else elements or ()
    symbols = tuple(NO_ATOM if each == NO_ATOM else split_species(str(each))[0] for each in listed)
    style = None if atom_style is None else one_of(atom_style, "the atom style", list(STYLES))
    return Hints(name, symbols, style)
