"""CIF, and tables with a column of CIFs."""

import io
from collections.abc import Iterator
from functools import partial
from pathlib import Path
from typing import TextIO

from bumpcheck._formats.cif.contents import original_of
from bumpcheck._formats.cif.csv_tables import cif_cells
from bumpcheck._formats.cif.long_fields import text_without_long_fields
from bumpcheck._formats.cif.split import BlockText, structure_blocks
from bumpcheck._formats.cif.structure import read_block, read_with_rows
from bumpcheck._formats.cif.writing.draft import Draft
from bumpcheck._formats.cif.writing.new_file import new_cif
from bumpcheck._formats.cif.writing.rewriting import Model, rewritten
from bumpcheck._formats.common.documents import Change, Document
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Source

_BLOCKS_OF_ONE_ENTRY = 2  # the paper's, and the structure's


def looks_like(head: str) -> bool:
    lines = head.lower().splitlines()
    return any(line.lstrip().startswith(("data_", "_cell_", "#\\#cif_")) for line in lines)


def has_long_blocks(path: str) -> bool:
    """Whether the file is large for its lists of reflections, and not for its many structures."""
    try:
        with open(path, "rb") as file:
            return file.read(2**16).count(b"\ndata_") <= _BLOCKS_OF_ONE_ENTRY
    except OSError:
        return False


def split(source: Source, limits: Limits) -> Iterator[RawStructure]:
    with text_without_long_fields(source, limits.max_bytes) as text:
        yield from _raw_blocks(text, None, limits)


def split_table(source: Source, limits: Limits) -> Iterator[RawStructure]:
    name = None
    with source.text() as text:
        for name, cell in cif_cells(text, limits.max_bytes):
            try:
                yield from _raw_blocks(io.StringIO(cell), name, limits)
            except ValueError as error:
                yield failure(error, name or None)
    if name is None:
        raise ValueError("no structure: the table has no rows")


def document(source: Source, limits: Limits) -> Document:
    text = source.whole_text(limits)
    originals, tables = [], []
    blocks: list[BlockText] = []
    for block in structure_blocks(io.StringIO(text), limits.max_bytes):
        sites, rows = read_with_rows(block, limits.max_atoms)
        if not blocks or block.body != blocks[-1].body:
            draft = Draft(block.body, block.is_cif2)
        originals.append(original_of(block.name, sites, rows, draft))
        blocks.append(block)
        tables.append(rows)

    def rewrite(changes: list[Change]) -> str:
        return rewritten(text, list(map(Model, blocks, tables, changes)))

    return Document(originals, rewrite)


def write(path: str, changes: list[Change]) -> None:
    Path(path).write_text(new_cif(changes, path.lower().endswith(".mcif")), "utf-8")


def _raw_blocks(text: TextIO, name: str | None, limits: Limits) -> Iterator[RawStructure]:
    for block in structure_blocks(text, limits.max_bytes):
        yield RawStructure(name or block.name, partial(read_block, block), len(block.body))


CIF = Format(
    name="cif",
    suffixes=("cif", "mcif", "mmcif"),
    looks_like=looks_like,
    split=split,
    document=document,
    write=write,
    holds_disorder=True,
    holds_symmetry=True,
)
CSV = Format(name="csv", suffixes=("csv", "tsv"), split=split_table, holds_few=False)
