"""The input files of plane-wave codes, which hold one periodic structure, read and written."""

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Generic, TypeVar

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, Document, StoredStructure, only_change
from bumpcheck._formats.common.raw_structures import RawStructure
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source
from bumpcheck._symmetry.cells import cell_of

Syntax = TypeVar("Syntax")


@dataclass(frozen=True, kw_only=True)
class InputFiles(Generic[Syntax]):
    description: str  # such as "a CASTEP cell file"
    parse: Callable[[str], Syntax]
    read_structure: Callable[[Syntax, int], StoredStructure]
    rewritten: Callable[[Syntax, list[Change]], str]
    new_text: Callable[[Change], str]

    def split(self, source: Source, limits: Limits) -> Iterator[RawStructure]:
        text = source.whole_text(limits)
        yield RawStructure("0", partial(self._sites_of, text), len(text))

    def document(self, source: Source, limits: Limits) -> Document:
        syntax = self.parse(source.whole_text(limits))
        structure = self.read_structure(syntax, limits.max_atoms)
        return Document([structure], partial(self.rewritten, syntax))

    def write(self, path: str, changes: Iterable[Change]) -> None:
        change = only_change(changes, self.description, ".cif or .extxyz")
        try:
            cell_of(change.after.cell)
        except ValueError:
            raise ValueError(
                f"{self.description} needs a cell, and this structure has none; try .xyz"
            ) from None
        text = self.new_text(change)
        trace = "".join(line + "\n" for line in change.comment_lines("! "))
        Path(path).write_text(text + trace, encoding="utf-8", newline="")

    def _sites_of(self, text: str, max_atoms: int) -> Sites:
        return self.read_structure(self.parse(text), max_atoms).sites
