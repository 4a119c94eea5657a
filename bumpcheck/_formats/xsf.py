"""XCrySDen's format (xcrysden.org/doc/XSF.html). ASE's reader needs one order of sections."""

import re
from collections.abc import Iterable, Iterator
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.atom_rows import (
    AtomRows,
    atom_rows_of,
    joined,
    rewritten_rows,
    sites_of,
    strain_of,
    with_numbers,
)
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Piece, concatenate
from bumpcheck._formats.common.raw_structures import Extent, RawStructure, failure, ready
from bumpcheck._formats.common.stale_results import note_on_dropped, note_on_outdated
from bumpcheck._formats.common.tokens import to_floats, with_words
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

_PERIODIC_AXES = {"MOLECULE": 0, "POLYMER": 1, "SLAB": 2, "CRYSTAL": 3}
_KEYWORD = re.compile(r"[A-Z][A-Z_-]{3}")  # too long for an element
_ANIMATION = re.compile(r"(?im)^([ \t]*ANIMSTEPS[ \t]+)\d+")
_NUMBERED = re.compile(r"(?im)^([ \t]*(?:(?:PRIM|CONV)(?:VEC|COORD)|ATOMS)[ \t]+)\d+")


class _Section(NamedTuple):
    keyword: str
    number: int  # of its first line, from 1
    lines: dict[int, list[str]]  # the words, by the number of their line
    texts: list[str]  # its lines as they stand, for the short ones that a header is made of

    @property
    def is_of_one_step(self) -> bool:
        return len(self.texts[0].partition("#")[0].split()) > 1


class _Step(NamedTuple):
    atoms: _Section
    cell: _Section | None
    conventional: _Section | None
    n_periodic: int | None  # None if the file does not say
    extent: Extent
    shares_cell: bool


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with source.text() as text:
        sections = _sections(bounded_lines(text, limits.max_bytes), limits)
        for number, step in enumerate(_steps(sections)):
            try:
                yield ready(str(number), _original(number, step, limits).sites, step.extent)
            except ValueError as error:
                yield failure(error, str(number), step.extent)


def document(source: Source, limits: Limits) -> Document:
    lines = source.whole_text(limits).split("\n")
    sections = list(_sections(lines, limits))
    originals = [_original(number, step, limits) for number, step in enumerate(_steps(sections))]
    for original in originals:
        original.extras += tuple(_others(sections))
    return Document(originals, partial(_rewrite, lines, sections))


def _sections(lines: Iterable[str], limits: Limits) -> Iterator[_Section]:
    section, closing, size = _Section("", 0, {}, [""]), None, 0
    for number, line in enumerate(lines, 1):
        words = line.partition("#")[0].split()
        first = words[0].upper() if words else ""
        if closing:
            closing = None if first.startswith(closing) else closing
        elif _KEYWORD.match(first) and len(words) < 4:
            yield section
            section, size = _Section(first, number, {}, [line.rstrip("\n")]), 0
            closing = "END_" + first[6:11] if first.startswith("BEGIN_") else None
        elif words and words != ["\x1a"]:
            section.lines[number] = words
            section.texts.extend([line.rstrip("\n")] if len(section.texts) < 4 else [])
            size += len(line)
            if size > limits.max_bytes:
                raise too_many_bytes(limits.max_bytes)
    yield section


def _steps(sections: Iterable[_Section]) -> Iterator[_Step]:
    """Beside PRIMCOORD, ATOMS only lists what was on the screen."""
    latest: dict[str, _Section] = {}
    n_periodic, previous_end, first_of_atoms = None, 0, None
    for section in sections:
        is_dimension = section.keyword in (*_PERIODIC_AXES, "DIM-GROUP")
        latest["dimension" if is_dimension else section.keyword] = section
        n_periodic = _PERIODIC_AXES.get(section.keyword, n_periodic)
        if section.keyword == "DIM-GROUP" and section.lines:  # the older way to say it
            number, words = next(iter(section.lines.items()))
            n_periodic = int(to_floats(words, 1, number)[0])
        if section.keyword != ("PRIMCOORD" if "PRIMCOORD" in latest else "ATOMS"):
            continue
        step = _step(section, latest, n_periodic, previous_end)
        if section.keyword == "ATOMS" and not previous_end:
            first_of_atoms = step  # a PRIMCOORD may yet follow
        else:
            yield from [first_of_atoms] if first_of_atoms and section.keyword == "ATOMS" else []
            yield step
            first_of_atoms = None
        previous_end = step.extent.last
    yield from [first_of_atoms] if first_of_atoms else []


