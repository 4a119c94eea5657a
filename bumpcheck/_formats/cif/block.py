"""The values in one data block, by tag."""

import copy
import math
import re
import unicodedata
from functools import lru_cache
from typing import Any

from gemmi import cif

from bumpcheck._kernels.reading.tokens import as_numbers, as_texts

_NULL = ("?", ".", "")
_NUMBER = re.compile(
    r"([+-]?(?:\d{1,20}[.,]?\d{0,30}|[.,]\d{1,30}))(?:\(\d*\.?\d*\)?)?(?:[ed]([+-]?\d{1,2}))?"
    r"(?:\(\d*\))?(?:/([1-9]\d{0,5}))?",
    re.IGNORECASE | re.ASCII,
)
_UNCERTAIN = re.compile(
    r"(?:[.,](?P<decimals>\d*))?(?:[ed](?P<early>[+-]?\d{1,2}))?"
    r"\((?P<digits>\d*\.\d{1,9}|\d{1,9})\)(?:[ed](?P<late>[+-]?\d{1,2}))?",
    re.IGNORECASE | re.ASCII,
)
_STRUCTURAL = re.compile(r"_(?:cell.(?:length|angle)|atom_site[._](?!aniso)|symmetry|space_group)")


class DataBlock:
    """Tags are asked for in their dotted form, and found in either form and any case."""

    def __init__(self, body: str, line: int) -> None:
        text = f"data_x {body}\n"
        self._loops: dict[str, tuple[list[str], int, int]] = {}  # for each tag in one
        self._body = body
        self._searches: dict[tuple[str, ...], list[str]] = {}
        self.site_rows: list[int] | None = None  # those that are seen, if not all
        try:
            try:
                document = cif.read_string(text)
                self._block = document[0]
            except RuntimeError:  # a tag twice, or without a value
                document = cif.read_string(text, check_level=0)
                self._block = document[0]
                self._refuse_conflicts()
        except (ValueError, RuntimeError) as error:
            place = re.match(r"\w+:(\d+)\S*(?: in data_x)?:? ?(.*)", str(error), re.DOTALL)
            if place is None:
                raise ValueError(f"CIF syntax: {error}") from None
            cause = place[2].replace("parse error", "unexpected text; is the file cut short?")
            raise ValueError(f"CIF syntax, line {int(place[1]) + line}: {cause}") from None
        for number in range(1, len(document)):
            if any(map(_STRUCTURAL.match, _tags_of(document[number]))):
                name = document[number].name
                raise ValueError(f"CIF syntax: data_{name:.40} starts a block in the wrong place")

    def of_model(self, model: str) -> "DataBlock":
        """The same block with only the sites of one model."""
        models = self.texts("_atom_site.pdbx_PDB_model_num")
        view = copy.copy(self)
        view.site_rows = [row for row, name in enumerate(models) if name == model]
        return view

    def tags_with(self, parts: tuple[str, ...]) -> list[str]:
        """The tags, in lower case, that hold any of these."""
        if parts not in self._searches:
            lowered = self._body.lower()
            tags = _tags_of(self._block) if any(part in lowered for part in parts) else []
            self._searches[parts] = [tag for tag in tags if any(part in tag for part in parts)]
        return self._searches[parts]

    def mentions(self, words: tuple[str, ...], pattern: re.Pattern[str]) -> bool:
        """Whether its text in lower case matches. It can only if it has one of the words."""
        lowered = self._body.lower()
        return any(word in lowered for word in words) and bool(pattern.search(lowered))

    def raw(self, *tags: str) -> list[str]:
        """The column of the first tag that has one, as written."""
        for tag in tags:
            plain, key = _spellings(tag)
            if key in self._loops:
                values, start, width = self._loops[key]
                if self.site_rows is None or not key.startswith("_atom_site_"):
                    return values[start::width]
                places = (start + row * width for row in self.site_rows)
                return [values[place] for place in places if place < len(values)]
            column = self._block.find_values(plain) or self._block.find_values(tag)
            if not column:
                continue
            loop = column.get_loop()
            if loop is None:
                return [column[0]]
            # One call for the whole loop costs less than a call for each value of one column.
            names, values = loop.tags, loop.values
            self._loops.update(
                {_spellings(name)[1]: (values, k, len(names)) for k, name in enumerate(names)}
            )
            return self.raw(tag)
        return []

    def texts(self, *tags: str) -> list[str]:
        """A column without its quotes; "" for an unknown value."""
        values = self.raw(*tags)
        return as_texts(values, _unquoted) if values else values

    def text(self, *tags: str) -> str:
        """The first value that is known, or ""."""
        for tag in tags:
            values = self.texts(tag)
            if values and values[0] not in _NULL:
                return values[0]
        return ""

    def number(self, tag: str) -> float:
        """NaN if absent or unknown."""
        value = self._block.find_value(_spellings(tag)[0])  # much quicker than a column
        values = [value] if value else self.raw(tag)
        return to_number(values[0], tag) if values else math.nan

    def _refuse_conflicts(self) -> None:
        seen: dict[str, list[str]] = {}
        for item in self._block:
            if item.pair:
                pair: Any = item.pair
                columns = {pair[0]: [pair[1]]}
            elif item.loop:
                tags, values = item.loop.tags, item.loop.values
                columns = {tag: values[k :: len(tags)] for k, tag in enumerate(tags)}
            else:
                continue
            for tag, column in columns.items():
                known = [cif.as_string(value) for value in column]
                if _STRUCTURAL.match(tag.lower()) and seen.setdefault(tag.lower(), known) != known:
                    raise ValueError(f"{tag} is given twice, with different values")


