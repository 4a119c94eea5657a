"""How pymatgen's JSON is recognised and read."""

import re
from collections.abc import Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import molecules_and_residues
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.json_edits import Editor
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._formats.common.stale_results import is_result
from bumpcheck._formats.common.unit_cell import blocked_along
from bumpcheck._formats.pymatgen_json.rewriting import edit
from bumpcheck._formats.pymatgen_json.search import Found, structures_in
from bumpcheck._formats.pymatgen_json.structure import Parsed, parse
from bumpcheck._formats.via_ase.databases import looks_like_database
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

_BYTES_A_SITE = 200
_SIGNS = re.compile(
    r'"@class"\s*:\s*"(I?Structure|I?Molecule|Slab|\w*StructureEntry)"'
    r'|"species"\s*:\s*\[\s*\{[^{}]*"occu"\s*:'
)
_ASE_NAMES = {"magmom": "initial_magmoms", "charge": "initial_charges"}


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    for found in structures_in(source.whole_text(limits)):
        listed = found.stored.get("sites")
        size = _BYTES_A_SITE * len(listed) if isinstance(listed, list) else 0
        yield RawStructure(found.name, partial(_read, found.stored), size)


def _read(stored: dict[str, Any], max_atoms: int) -> Sites:
    return parse(stored, max_atoms).sites


def document(source: Source, limits: Limits) -> Document:
    text = source.whole_text(limits)
    structures = []
    for found in structures_in(text):
        try:
            structures.append((found, parse(found.stored, limits.max_atoms)))
        except ValueError as error:
            error.args = (f"in the structure {found.name}: {error}",)
            raise
    originals = [_original(found, parsed) for found, parsed in structures]
    return Document(originals, partial(_rewrite, text, structures))


def _rewrite(text: str, structures: list[tuple[Found, Parsed]], changes: list[Change]) -> str:
    editor = Editor(text)
    for (found, parsed), change in zip(structures, changes, strict=True):
        if not change.is_empty:
            edit(editor, found, parsed.real, change)
    return editor.result()


def _original(found: Found, parsed: Parsed) -> StoredStructure:
    sites, listed = parsed.sites, [found.stored["sites"][index] for index in parsed.real]
    properties = [_dictionary(site.get("properties")) for site in listed]
    flags = [_free_axes(each.get("selective_dynamics")) for each in properties]
    blocked = blocked_along(~np.array(flags), sites.cell if sites.cell.any() else np.eye(3))

    columns, extras = {}, list(_dictionary(found.stored.get("properties")))
    for key in dict.fromkeys(key for each in properties for key in each):
        values = _column([each.get(key) for each in properties])
        if key == "selective_dynamics":
            continue
        if values is None or is_result(key):
            extras.append(key)
        else:
            columns[_ASE_NAMES.get(key, key)] = values
    if "energy" in found.owner:
        extras.append("the entry's energy and data")
    if len(sites) < len(found.stored["sites"]):
        extras.append("the dummy sites")
    if any(species.get("spin") for site in listed for species in site["species"]):
        extras.append("the spins")
    types = np.unique([repr(site["species"]) for site in listed], return_inverse=True)[1]
    molecules, residues = molecules_and_residues(columns, len(sites))
    return StoredStructure(
        sites,
        blocked,
        molecules,
        residues,
        types,
        name=found.name,
        columns=columns,
        extras=tuple(extras),
    )


def _dictionary(value: Any) -> dict[str, Any]:
    return value if isinstance(value, dict) else {}


def _free_axes(stored: Any) -> list[bool]:
    flags = stored.get("data") if isinstance(stored, dict) else stored  # monty's numpy array
    if flags is None:
        return [True] * 3
    flags = flags if isinstance(flags, list) else [flags] * 3
    if len(flags) != 3 or any(flag not in (True, False) for flag in flags):
        raise ValueError(f"selective_dynamics must be three flags, not {stored!r:.60}")
    return [bool(flag) for flag in flags]


def _column(values: list[Any]) -> NDArray[Any] | None:
    try:
        column = np.array(values)
    except ValueError:  # of several shapes
        return None
    return column if column.dtype.kind in "bifU" else None


def looks_like(head: str) -> bool:
    is_json = head.lstrip().startswith(("{", "["))
    return is_json and bool(_SIGNS.search(head)) and not looks_like_database(head)


PYMATGEN_JSON = Format(
    name="pymatgen",
    common_suffixes=("json",),
    looks_like=looks_like,
    split=split,
    document=document,
    holds_few=False,
)
