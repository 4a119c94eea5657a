"""CIF, and tables with a column of CIFs."""

import io
from collections.abc import Iterable, Iterator
from functools import partial

from bumpcheck._formats.cif.contents import original_of
from bumpcheck._formats.cif.csv_tables import cif_cells
from bumpcheck._formats.cif.long_fields import text_without_long_fields
from bumpcheck._formats.cif.split import BlockText, extent_of, structure_blocks
from bumpcheck._formats.cif.structure import read_block, read_with_rows
from bumpcheck._formats.cif.writing.draft import Draft
from bumpcheck._formats.cif.writing.new_file import new_blocks
from bumpcheck._formats.cif.writing.rewriting import ChangedModel, rewritten, without_models
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import ObjectPart
from bumpcheck._formats.common.raw_structures import RawStructure, failure
from bumpcheck._io.limits import Limits, too_many_bytes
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
        for block in structure_blocks(text, limits.max_bytes):
            yield _raw_of(block, None, limits)


def split_table(source: Source, limits: Limits) -> Iterator[RawStructure]:
    return (raw for part in table_parts(source, limits) for raw in part.raws)


def table_parts(source: Source, limits: Limits) -> Iterator[ObjectPart]:
    name = None
    with source.text() as text:
        for name, cell in cif_cells(text, limits.max_bytes):
            try:
                for block in structure_blocks(io.StringIO(cell), limits.max_bytes):
                    load = partial(_of_table, block, limits.max_atoms)
                    yield ObjectPart([_raw_of(block, name, limits)], load)
            except ValueError as error:
                yield ObjectPart([failure(error, name or None)], None)
    if name is None:
        raise ValueError("no structure: the table has no rows")


def _of_table(block: BlockText, max_atoms: int) -> StoredStructure:
    sites, rows = read_with_rows(block, max_atoms)
    original = original_of(block.name, sites, rows, Draft(block.body, block.is_cif2))
    original.extras += ("the table's other columns",)
    return original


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
        return rewritten(text, list(map(ChangedModel, blocks, tables, changes)))

    return Document(originals, rewrite)


def without(source: Source, limits: Limits, places: set[int]) -> str:
    text = source.whole_text(limits)
    return without_models(text, list(structure_blocks(io.StringIO(text), limits.max_bytes)), places)


def write(path: str, changes: Iterable[Change]) -> None:
    with open(path, "w", encoding="utf-8", newline="") as file:
        file.writelines(new_blocks(changes, path.lower().endswith(".mcif")))


def _raw_of(block: BlockText, name: str | None, limits: Limits) -> RawStructure:
    name, extent = name or block.name, extent_of(block)
    if block.n_skipped:
        return failure(too_many_bytes(limits.max_bytes), name, extent)
    return RawStructure(name, partial(read_block, block), len(block.body), extent)


CIF = Format(
    name="cif",
    suffixes=("cif", "mcif", "mmcif"),
    looks_like=looks_like,
    split=split,
    document=document,
    without=without,
    write=write,
    holds_disorder=True,
    holds_symmetry=True,
)
CSV = Format(
    name="csv",
    suffixes=("csv", "tsv"),
    split=split_table,
    parts=table_parts,
    is_collection=True,
    holds_few=False,
)
