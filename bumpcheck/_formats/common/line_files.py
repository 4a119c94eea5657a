"""Files that are read line by line, and in which `fix` at most changes the coordinates."""

import io
import re
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import islice
from typing import NamedTuple, Self, TextIO

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.atom_rows import DUMMIES, DUMMIES_STAY, joined, note_on_dummies
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.number_rows import NumberRows, number_rows_of
from bumpcheck._formats.common.parts import ObjectPart
from bumpcheck._formats.common.raw_structures import Extent, RawStructure
from bumpcheck._formats.common.stale_results import note_on_dropped
from bumpcheck._formats.common.tokens import DUMMY, title_in
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes
from bumpcheck._io.streams import Source
from bumpcheck._io.text import bounded_lines

_BYTES_AN_ATOM = 50


class LineReader:
    """Those of a text, without their ends. `number` is that of the last one given, from 1."""

    def __init__(self, text: TextIO, limits: Limits) -> None:
        self.number, self._limits = 0, limits
        self._lines = bounded_lines(text, limits.max_bytes)
        self._put_back: list[str] = []

    def __iter__(self) -> Self:
        return self

    def __next__(self) -> str:
        line = self._put_back.pop() if self._put_back else next(self._lines)
        self.number += 1
        return line.rstrip("\n\x1a")

    def take(self, count: int) -> NumberRows:
        rows = self._kept(islice(self, count))
        if len(rows.texts) < count:
            raise ValueError(f"the file is cut short: it ends at line {self.number}")
        return rows

    def atom_rows(self, count: int) -> NumberRows:
        if count > self._limits.max_atoms:
            raise too_many_atoms(self._limits.max_atoms)
        if count < 1:
            raise ValueError(f"line {self.number}: no atoms in the structure")
        return self.take(count)

    def until(self, mark: str) -> NumberRows:
        """Up to and with the next line that starts with the mark, or else to the end."""

        def lines() -> Iterator[str]:
            for line in self:
                yield line
                if line.lstrip().startswith(mark):
                    return

        return self._kept(lines())

    def put_back(self, *lines: str) -> None:
        """The last that were given, in their order."""
        self._put_back += reversed(lines)
        self.number -= len(lines)

    def record(
        self, lines: Iterable[str], parse: Callable[[NumberRows], "Parsed"], title_at: int | None
    ) -> "Found | None":
        """`lines` takes those of one structure from here on. None if they are all blank."""
        first = self.number + 1
        texts, size, count = [], 0, 0
        for line in lines:
            size, count = size + len(line) + 1, count + 1
            if size <= self._limits.max_bytes:
                texts.append(line)
        rows, extent = number_rows_of(texts, first), Extent(first, first + count - 1)
        if size > self._limits.max_bytes:
            parse = partial(_refuse, self._limits.max_bytes)
        elif not any(text.strip("$ \t") for text in texts):
            return None
        title = None if title_at is None else title_in(texts[title_at:])
        return Found(partial(parse, rows), rows.size, title, extent)

    def _kept(self, lines: Iterator[str]) -> NumberRows:
        texts, first, size = [], self.number + 1, 0
        for line in lines:
            texts.append(line)
            size += len(line) + 1
            if size > self._limits.max_bytes:
                raise too_many_bytes(self._limits.max_bytes)
        return number_rows_of(texts, first)


def _refuse(max_bytes: int, _: NumberRows) -> "Parsed":
    raise too_many_bytes(max_bytes)


class Parsed(NamedTuple):
    structure: StoredStructure
    lines: Sequence[int] = ()  # that of each atom, from 1; none if `moved` would not suit them


class Found(NamedTuple):
    parse: Callable[[], Parsed]  # must pickle
    size: int  # roughly, in bytes
    name: str | None = None  # its title; without one it goes by its number
    extent: Extent | None = None


