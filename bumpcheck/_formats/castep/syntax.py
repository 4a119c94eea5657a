"""The blocks and keywords of a cell file, with their places in its text."""

import re
from typing import NamedTuple

from bumpcheck._formats.common.input_rows import BOHR, InputRow, rows_of
from bumpcheck._formats.common.tokens import element_named

_MARK = re.compile(r"\s*%\s*(end[\s_]*)?block\b[\s:=]*(\S*)", re.IGNORECASE)
_UNITS = {"ang": 1.0, "angstrom": 1.0, "bohr": BOHR, "a0": BOHR}
_UNITS |= {"m": 1e10, "cm": 1e8, "nm": 10.0, "pm": 0.01}


class CellBlock(NamedTuple):
    header: InputRow
    rows: list[InputRow]
    footer: InputRow

    @property
    def data(self) -> list[InputRow]:
        """The rows after that of the unit, if there is one."""
        has_unit = self.rows and len(self.rows[0].words) == 1
        return self.rows[1:] if has_unit else self.rows

    def length_unit(self) -> float:
        """In Å."""
        if len(self.data) == len(self.rows):
            return 1.0
        name = self.rows[0].words[0].lower()
        if name not in _UNITS:
            raise self.rows[0].error(f"the unit must be one of {', '.join(_UNITS)}")
        return _UNITS[name]


class Keyword(NamedTuple):
    name: str
    value: str


class CellFile(NamedTuple):
    text: str
    blocks: dict[str, CellBlock]  # by key_of their names
    keywords: dict[str, Keyword]  # likewise

    def block(self, name: str) -> CellBlock | None:
        return self.blocks.get(key_of(name))

    def is_set(self, name: str) -> bool:
        keyword = self.keywords.get(key_of(name))
        return keyword is not None and not keyword.value.lower().startswith(("f", ".f"))


def key_of(name: str) -> str:
    """CASTEP heeds neither the case of a keyword nor its punctuation."""
    return re.sub(r"[_.-]", "", name).upper()


def species_of(word: str) -> str | None:
    """One spelling for "FE:up" and "26:UP". None if it names no element."""
    symbol, colon, tag = word.partition(":")
    element = element_named(symbol)
    if not element:
        return None
    return (element if symbol.isdigit() else symbol.capitalize()) + colon + tag.lower()


def parse(text: str) -> CellFile:
    found = CellFile(text, {}, {})
    header, name = None, ""
    rows: list[InputRow] = []
    for row in rows_of(text, "!#;"):
        mark = _MARK.match(row.text)
        if row.words[0].lower() == "comment":
            continue
        if mark is None and header is not None:
            rows.append(row)
        elif mark is None:
            keyword, *value = re.split(r"[\s:=]+", row.text.strip(), maxsplit=1)
            found.keywords[key_of(keyword)] = Keyword(keyword.upper()[:40], "".join(value))
        elif header is None and not mark[1]:
            header, name, rows = row, key_of(mark[2]), []
            if name in found.blocks and name.startswith(("LATTICE", "POSITIONS", "IONIC")):
                raise row.error("this block is given twice")
        elif header is None:
            raise row.error("no block is open")
        elif mark[1] and key_of(mark[2]) in (name, ""):
            found.blocks[name] = CellBlock(header, rows, row)
            header = None
        else:
            break
    if header is not None:
        raise header.error("this block has no %ENDBLOCK of its name")
    return found