def _tags_of(block: cif.Block) -> list[str]:
    tags = []
    for item in block:
        if item.pair:
            pair: Any = item.pair
            tags.append(pair[0])
        elif item.loop:
            tags += item.loop.tags
    return [tag.lower() for tag in tags]


@lru_cache(maxsize=1024)
def _spellings(tag: str) -> tuple[str, str]:
    plain = tag.replace(".", "_")
    return plain, plain.lower()


def _unquoted(value: str) -> str:
    return cif.as_string(value).strip()


def list_items(value: str) -> list[str]:
    """The numbers of a CIF2 list as written, those of a matrix row by row."""
    return value.replace("[", " ").replace("]", " ").split()


def to_numbers(values: list[str], tag: str) -> list[float]:
    return as_numbers(values, lambda value: to_number(value, tag))


def to_number(value: str, tag: str) -> float:
    """NaN for an unknown value. Also takes quotes, a decimal comma, 1.0D-2 and 1/3."""
    number = cif.as_number(value)
    if math.isfinite(number):
        return number
    text = unicodedata.normalize("NFKC", cif.as_string(value)).strip().replace("−", "-")
    if text in _NULL:
        return math.nan
    parts = _NUMBER.fullmatch(text[:200])
    if parts is None:
        raise ValueError(f"{tag.replace('.', '_')} has {text[:40]!r}, which is not a number")
    return float(f"{parts[1].replace(',', '.')}e{parts[2] or 0}") / int(parts[3] or 1)


def uncertainty_of(value: str) -> float:
    """0.02 for 0.66(2), and 0 where none is given."""
    parts = _UNCERTAIN.search(value[:200])
    if parts is None:
        return 0.0
    exponent = int(parts["early"] or parts["late"] or 0)
    if "." in parts["digits"]:
        return float(parts["digits"]) * 10.0**exponent
    return int(parts["digits"]) * 10.0 ** (exponent - len(parts["decimals"] or ""))


def rounding_of(value: str) -> float:
    """How far a written coordinate can be from the one meant. 0.5 and 0 are taken as exact."""
    decimals = re.match(r"\W?[+-]?\d*[.,](\d{2,20})(?![\deEdD])", value)
    if decimals is None:
        return 0.0
    # Some programs cut 2/3 to 0.66 instead of rounding it.
    return (0.7 if decimals[1].endswith("6") else 0.5) * 10.0 ** -len(decimals[1])
