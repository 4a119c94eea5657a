"""CSV files with a `cif` column, the form in which generated structures are shared."""

import csv
import re
from collections.abc import Iterator
from itertools import islice
from typing import TextIO

from bumpcheck._io.limits import too_many_bytes

# The first of these names a row. Case, spaces and punctuation do not count.
_NAME_COLUMNS = ("materialid", "id", "name", "materialsid", "mpid", "structureid", "entryid")
_LINES_BEFORE_HEADER = 20


class NoCifColumnError(ValueError):
    pass


def cif_cells(text: TextIO, max_bytes: int) -> Iterator[tuple[str, str]]:
    """For each row, its name ("" if it has none) and its CIF."""
    used = 0

    def lines() -> Iterator[str]:
        nonlocal used
        while line := text.readline(max_bytes + 1):
            used += len(line)
            if used > max_bytes:
                raise too_many_bytes(max_bytes)
            yield line

    source = lines()
    csv.field_size_limit(max(csv.field_size_limit(), min(max_bytes, 2**31 - 1)))
    delimiter, header = _find_header(source)
    titles = [re.sub(r"[\W_]", "", title) for title in header]
    names = [titles.index(name) for name in _NAME_COLUMNS if name in titles]
    column = header.index("cif")
    for row in csv.reader(source, delimiter=delimiter, skipinitialspace=True, strict=True):
        used = 0
        cells = [cell.strip() for cell in row] + [""] * len(header)
        if any(cells) and cells[column].lower() != "cif":  # joined files repeat their header
            cif = cells[column]
            yield cells[names[0]] if names else "", cif if "\n" in cif else cif.replace("\\n", "\n")


def _find_header(lines: Iterator[str]) -> tuple[str, list[str]]:
    for line in islice(lines, _LINES_BEFORE_HEADER):
        for delimiter in sorted(",;\t|", key=line.count, reverse=True):
            cells = next(
                csv.reader([line.strip("\n")], delimiter=delimiter, skipinitialspace=True), []
            )
            header = [cell.strip().lower() for cell in cells]
            if "cif" in header:
                return delimiter, header
    raise NoCifColumnError("the table has no column named 'cif'")
