"""How a PDB file is recognised, read and written."""

import re
from collections.abc import Iterator
from functools import partial
from itertools import pairwise
from typing import Any

import numpy as np

from bumpcheck._formats.common.asymmetric_unit import listed_rows
from bumpcheck._formats.common.documents import Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._formats.pdb.frames import frames_in
from bumpcheck._formats.pdb.records import from_hybrid_36
from bumpcheck._formats.pdb.rewriting import rewritten
from bumpcheck._formats.pdb.structure import PdbModel, read_model, read_sites
from bumpcheck._formats.pdb.writing import write
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

_SIGNS = re.compile(
    r"^(?:(?:ATOM  |HETATM).{24}(?:[ \d-]{4}\.\d{3}){3}|CRYST1 +\d+\.\d+ +\d"
    r"|HEADER {4}.{40}\d\d-[A-Z]{3}-\d\d)",
    re.MULTILINE,
)
_EXTRAS = {
    "the header": "HEADER|TITLE |REMARK|COMPND|SEQRES",
    "HETATM flags": "HETATM",
    "anisotropic displacements": "ANISOU",
    "bonds": "CONECT|LINK  |SSBOND",
}


def looks_like(head: str) -> bool:
    return bool(_SIGNS.search(head)) and "_atom_site." not in head


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.text() as text:
        for number, frame in enumerate(frames_in(bounded_lines(text, limits.max_bytes), limits)):
            if frame.error:
                yield failure(frame.error, str(number), frame.extent)
            else:
                yield RawStructure(
                    str(number), partial(read_sites, frame), frame.size, frame.extent
                )


def document(source: Source, limits: Limits) -> Document:
    text = source.whole_text(limits)
    models = [read_model(frame, limits.max_atoms) for frame in frames_in(text.split("\n"), limits)]
    extras = [name for name, start in _EXTRAS.items() if re.search(f"(?m)^(?:{start})", text)]
    originals = [_original(str(number), model, extras) for number, model in enumerate(models)]
    return Document(originals, partial(rewritten, text, models))


def _original(name: str, model: PdbModel, extras: list[str]) -> StoredStructure:
    sites = model.sites
    atoms = [model.atoms[row] for row in listed_rows(sites)]
    keys = [(atom.residue, copy) for atom, copy in zip(model.atoms, model.copies, strict=True)]
    residues = np.cumsum([0, *(a != b for a, b in pairwise(keys))])

    columns: dict[str, list[Any]] = {"bfactor": [atom.b_factor for atom in atoms]}
    names = [atom.name.strip() for atom in atoms]
    if not {name.capitalize() for name in names} <= set(sites.species):
        columns["atomtypes"] = names
    if residues.any() or atoms[0].residue_name not in ("", "MOL"):
        columns["residuenames"] = [atom.residue_name for atom in atoms]
        columns["residuenumbers"] = [from_hybrid_36(atom.residue_number, 4) for atom in atoms]
    if len({atom.chain for atom in atoms}) > 1:
        extras = [*extras, "chains"]
    # Symmetry can join the copies of a residue, so there the bonds must tell the molecules.
    tells_molecules = residues.any() and len(sites) == len(model.atoms)
    return StoredStructure(
        sites,
        name=name,
        residues=residues if tells_molecules else None,
        columns={key: np.array(values) for key, values in columns.items()},
        extras=tuple(extras),
    )


PDB = Format(
    name="pdb",
    ase_names=("proteindatabank",),
    suffixes=("pdb", "ent"),
    looks_like=looks_like,
    split=split,
    document=document,
    write=write,
    holds_disorder=True,
    holds_symmetry=True,
    rounding=0.0009,
)
