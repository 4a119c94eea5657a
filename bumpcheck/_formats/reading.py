"""The structures of one file, with all that is needed to write them again."""

from collections.abc import Iterator

from bumpcheck._formats.common.cutting import parts_of
from bumpcheck._formats.common.documents import Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.parts import Filler, ObjectPart, TextPart
from bumpcheck._formats.table import format_of
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, Source, opened


def structure_format(source: Source) -> Format:
    form = format_of(source)
    if form is None or form.is_collection:
        raise ValueError("this is an archive or a table; name a structure file")
    return form


def document_of(part: TextPart | ObjectPart, limits: Limits) -> Document:
    """Its structures have the names that they have in the whole file."""
    document = part.document(limits)
    if len(document.structures) != len(part.raws):
        raise ValueError("it cannot be told apart from its neighbours in the file")
    for structure, raw in zip(document.structures, part.raws, strict=True):
        if not len(structure.sites):
            raise ValueError("no atoms in the structure")
        structure.name = raw.name
    return document


def stored_structures(path: str, limits: Limits, hints: Hints) -> Iterator[StoredStructure]:
    with opened(path, hints) as source:
        for part in parts_of(source, structure_format(source), limits):
            if not isinstance(part, Filler):
                yield from document_of(part, limits).structures


def read_single(path: str, limits: Limits) -> StoredStructure:
    structures = list(stored_structures(path, limits, Hints()))
    if len(structures) != 1:
        raise ValueError(f"expected one structure, but there are {len(structures):,}")
    return structures[0]
