"""One file, read whole, with all that is needed to write it again."""

from bumpcheck._formats.common.documents import Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.table import format_of
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints, opened


def read_document(path: str, limits: Limits, hints: Hints) -> tuple[Format, Document]:
    with opened(path, hints) as source:
        form = format_of(source)
        if form is None or form.document is None:
            raise ValueError("this is an archive or a table; name a structure file")
        document = form.document(source, limits)
    if not document.structures:
        raise ValueError("no structure in the file")
    if not all(len(original.sites) for original in document.structures):
        raise ValueError("no atoms in the structure")
    return form, document


def read_single(path: str, limits: Limits) -> StoredStructure:
    originals = read_document(path, limits, Hints())[1].structures
    if len(originals) > 1:
        raise ValueError("expected one structure, but there are several")
    return originals[0]
