"""A data block that is being edited. What is not edited stays, character for character."""

import math
import re
from collections.abc import Iterable, Iterator, Sequence

from bumpcheck._formats.cif.block import to_number
from bumpcheck._formats.cif.writing.layout import Item, Span, items_of

Edit = tuple[int, int, str]  # the start and end of a stretch, and what replaces it
Row = dict[str, str]  # values as written, by the name of their tag

_SITE_CATEGORY = re.compile(r"_atom_site[._](aniso|moment|displace|occ_|u_fourier)?", re.IGNORECASE)


class CifTable:
    """A loop, or single items taken as one row. A tag's name is in lower case, with _ for a dot."""

    def __init__(self, text: str, items: list[Item]) -> None:
        self._text, self._items = text, items
        self._tags = [text[start:end] for item in items for start, end in item.tags]
        self._values = [span for item in items for span in item.values]
        self.names = [tag.lower().replace(".", "_") for tag in self._tags]
        self.is_loop = items[0].is_loop
        self.is_dropped = False
        self._new: dict[int, list[Row]] = {}

    def __len__(self) -> int:
        return len(self._values) // len(self.names)

    @property
    def is_whole(self) -> bool:
        return len(self._values) % len(self.names) == 0

    def matching(self, pattern: str) -> list[str]:
        return [name for name in self.names if re.fullmatch(pattern, name)]

    def row(self, number: int) -> Row:
        values = [self._text[start:end] for start, end in self._spans(number)]
        return dict(zip(self.names, values, strict=True))

    def column(self, name: str) -> list[str]:
        spans = self._values[self.names.index(name) :: len(self.names)]
        return [unquoted(self._text[start:end]) for start, end in spans[: len(self)]]

    def replace(self, number: int, rows: list[Row]) -> None:
        """One row gives way to none, to a changed one, or to several."""
        self._new[number] = rows

    def fill(self, name: str, value: str) -> None:
        for number in range(len(self)):
            for row in self._new.setdefault(number, [self.row(number)]):
                row[name] = value

    def edits(self) -> Iterator[Edit]:
        is_emptied = 0 < len(self) == len(self._new) and not any(self._new.values())
        if self.is_dropped or is_emptied:
            yield from (self._removal(item.start, item.end) for item in self._items)
        elif not self.is_loop and len(self._new.get(0, ())) > 1:
            lines = ["loop_", *self._tags, *map(self._line, self._new[0])]
            yield self._items[0].start, self._items[0].end, "\n".join(lines)
            yield from (self._removal(item.start, item.end) for item in self._items[1:])
        else:
            for number, rows in self._new.items():
                yield from self._row_edits(self._spans(number), rows)

    def _row_edits(self, spans: list[Span], rows: list[Row]) -> Iterator[Edit]:
        if not rows:
            yield self._removal(spans[0].start, spans[-1].end)
            return
        for (start, end), name in zip(spans, self.names, strict=True):
            yield start, end, rows[0][name]
        yield spans[-1].end, spans[-1].end, "".join("\n" + self._line(row) for row in rows[1:])

    def _spans(self, number: int) -> list[Span]:
        return self._values[number * len(self.names) : (number + 1) * len(self.names)]

    def _line(self, row: Row) -> str:
        values = [row[name] for name in self.names]
        return " ".join("\n" + value if "\n;" in value else value for value in values)

    def _removal(self, start: int, end: int) -> Edit:
        """With its lines, if it has them to itself."""
        first, last = self._text.rfind("\n", 0, start), self._text.find("\n", end)
        last = len(self._text) if last < 0 else last
        if first < 0 or self._text[first:start].strip() or self._text[end:last].strip():
            return start, end, ""
        return first, last, ""


class Draft:
    def __init__(self, text: str, is_cif2: bool) -> None:
        self._text = text
        items = items_of(text, is_cif2)
        self._end = items[-1].end if items else len(text)
        self._additions: list[str] = []
        self._first_lines: list[str] = []
        self.tables: list[CifTable] = []
        categories: dict[str, list[Item]] = {}  # of a lone atom, written without loops
        for item in items:
            category = _SITE_CATEGORY.match(text, *item.tags[0])
            if category and item.values and not item.is_loop:
                categories.setdefault((category[1] or "").lower(), []).append(item)
            else:
                self.tables.append(CifTable(text, [item]))
        self.tables += [CifTable(text, members) for members in categories.values()]

    def having(self, pattern: str) -> list[CifTable]:
        return [table for table in self.tables if table.matching(pattern)]

    def column(self, pattern: str) -> list[str]:
        """That of the first tag whose name matches, without quotes."""
        tables = self.having(pattern)
        return tables[0].column(tables[0].matching(pattern)[0]) if tables else []

    def fill(self, pattern: str, value: str) -> bool:
        """Put one value under every tag that matches, and say whether there is one."""
        tables = self.having(pattern)
        for table in tables:
            for name in table.matching(pattern):
                table.fill(name, value)
        return bool(tables)

    def drop(self, pattern: str) -> bool:
        """Remove the items and whole loops with such a tag, and say whether there were any."""
        tables = [table for table in self.having(pattern) if not table.is_dropped]
        for table in tables:
            table.is_dropped = True
        return bool(tables)

    def add(self, *lines: str) -> None:
        self._additions += lines

    def add_first(self, *lines: str) -> None:
        self._first_lines += lines

    def text(self) -> str:
        edits = [edit for table in self.tables for edit in table.edits()]
        line_end = self._text.find("\n", self._end)
        if line_end < 0 or not re.fullmatch(r"\s*(#.*)?", self._text[self._end : line_end]):
            line_end = len(self._text)
        edits.append((line_end, line_end, "".join("\n" + line for line in self._additions)))
        text = edited(self._text, edits)
        first_lines = "".join(line + "\n" for line in self._first_lines)
        if first_lines and self._text[:1] in (" ", "\t"):  # it goes on from the header's line
            first_lines = "\n" + first_lines
        return first_lines + text


def edited(text: str, edits: list[Edit]) -> str:
    parts: list[str] = []
    position = 0
    for start, end, new in sorted(edits, key=lambda edit: edit[:2]):
        parts += text[position:start], new
        position = end
    return "".join(parts) + text[position:]


def unquoted(value: str) -> str:
    if value[0] in "'\"" and value[-1] == value[0]:
        return value.strip(value[0]).strip()
    return value.strip(";").strip() if "\n;" in value else value


def numbers_in(row: Row, names: Sequence[str]) -> list[float]:
    """NaN for what is absent or no number. One name may stand for a CIF2 list."""
    values = [row.get(name, "?") for name in names]
    if len(values) == 1 and values[0][0] == "[":
        values = values[0][1:-1].split()
    return [number_or_nan(value) for value in values]


def number_or_nan(value: str) -> float:
    try:
        return to_number(value, "")
    except ValueError:
        return math.nan


def decimal(value: float, digits: int) -> str:
    return f"{round(value, digits) + 0.0:.{digits}f}"


def as_list(values: Iterable[float], digits: int) -> str:
    return f"[{' '.join(decimal(value, digits) for value in values)}]"