def _step(
    atoms: _Section, latest: dict[str, _Section], n_periodic: int | None, previous_end: int
) -> _Step:
    cell, conventional = latest.get("PRIMVEC"), latest.get("CONVVEC")
    context = [latest.get("ANIMSTEPS"), latest.get("dimension"), cell, conventional]
    own = [each for each in context if each and each.number > previous_end and each.is_of_one_step]
    own = [each for each in own if each in (cell, conventional)]
    shared = [each for each in context if each and each not in own]
    header = "".join(text + "\n" for each in shared for text in each.texts)
    first, last = min(each.number for each in [atoms, *own]), max([atoms.number, *atoms.lines])
    is_animated = "ANIMSTEPS" in latest and latest["ANIMSTEPS"].texts[0].split()[1:2] != ["1"]
    extent = Extent(first, last, header)
    return _Step(atoms, cell, conventional, n_periodic, extent, is_animated and cell not in own)


def _others(sections: list[_Section]) -> list[str]:
    """What was made from the atoms, in words."""
    keywords = {section.keyword for section in sections}
    others = sorted(keywords & {"CONVCOORD", "ATOMS"}) if "PRIMCOORD" in keywords else []
    if any("GRID" in keyword for keyword in keywords):
        others.append("the grids")
    return others


def _atom_lines(section: _Section) -> dict[int, list[str]]:
    if section.keyword == "ATOMS" or not section.lines:
        return section.lines
    (number, words), *atoms = section.lines.items()
    if to_floats(words, 1, number) != [len(atoms)]:
        raise ValueError(f"line {number}: {words[0]:.20} atoms are promised, {len(atoms)} listed")
    return dict(atoms)


def _rows(section: _Section) -> AtomRows:
    lines = _atom_lines(section)
    positions = [to_floats(words[1:], 3, number) for number, words in lines.items()]
    return atom_rows_of([words[0] for words in lines.values()], positions)


def _vectors(section: _Section) -> NDArray[np.float64]:
    if len(section.lines) != 3:
        raise ValueError(f"line {section.number}: {section.keyword} must have three vectors")
    return np.array([to_floats(words, 3, number) for number, words in section.lines.items()])


def _original(number: int, step: _Step, limits: Limits) -> StoredStructure:
    if len(step.atoms.lines) > limits.max_atoms + 1:
        raise too_many_atoms(limits.max_atoms)
    is_assumed = step.n_periodic is None and step.cell is not None
    n_periodic = 3 if is_assumed else step.n_periodic or 0
    if n_periodic and step.cell is None:
        raise ValueError(f"line {step.atoms.number}: a periodic structure needs PRIMVEC first")
    cell = np.zeros((3, 3)) if step.cell is None else _vectors(step.cell)
    sites = sites_of(_rows(step.atoms), cell, np.arange(3) < n_periodic)
    if is_assumed:
        sites.notes += ("read as a CRYSTAL, since the file has a cell and does not say",)
    has_forces = any(len(words) >= 7 for words in step.atoms.lines.values())
    return StoredStructure(sites, name=str(number), extras=("forces",) if has_forces else ())


def _rewrite(lines: list[str], sections: list[_Section], changes: list[Change]) -> str:
    edits = {}
    for step, change in zip(_steps(sections), changes, strict=True):
        if change.is_empty:
            continue
        if change.has_new_cell and step.shares_cell:
            raise ValueError("the steps of this animation share one cell; write an .extxyz file")
        edits.update(_edits(lines, step, change))
        change.notes += note_on_outdated(_others(sections))
    return joined(lines, edits)


def _edits(lines: list[str], step: _Step, change: Change) -> dict[int, str | None]:
    indices = [number - 1 for number in _atom_lines(step.atoms)]
    old = [lines[index] for index in indices]
    if "forces" in change.original.extras:
        old = ["".join(re.findall(r"\s*\S+", line)[:4]) for line in old]
        change.notes += note_on_dropped(["forces"])
    rows = rewritten_rows(old, 1, _rows(step.atoms), change)
    edits = dict(zip(indices, rows, strict=True))
    if change.has_fewer_atoms and step.atoms.keyword == "PRIMCOORD":
        index = min(step.atoms.lines) - 1
        edits[index] = with_words(lines[index], 0, [str(len(rows) - rows.count(None))])
    if change.has_new_cell:
        for section in filter(None, (step.cell, step.conventional)):
            vectors = _vectors(section) @ strain_of(change)
            for number, vector in zip(section.lines, vectors, strict=True):
                edits[number - 1] = with_numbers(lines[number - 1], 0, vector)
    return edits


def _join(pieces: Iterable[Piece], path: str) -> None:
    """The steps of an animation are counted and numbered, so a gap must be closed."""
    if any(piece.left_out for piece in pieces):
        pieces = _renumbered(pieces, sum(not piece.left_out for piece in pieces))
    concatenate(pieces, path)


def _renumbered(pieces: Iterable[Piece], n_steps: int) -> Iterator[Piece]:
    step = 0
    for piece in pieces:
        step += not piece.left_out
        text = _ANIMATION.sub(rf"\g<1>{n_steps}", piece.encoding.verbatim(piece.content))
        text = _NUMBERED.sub(rf"\g<1>{step}", text)
        yield piece._replace(content=piece.encoding.bytes_of(text))


XSF = Format(
    name="xsf",
    suffixes=("xsf", "axsf"),
    split=split,
    document=document,
    join=_join,
    write=write_with_ase,
)