@dataclass(frozen=True)
class LineFiles:
    find: Callable[[LineReader], Iterator[Found]]
    moved: Callable[[str, NDArray[np.float64]], str] | None = None  # an atom's line, for a position
    # Takes results, such as an energy, out of a structure's text, and names them.
    without_results: Callable[[str], tuple[str, list[str]]] | None = None

    def split(self, source: Source, limits: Limits) -> Iterator[RawStructure]:
        return (raw for raw, _ in self._raws(source, limits))

    def parts(self, source: Source, limits: Limits) -> Iterator[ObjectPart]:
        """For a file that can only be converted."""
        for raw, found in self._raws(source, limits):
            yield ObjectPart([raw], partial(_structure_of, found.parse))

    def _raws(self, source: Source, limits: Limits) -> Iterator[tuple[RawStructure, Found]]:
        with source.text() as text:
            for number, found in enumerate(self.find(LineReader(text, limits))):
                name, read = found.name or str(number), partial(_sites_of, found.parse)
                yield RawStructure(name, read, found.size, found.extent), found

    def document(self, source: Source, limits: Limits) -> Document:
        text = source.whole_text(limits)
        parsed = [found.parse() for found in self.find(LineReader(io.StringIO(text), limits))]
        structures = [_within(each.structure, limits.max_atoms) for each in parsed]
        is_editable = all(each.lines for each in parsed)
        rewrite = partial(self._rewritten, text, parsed) if is_editable else None
        return Document(structures, rewrite, only_moves=True)

    def _rewritten(self, text: str, parsed: list[Parsed], changes: list[Change]) -> str:
        assert self.moved is not None
        lines = text.split("\n")
        edits: dict[int, str | None] = {}
        for each, change in zip(parsed, changes, strict=True):
            for atom in np.flatnonzero(change.is_moved).tolist():
                index = each.lines[change.kept[atom]] - 1
                edits[index] = self.moved(lines[index], change.after.positions[atom])
            if DUMMIES in each.structure.extras and not change.is_empty:
                change.notes.append(DUMMIES_STAY)
        text = joined(lines, edits)
        if self.without_results is not None:  # a part of a file holds one structure
            text, names = self.without_results(text)
            changes[0].notes += note_on_dropped(names)
        return text


def without_dummies(structure: StoredStructure, lines: Sequence[int]) -> Parsed:
    """Its sites may have the species DUMMY."""
    sites = structure.sites
    if sites.species[:1] != (DUMMY,):  # they are sorted
        return Parsed(structure, lines)
    real = np.flatnonzero(sites.kinds)
    kept = structure.sites = sites.select(real)
    kept.kinds, kept.species = kept.kinds - 1, sites.species[1:]
    kept.notes += (note_on_dummies(len(sites) - len(real)),)
    structure.columns = {name: column[real] for name, column in structure.columns.items()}
    structure.extras += (DUMMIES,)
    return Parsed(structure, [lines[row] for row in real.tolist()])


def count_in(text: str, line: int, what: str) -> int:
    if not re.fullmatch(r"\s*[0-9]{1,12}\s*", text):
        raise ValueError(f"line {line}: expected the number of {what}, not {text!r:.40}")
    return int(text)


def vectors_in(rows: NumberRows, decimals: int) -> NDArray[np.float64]:
    """The first three numbers of each row that have a point. Fortran may have run them together."""
    number = re.compile(rf"(?:-?[0-9]{{1,9}}|-)?\.[0-9]{{1,{decimals}}}|\*{{4}}|NaN")
    found = [number.findall(text)[:3] for text in rows.texts]
    are_whole = [len(words) == 3 and all("." in word for word in words) for words in found]
    rows.require(are_whole, "expected three numbers")
    return np.array(found, dtype=float)


def _sites_of(parse: Callable[[], Parsed], max_atoms: int) -> Sites:
    return _within(parse().structure, max_atoms).sites


def _structure_of(parse: Callable[[], Parsed]) -> StoredStructure:
    return parse().structure


def _within(structure: StoredStructure, max_atoms: int) -> StoredStructure:
    if len(structure.sites) > max_atoms:
        raise too_many_atoms(max_atoms)
    return structure


def calculated(sites: Sites, blocked: NDArray[np.float64] | None = None) -> Found:
    """A step of a calculation, which had to be parsed to be found."""
    structure = StoredStructure(
        sites, blocked, name=None, extras=("the results of the calculation",)
    )
    return Found(partial(Parsed, structure), _BYTES_AN_ATOM * len(sites))
