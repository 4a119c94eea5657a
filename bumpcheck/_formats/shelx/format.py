"""How a SHELX file is recognised, read and written."""

import re
from collections.abc import Iterator
from functools import partial

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.asymmetric_unit import listed_rows
from bumpcheck._formats.common.documents import Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Extent, RawStructure, failure
from bumpcheck._formats.common.tokens import to_float
from bumpcheck._formats.common.unit_cell import blocked_along, numbered
from bumpcheck._formats.shelx.atoms import split_code
from bumpcheck._formats.shelx.instructions import blocks_in
from bumpcheck._formats.shelx.rewriting import rewritten
from bumpcheck._formats.shelx.structure import ShelxModel, read_model, read_sites
from bumpcheck._formats.shelx.writing import write
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

_CELL = re.compile(r"^CELL(?:[ \t]+[\d.]+){7}", re.MULTILINE | re.IGNORECASE)
_EXTRAS = {
    "remarks": "REM",
    "residues": "RESI",
    "restraints": "AFIX DFIX DANG SADI SAME FLAT CHIV DELU SIMU RIGU ISOR EADP EXYZ SUMP",
    "refinement instructions": "L.S. CGLS WGHT TWIN",
}


def looks_like(head: str) -> bool:
    """A CIF may quote such a file."""
    return bool(_CELL.search(head)) and not re.search(r"(?m)^data_", head)


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.text() as text:
        lines = bounded_lines(text, limits.max_bytes)
        for number, block in enumerate(blocks_in(lines, limits.max_bytes)):
            name, extent = str(number), Extent(block.start, block.last)
            if block.last and not block.lines:
                yield failure(too_many_bytes(limits.max_bytes), name, extent)
            else:
                size = sum(map(len, block.lines))
                yield RawStructure(name, partial(read_sites, block), size, extent)


def document(source: Source, limits: Limits) -> Document:
    blocks = blocks_in(source.whole_text(limits).split("\n"), limits.max_bytes)
    models = [read_model(block, limits.max_atoms) for block in blocks]
    originals = [_original(str(number), model) for number, model in enumerate(models)]
    return Document(originals, partial(rewritten, models))


def _original(name: str, model: ShelxModel) -> StoredStructure:
    sites, rows = model.sites, listed_rows(model.sites)
    original = StoredStructure(sites, _blocked(model), name=name)
    extras = [what for what, keys in _EXTRAS.items() if any(map(model.found.get, keys.split()))]
    if model.is_airss:
        extras.append("the title's energy")
    sevenths = [(atom.instruction.words[6:7] or ["0"])[0] for atom in model.atoms]
    if model.is_plain:
        lines = [atom.instruction.line for atom in model.atoms]
        spins = np.array(list(map(to_float, sevenths, lines)))[rows]
        if spins.any():
            original.columns = {"initial_magmoms": spins}
            original.types = np.unique(spins.round(1), return_inverse=True)[1]
    elif set(sevenths) != {"0"}:
        extras.append("displacement parameters")
    residues = [atom.context.residue for atom in model.atoms]
    if all(residues) and len(set(residues)) > 1 and len(sites) == len(residues):
        original.residues = np.cumsum(np.diff(numbered(residues)[1], prepend=-1) != 0) - 1
    original.extras = tuple(extras)
    return original


def _blocked(model: ShelxModel) -> NDArray[np.float64] | None:
    """A coordinate that is fixed, or tied to a free variable, stays as it is."""
    if model.is_plain:
        return None
    sites = model.sites
    is_fixed = np.array([[split_code(code)[0] != 0 for code in a.codes] for a in model.atoms])
    axes = sites.cell
    if sites.listing is not None:  # those of each image are turned with it
        rotations = sites.listing.operators[sites.listing.operations, :, :3]
        axes = rotations.transpose(0, 2, 1) @ sites.cell
    return blocked_along(is_fixed[listed_rows(sites)], axes)


SHELX = Format(
    name="shelx",
    suffixes=("res", "ins"),
    looks_like=looks_like,
    split=split,
    document=document,
    write=write,
    holds_disorder=True,
    holds_symmetry=True,
)
