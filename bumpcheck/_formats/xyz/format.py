"""How xyz and extended xyz are recognised, read and written."""

import io
import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import molecules_and_residues
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.ase_atoms import explained
from bumpcheck._formats.common.atom_rows import DUMMIES, joined
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._formats.common.unit_cell import blocked_along
from bumpcheck._formats.xyz.frames import Damage, XyzFrame, frames, whole_frames
from bumpcheck._formats.xyz.rewriting import edits_for
from bumpcheck._formats.xyz.structure import ParsedFrame, column_values, parse
from bumpcheck._formats.xyz.writing import frame_text
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source
from bumpcheck._kernels.reading.frames import plain_frames

_START = re.compile(r"\s*+\d++[ \t]*+\n(.*+)\n(.*+)")
_ATOM = re.compile(r"\s*+\w++([ \t]++[-+]?\.?\d[-+.\dEeDd]*+){3}(\s|$)")
_ASE_NAMES = {
    "magmoms": "initial_magmoms",
    "charge": "initial_charges",
    "charges": "initial_charges",
    "mass": "masses",
}


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    elements, (position, line) = source.hints.elements, source.start
    with source.text() as text:
        for number, frame in enumerate(frames(text, limits, line), position):
            if isinstance(frame, Damage):
                yield failure(frame.error, str(number), frame.extent)
            else:
                read = partial(_read, frame, elements)
                yield RawStructure(str(number), read, len(frame.rows) + 200, frame.extent)


def _read(frame: XyzFrame, elements: tuple[str, ...], max_atoms: int) -> Sites:
    return parse(frame, elements).sites


def document(source: Source, limits: Limits) -> Document:
    text = source.whole_text(limits)
    found = [
        parse(frame, source.hints.elements) for frame in whole_frames(io.StringIO(text), limits)
    ]
    originals = [_original(str(number), parsed) for number, parsed in enumerate(found)]
    return Document(originals, partial(_rewrite, text, found))


def _original(name: str, parsed: ParsedFrame) -> StoredStructure:
    layout, sites = parsed.layout, parsed.sites
    others = [key for key in layout.columns if key not in (layout.names, layout.positions)]
    columns = column_values(parsed, [key for key in others if key != "species"])
    for written, usual in _ASE_NAMES.items():
        if written in columns and usual not in columns:
            columns[usual] = columns.pop(written)
    extras = [key for key in parsed.keys if key not in ("Lattice", "Properties", "pbc")]
    if len(sites) < parsed.frame.n_rows:
        extras.append(DUMMIES)
    if parsed.frame.comment.strip() and not parsed.keys:
        extras.append("the comment")
    blocked = _blocked(columns.pop("move_mask")) if "move_mask" in columns else None
    molecules, residues = molecules_and_residues(columns, len(sites))
    info = partial(_info, parsed.frame.comment, extras) if parsed.keys else dict
    return StoredStructure(
        sites,
        blocked,
        molecules,
        residues,
        name=name,
        columns=columns,
        extras=tuple(extras),
        info=info,
    )


def _info(comment: str, names: list[str]) -> dict[str, Any]:
    from ase.io.extxyz import key_val_str_to_dict

    values = explained(partial(key_val_str_to_dict, comment), "read the comment line")
    return {key: value for key, value in values.items() if key in names}


def _blocked(may_move: NDArray[Any]) -> NDArray[np.float64] | None:
    flags = may_move.reshape(len(may_move), -1)
    if flags.dtype.kind not in "bif" or flags.shape[1] not in (1, 3):
        raise ValueError("move_mask must be one logical column, or three")
    return blocked_along(np.broadcast_to(flags == 0, (len(flags), 3)), np.eye(3))


def _rewrite(text: str, found: list[ParsedFrame], changes: list[Change]) -> str:
    lines, edits = text.split("\n"), {}
    for parsed, change in zip(found, changes, strict=True):
        if not change.is_empty:
            edits.update(edits_for(parsed, change, lines))
    return joined(lines, edits)


def write(path: str, changes: Iterable[Change]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.writelines(map(frame_text, changes))


def looks_like(head: str) -> bool:
    start = _START.match(head)
    return start is not None and ("Properties=" in start[1] or bool(_ATOM.match(start[2])))


XYZ = Format(
    name="xyz",
    suffixes=("xyz", "extxyz"),
    looks_like=looks_like,
    split=split,
    measure=plain_frames,
    document=document,
    write=write,
    holds_few=False,
)
