"""How pymatgen's JSON is recognised and read."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import molecules_and_residues
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.json_edits import Editor, Path
from bumpcheck._formats.common.json_members import (
    WINDOW,
    Cutting,
    Member,
    joined_members,
    json_parts,
)
from bumpcheck._formats.common.parts import Part, Piece, Syntax, concatenate
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._formats.common.unit_cell import blocked_along
from bumpcheck._formats.pymatgen_json.rewriting import edit
from bumpcheck._formats.pymatgen_json.search import (
    NO_STRUCTURE,
    Located,
    structures_in,
    structures_under,
)
from bumpcheck._formats.pymatgen_json.structure import ParsedSites, parse
from bumpcheck._formats.via_ase.databases import looks_like_database
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source

_BYTES_A_SITE = 200
_SIGNS = re.compile(
    r'"@class"\s*:\s*"(I?Structure|I?Molecule|Slab|\w*StructureEntry)"'
    r'|"species"\s*:\s*\[\s*\{[^{}]*"occu"\s*:'
)
_ASE_NAMES = {"magmom": "initial_magmoms", "charge": "initial_charges"}


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    return (raw for part in parts(source, limits) for raw in part.raws)


def parts(source: Source, limits: Limits) -> Iterator[Part]:
    cutting = Cutting(Syntax(document, _without, _join), _raws, _is_collection)
    has_structures = False
    for part in json_parts(source, limits, cutting):
        has_structures |= bool(part.raws)
        yield part
    if not has_structures:
        raise ValueError(NO_STRUCTURE)


def _is_collection(path: Path, text: str, is_whole: bool, limits: Limits) -> bool:
    """An entry may hold two structures, such as the first and the last of a relaxation."""
    if is_whole and len(text) <= min(WINDOW, limits.max_bytes):
        return False
    count = text.count('"sites"')
    return count > 2 or (text[0] == "[" and count > 0) or (count > 1 and not (path or is_whole))


def _raws(member: Member, limits: Limits) -> list[RawStructure]:
    raws = []
    structures = structures_under(member.value, member.path)
    for found in structures:
        listed = found.stored.get("sites")
        size = _BYTES_A_SITE * len(listed) if isinstance(listed, list) else 0
        if len(member.text) > len(structures) * limits.max_bytes:
            raws.append(failure(too_many_bytes(limits.max_bytes), found.name))
        else:
            raws.append(RawStructure(found.name, partial(_read, found.stored), size))
    return raws


def _without(source: Source, limits: Limits, places: set[int]) -> str:
    """A structure takes along all that holds no other, such as its entry."""
    text = source.whole_text(limits)
    paths = [found.path for found in structures_in(text)]
    kept = [path for place, path in enumerate(paths) if place not in places]
    holders = {path[:depth] for path in kept for depth in range(len(path))}
    gone: dict[Path, set[str | int]] = {}
    for path in (paths[place] for place in places):
        depth = max(depth for depth in range(len(path)) if path[:depth] in holders)
        gone.setdefault(path[:depth], set()).add(path[depth])
    editor = Editor(text)
    for holder, keys in gone.items():
        editor.delete_items(holder, keys)
    return editor.result()


def _join(pieces: Iterable[Piece], path: str) -> None:
    concatenate(joined_members(pieces), path)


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


def _rewrite(
    text: str, structures: list[tuple[Located, ParsedSites]], changes: list[Change]
) -> str:
    editor = Editor(text)
    for (found, parsed), change in zip(structures, changes, strict=True):
        if not change.is_empty:
            edit(editor, found, parsed.real, change)
    return editor.result()


def _original(found: Located, parsed: ParsedSites) -> StoredStructure:
    sites, listed = parsed.sites, [found.stored["sites"][index] for index in parsed.real]
    properties = [_dictionary(site.get("properties")) for site in listed]
    flags = [_free_axes(each.get("selective_dynamics")) for each in properties]
    blocked = blocked_along(~np.array(flags), sites.cell if sites.cell.any() else np.eye(3))

    info = _dictionary(found.stored.get("properties"))
    columns, extras = {}, list(info)
    for key in dict.fromkeys(key for each in properties for key in each):
        values = _column([each.get(key) for each in properties])
        if key == "selective_dynamics":
            continue
        if values is None:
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
        info=partial(dict, info),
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
    parts=parts,
    holds_few=False,
)
