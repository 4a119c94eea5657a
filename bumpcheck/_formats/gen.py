"""The gen format of DFTB+. ASE's reader takes neither its comments nor its small letters."""

from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np

from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.atom_rows import (
    AtomRows,
    atom_rows_of,
    joined,
    real_rows,
    rewritten_rows,
    sites_of,
    with_numbers,
)
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Extent, RawStructure, failure, ready
from bumpcheck._formats.common.tokens import to_floats, with_words
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines


class _Line(NamedTuple):
    number: int  # from 1
    words: list[str]


class _Geometry(NamedTuple):
    original: StoredStructure
    rows: AtomRows
    header: _Line
    atoms: list[_Line]
    vectors: list[_Line]


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.text() as text:
        for number, lines in enumerate(_cut(bounded_lines(text, limits.max_bytes), limits)):
            name, extent = str(number), Extent(lines[0].number, lines[-1].number)
            try:
                yield ready(name, _geometry(name, lines, limits).original.sites, extent)
            except ValueError as error:
                yield failure(error, name, extent)


def document(source: Source, limits: Limits) -> Document:
    lines = source.whole_text(limits).split("\n")
    found = [_geometry(str(number), own, limits) for number, own in enumerate(_cut(lines, limits))]
    return Document([each.original for each in found], partial(_rewrite, lines, found))


def _cut(text: Iterable[str], limits: Limits) -> Iterator[list[_Line]]:
    """The lines of each geometry. A header is a number and a word."""
    held: list[_Line] = []
    size = 0
    for number, line in enumerate(text, 1):
        words = line.partition("#")[0].replace("\x1a", "").split()
        if held and len(words) > 1 and words[0].isdecimal() and words[1].isalpha():
            yield held
            held, size = [], 0
        held += [_Line(number, words)] if words else []
        size += len(line)
        if size > limits.max_bytes:
            raise too_many_bytes(limits.max_bytes)
    if held:
        yield held


def _geometry(name: str, lines: list[_Line], limits: Limits) -> _Geometry:
    header = lines[0]
    count, kind = header.words[0], "".join(header.words[1:2]).upper()
    if kind == "H":
        raise ValueError("a helical geometry (H) has no lattice, and cannot be checked")
    if not count.isdecimal() or len(count) > 18 or kind not in ("C", "S", "F"):
        raise ValueError(f"line {header.number}: expected the number of atoms, and C, S or F")
    if int(count) > limits.max_atoms:
        raise too_many_atoms(limits.max_atoms)
    n_lines = 1 + int(count) + (0 if kind == "C" else 4)
    body = lines[1 : 1 + n_lines]
    for line in lines[1 + n_lines :]:  # some programs leave a cell after a cluster
        if len(line.words) >= 5:
            raise ValueError(f"line {line.number}: more atoms than the header says")
    if len(body) < n_lines:
        raise ValueError("the geometry ends before its atoms, origin and three cell vectors do")
    # The origin is passed over, since it changes no distance.
    atoms, vectors = body[1 : 1 + int(count)], body[2 + int(count) :]
    if vectors and len(body[-4].words) >= 5:
        raise ValueError(f"line {body[-4].number}: more atoms than the header says")
    cell = np.array([to_floats(line.words, 3, line.number) for line in vectors] or np.zeros((3, 3)))
    positions = [to_floats(line.words[2:], 3, line.number) for line in atoms]
    rows = atom_rows_of([_type_of(line, body[0].words) for line in atoms], positions)
    if kind == "F":
        rows = rows._replace(positions=rows.positions @ cell)
    sites = sites_of(rows, cell, np.full(3, kind != "C"))
    extras = () if sites.labels is None else ("the names of the types",)
    sites.labels = None
    original = StoredStructure(sites, name=name, types=rows.kinds[real_rows(rows)], extras=extras)
    return _Geometry(original, rows, header, atoms, vectors)


def _type_of(line: _Line, names: list[str]) -> str:
    word = line.words[1]
    if not word.isdecimal() or not 1 <= int(word[:18]) <= len(names):
        raise ValueError(f"line {line.number}: expected a type from 1 to {len(names)}")
    return names[int(word[:18]) - 1]


def _rewrite(lines: list[str], found: list[_Geometry], changes: list[Change]) -> str:
    edits: dict[int, str | None] = {}
    for geometry, change in zip(found, changes, strict=True):
        if change.is_empty:
            continue
        indices = [line.number - 1 for line in geometry.atoms]
        old = [lines[index] for index in indices]
        is_fractional = geometry.header.words[1].upper() == "F"
        count = 0
        rows = rewritten_rows(old, 2, geometry.rows, change, is_fractional)
        for index, row in zip(indices, rows, strict=True):
            count += row is not None
            is_renumbered = row is not None and change.has_fewer_atoms
            edits[index] = with_words(str(row), 0, [str(count)]) if is_renumbered else row
        if change.has_fewer_atoms:
            index = geometry.header.number - 1
            edits[index] = with_words(lines[index], 0, [str(count)])
        if change.has_new_cell:
            for line, vector in zip(geometry.vectors, change.after.cell, strict=True):
                edits[line.number - 1] = with_numbers(lines[line.number - 1], 0, vector)
    return joined(lines, edits)


GEN = Format(
    name="gen",
    suffixes=("gen",),
    split=split,
    document=document,
    write=write_with_ase,
    holds_one=True,
)
