"""ASE's JSON databases, row by row. ASE itself would read and write the whole file for each."""

import io
import json
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import TYPE_CHECKING, Any, TypeAlias

from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.json_members import Cutting, Member, joined_members, json_parts
from bumpcheck._formats.common.parts import Part, Piece, Syntax, concatenate
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._formats.common.stale_results import results_among
from bumpcheck._formats.via_ase.objects import (
    Stored,
    load_all,
    raw_structures_of,
    repaired,
    stored_row,
)
from bumpcheck._io.limits import Limits, too_many_bytes
from bumpcheck._io.streams import Source

if TYPE_CHECKING:
    from ase import Atoms

Row: TypeAlias = tuple["Atoms", dict[str, Any], dict[str, Any]]  # with its keys and its data

_IDS = re.compile(r'(\s*,?\s*"ids"\s*:\s*)(\[[\d\s,]*\])')


def parts(source: Source, limits: Limits) -> Iterator[Part]:
    return json_parts(source, limits, Cutting(Syntax(_document, join=_join), _raws, _is_top))


def _is_top(path: tuple[str | int, ...], *_: object) -> bool:
    return not path


def _raws(member: Member, limits: Limits) -> list[RawStructure]:
    name = str(member.path[0]) if member.path else ""
    if not name.isdecimal():
        return []
    if len(member.text) > limits.max_bytes:
        return [failure(too_many_bytes(limits.max_bytes), name)]
    return list(raw_structures_of([_stored(int(name), member.text, with_data=False)]))


def _stored(number: int, text: str, with_data: bool) -> Stored:
    def row() -> Any:
        from ase.db.row import AtomsRow
        from ase.io.jsonio import decode

        return AtomsRow(decode(text))

    return stored_row(number, row, with_data)


def _document(source: Source, limits: Limits) -> Document:
    """Of one row."""
    text = source.whole_text(limits)
    [atoms], originals = load_all([_stored(0, text, with_data=True)], limits)
    return Document(originals, partial(_rewrite, text, atoms), remakes=True)


def _rewrite(text: str, atoms: "Atoms", changes: list[Change]) -> str:
    from ase.calculators.calculator import all_properties
    from ase.db.row import atoms2dict
    from ase.io.jsonio import encode

    stored = json.loads(text)
    new = json.loads(encode(atoms2dict(repaired(atoms, changes[0]))))
    row = {key: stored[key] for key in stored if key not in (*all_properties, "constraints")}
    row |= {key: value for key, value in new.items() if key in stored}
    for values in row.get("key_value_pairs") or {}, row.get("data") or {}:
        for name in results_among(values):
            del values[name]
    return json.dumps(dict(sorted(row.items())))


def _join(pieces: Iterable[Piece], path: str) -> None:
    failed = {int(str(name)) for piece in pieces for name in piece.left_out}
    concatenate((_without_ids(piece, failed) for piece in joined_members(pieces)), path)


def _without_ids(piece: Piece, failed: set[int]) -> Piece:
    listing = _IDS.fullmatch(piece.encoding.verbatim(piece.content)) if failed else None
    if listing is None:
        return piece
    ids = [number for number in json.loads(listing[2]) if number not in failed]
    return piece._replace(content=piece.encoding.bytes_of(listing[1] + json.dumps(ids)))


def write(path: str, rows: Iterable[Row]) -> None:
    from ase.db import connect

    number = 0
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.write("{")
        for number, row in enumerate(rows, 1):
            alone = io.StringIO()
            connect(alone, "json", use_lock_file=False).write(*row)
            file.write(f'"{number}": {json.dumps(json.loads(alone.getvalue())["1"])},\n')
        file.write(f'"ids": {list(range(1, number + 1))},\n"nextid": {number + 1}}}\n')
