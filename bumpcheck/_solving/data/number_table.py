"""Columns of numbers amid headings and remarks, as people and programs save them."""

import re
import unicodedata
from collections import Counter
from itertools import takewhile
from typing import NamedTuple

# A spreadsheet's #DIV/0! is a bad number, not a comment.
_COMMENT = re.compile(r"#(?!DIV/0|N/A|NAME\?|[A-Z]+!)|(?<!\S)!|//|^\s*[%*]")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]{0,40}|[.,]\d{1,40})(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_SHELX = re.compile(r"([ \d-]{3}\d)" * 3 + r"([ \d.-]{7}[\d.])" * 2 + r"(?![\d.]*\.)", re.ASCII)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\ufeff": ""})
_WORD = re.compile(r"(?<![\w.])[^\W\d][^\s,;|]*")

ANGLE = re.compile(r"(2-?th(eta)?|two-?theta|2θ|tth|angle|pos(ition)?)(obs|deg)?")


class Row(NamedTuple):
    line: int
    text: str
    cells: list[str]


class Table(NamedTuple):
    rows: list[Row]
    heading: list[str]  # the lines of text above the rows
    names: list[str]  # of the columns, in lower case and without units; empty if there are none


def parse_table(text: str) -> Table:
    lines = unicodedata.normalize("NFKC", text).translate(_PLAIN).split("\n")
    data = _data_rows(lines)
    fixed = _in_fixed_columns(data)
    data = data if fixed is None else fixed
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    for row in data:
        if len(row.cells) != width or not all(map(_is_number, row.cells)):
            raise ValueError(f"line {row.line} should be {width} numbers, not {row.text!r:.80}")
    _check_ends(lines, data)
    heading = [line for line in lines[: data[0].line - 1] if re.search(r"\w", line)]
    return Table(data, heading, _column_names(heading[-1], width) if heading else [])


def _data_rows(lines: list[str]) -> list[Row]:
    """Text may come before and after the data and at the end of a row, and comments anywhere."""
    data: list[Row] = []
    interruption = None
    for number, line in enumerate(lines, start=1):
        cells = _cells(_COMMENT.split(line, maxsplit=1)[0])
        numbers = list(takewhile(_is_number, cells))
        if data and _is_end_mark(cells, data[-1]):
            break
        if len(numbers) > 1 or _SHELX.match(line):
            if interruption:
                raise _not_data(interruption)
            data.append(Row(number, line, numbers))
        elif _is_broken_row(cells, follows_data=bool(data)):
            raise _not_data(Row(number, line, cells))
        elif data and cells:
            interruption = interruption or Row(number, line, cells)
    if not data:
        raise ValueError("no rows of numbers, such as `h k l I` or `2theta I`")
    return data


def _is_broken_row(cells: list[str], follows_data: bool) -> bool:
    """A typo in the first or last row must not make it pass for a heading or a footer."""
    if not any(map(_is_number, cells)):
        return False
    if len(cells) == 1:
        return follows_data  # before the data it is a count or a wavelength
    has_words = any(
        re.search(r"[^\W\d]{4}", cell) for cell in cells if not re.search(r"[#\d]", cell)
    )
    return (len(cells) <= 2 * sum(map(_is_number, cells)) and not has_words) or (
        follows_data and _is_number(cells[0])
    )


def _check_ends(lines: list[str], data: list[Row]) -> None:
    """Nor must a word in it: the text next to the rows may not look like one of them."""
    texts = (_COMMENT.split(line, maxsplit=1)[0] for line in lines[: data[0].line - 1])
    above = [Row(k, text, []) for k, text in enumerate(texts, start=1) if re.search(r"\w", text)]
    width = len(data[0].cells)
    names = [name for row in above[-3:-1] for name in _column_names(row.text, width)]
    is_under_header = {"h", "k", "l"} <= set(names) or any(map(ANGLE.fullmatch, names))
    if above and _resembles(above[-1].text, data[0].cells, may_lack_one=is_under_header):
        raise _not_data(above[-1])
    for number, line in enumerate(lines[data[-1].line :], start=data[-1].line + 1):
        text = _COMMENT.split(line, maxsplit=1)[0]
        if _is_end_mark(_cells(text), data[-1]):
            break
        if _resembles(text, data[-1].cells, may_lack_one=False):
            raise _not_data(Row(number, line, []))
        if text.strip():
            break


def _resembles(text: str, row: list[str], may_lack_one: bool) -> bool:
    """Whether the numbers among the words have the row's decimals, or nearly its angle."""
    found = list(filter(_is_number, _cells(_WORD.sub("", text[:500]))))
    decimals, expected = list(map(_decimals, found)), list(map(_decimals, row))
    if found and _is_number(_cells(text)[0]) and decimals[0] and decimals[0] == expected[0]:
        return True
    if len(found) == len(row):
        degrees = [re.match(r"(\d{1,3})[.,]", cells[0]) for cells in (found, row)]
        whole = [int(match[1]) for match in degrees if match]
        return decimals == expected or (len(whole) == 2 and min(whole) > 0.7 * max(whole))
    return may_lack_one and decimals in (expected[1:], expected[:-1])


def _decimals(cell: str) -> int:
    match = re.search(r"[.,](\d*)$", cell)
    return len(match[1]) if match else 0


def _is_end_mark(cells: list[str], last: Row) -> bool:
    """SHELX stops at h = k = l = 0, whatever follows on that line."""
    has_indices = len(last.cells) > 3 or _SHELX.match(last.text) is not None
    return has_indices and cells[:3] == ["0", "0", "0"]


def _not_data(row: Row) -> ValueError:
    return ValueError(
        f"line {row.line} is not a row of numbers: {row.text!r:.80}; "
        "if it is a remark, put # before it"
    )


def _in_fixed_columns(data: list[Row]) -> list[Row] | None:
    """The rows cut at SHELX's columns, if they fit them and some of their numbers run together."""
    matches = list(filter(None, (_SHELX.match(row.text) for row in data)))
    if len(matches) < len(data):
        return None
    # A batch number and direction cosines may follow, and a minus sign joins those.
    is_even = len({len(row.cells) for row in data}) == 1
    if is_even and all(len(match[0].split()) == 5 for match in matches):
        return None
    return [
        row._replace(cells=[cell.strip() for cell in match.groups()])
        for row, match in zip(data, matches, strict=True)
    ]


def _cells(line: str) -> list[str]:
    words = line.split()
    if ";" in line or "|" in line:
        cells = re.split(r"[;|]", line)
    elif len(words) > 1 and not any(
        word[0] == "," or word[-1] == "," or '","' in word for word in words
    ):
        cells = words  # any commas are inside numbers
    else:
        cells = re.findall(r'\s*("[^"]*"|[^,]*)\s*(?:,|$)', line[:1000])
    stripped = [cell.strip().strip("\"'").strip() for cell in cells]
    while stripped and not stripped[-1]:
        stripped.pop()
    return stripped


def _is_number(cell: str) -> bool:
    return _NUMBER.fullmatch(cell.strip()) is not None


def _column_names(header: str, width: int) -> list[str]:
    text = re.sub(
        r"\[[^\]]{0,30}\]|\([^)]{0,30}\)|/(?:deg|°)\w*|[#!%*^_.°\"']", "", header[:500].lower()
    )
    text = re.sub(r"\b(2|two) (?=th)", r"\1", text)
    for separator in r"[;\t|,]", r"[;|,\s]+":
        names = [name.replace(" ", "") for name in re.split(separator, text.strip(" \t;|,"))]
        if len(names) >= width:
            return names[:width]
    return []


def column_numbers(rows: list[Row], column: int) -> list[float]:
    cells = [row.cells[column].lower().replace("d", "e") for row in rows]
    # The decimal mark is the last mark of a number, unless that could be a thousands mark.
    grouped = [re.fullmatch(r"[+-]?[1-9]\d{0,2}([.,])\d{3}(\1\d{3})*", cell) for cell in cells]
    marks = {
        max(".,", key=cell.rfind)
        for cell, is_unclear in zip(cells, grouped, strict=True)
        if not is_unclear and re.search("[.,]", cell)
    }
    has_whole = any(not re.search("[.,]", cell) for cell in cells)
    mark = "." if "." in marks else "," if marks or not any("." in cell for cell in cells) else "."
    # 1.087 among whole numbers is in doubt only where another column has decimal commas.
    doubted = ".," if any("," in cell for row in rows[:20] for cell in row.cells) else ","
    numbers = []
    for row, cell, is_unclear in zip(rows, cells, grouped, strict=True):
        thousands = "." if mark == "," else ","
        is_grouped = re.match(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{mark}|$)", cell)
        try:
            if (thousands in cell and not (is_grouped and marks)) or (
                is_unclear and is_unclear[1] in doubted and has_whole and not marks
            ):
                raise ValueError
            numbers.append(float(cell.replace(thousands, "").replace(",", ".")))
        except ValueError:
            raise ValueError(
                f"line {row.line}: cannot tell what {cell!r} means; use one decimal mark "
                "throughout, and no thousands marks"
            ) from None
    return numbers
