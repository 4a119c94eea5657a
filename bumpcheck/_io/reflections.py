"""Tables of intensities, `h k l I` or `2theta I`, as people and programs save them."""

import os
import re
from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._io.text import read_text

_COMMENT = re.compile(r"#|!|//|^\s*[%*]")
_NUMBER = re.compile(r"[+-]?(?:\d[\d.,]{0,40}|[.,]\d{1,40})(?:[eEdD][+-]?\d{1,3})?", re.ASCII)
_SHELX = re.compile(
    r"([ \d-]{3}\d)([ \d-]{3}\d)([ \d-]{3}\d)([ \d.-]{7}[\d.])([ \d.-]{7}[\d.])", re.ASCII
)
_PLAIN = str.maketrans({"−": "-", "–": "-", "\xa0": " ", "\ufeff": ""})

_ANGLE = re.compile(r"(2-?th(eta)?|two-?theta|2θ|tth|angle|pos(ition)?)(obs|deg)?")
_INTENSITY = re.compile(r"(i|int|intensity|area|counts|f(o|obs)?(2|²|sq|squared))(o|obs|rel|meas)?")
_AMPLITUDE = re.compile(r"f(o|obs|p)?")


class Row(NamedTuple):
    line: int
    cells: list[str]


def read_intensities(path: str | os.PathLike[str]) -> NDArray[np.float64]:
    """The rows as numbers. A header that names the columns cuts them to hkl or 2θ, and I."""
    try:
        return parse_intensities(read_text(path))
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path} ')}") from None


def parse_intensities(text: str) -> NDArray[np.float64]:
    lines = text.translate(_PLAIN).split("\n")
    rows = []
    for number, line in enumerate(lines, start=1):
        cells = _cells(_COMMENT.split(line, maxsplit=1)[0])
        if cells[:3] == ["0", "0", "0"] and any(_is_numeric(row.cells) for row in rows):
            break  # SHELX's end mark; any text may follow
        if cells:
            rows.append(Row(number, cells))
    data = [row for row in rows if _looks_like_data(row.cells, lines[row.line - 1])]
    if not data:
        raise ValueError("no rows of `h k l I` or `2theta I`")
    for row in rows:
        is_inside = data[0].line < row.line < data[-1].line
        if is_inside and not _looks_like_data(row.cells, lines[row.line - 1]):
            raise ValueError(
                f"line {row.line} is not a row of numbers: {lines[row.line - 1]!r:.80}"
            )

    fixed = [_SHELX.match(lines[row.line - 1]) for row in data]
    if all(match and all(map(_is_number, match.groups())) for match in fixed) and _run_together(
        fixed
    ):
        data = [
            Row(row.line, [c.strip() for c in m.groups()])
            for row, m in zip(data, fixed, strict=True)
        ]  # type: ignore[union-attr]
    width = Counter(len(row.cells) for row in data).most_common(1)[0][0]
    for row in data:
        if len(row.cells) != width or not _is_numeric(row.cells):
            shown = lines[row.line - 1]
            raise ValueError(f"line {row.line} should be {width} numbers, but is {shown!r:.80}")
    header = next(
        (line for line in reversed(lines[: data[0].line - 1]) if re.search(r"\w", line)), ""
    )
    columns = _named_columns(header, width) or range(width)
    return np.column_stack([_numbers(data, column) for column in columns])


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


def _is_numeric(cells: list[str]) -> bool:
    return len(cells) > 1 and all(map(_is_number, cells))


def _looks_like_data(cells: list[str], line: str) -> bool:
    """Also a row with a typo, which must not pass for a heading."""
    numbers = sum(map(_is_number, cells))
    is_mostly_numbers = (
        len(cells) > 1 and 2 * numbers >= len(cells) and cells[0][:1] in "+-.0123456789"
    )
    has_words = any(cell.isalpha() and len(cell) > 3 for cell in cells) and numbers < 3
    return (is_mostly_numbers and not has_words) or _SHELX.match(line) is not None


def _run_together(matches: list[re.Match[str] | None]) -> bool:
    """Whether only the fixed columns of SHELX's format tell the numbers apart."""
    lines = [match for match in matches if match]
    is_cut_short = all(match.string[match.end() : match.end() + 1].strip() for match in lines)
    return not is_cut_short and any(
        len(m.string.split()) < 5 or len(m[0].split()) < 5 for m in lines
    )


def _named_columns(header: str, width: int) -> list[int] | None:
    text = re.sub(
        r"\[[^\]]{0,30}\]|\([^)]{0,30}\)|/(?:deg|°)\w*|[#!%*^_.°\"']", "", header[:500].lower()
    )
    text = re.sub(r"\b(2|two) (?=th)", r"\1", text)
    for separator in r"[;\t|,]", r"[;|,\s]+":
        names = [name.replace(" ", "") for name in re.split(separator, text.strip(" \t;|,"))]
        if len(names) == width:
            break
    else:
        return None
    intensity = next((k for k, name in enumerate(names) if _INTENSITY.fullmatch(name)), None)
    if intensity is None:
        if any(map(_AMPLITUDE.fullmatch, names)):
            raise ValueError("the header names amplitudes F; intensities, F squared, are needed")
        return None
    if {"h", "k", "l"} <= set(names):
        return [*map(names.index, "hkl"), intensity]
    angle = next((k for k, name in enumerate(names) if _ANGLE.fullmatch(name)), None)
    if angle is None and any(name in ("d", "q", "dspacing", "d-spacing") for name in names):
        raise ValueError("the header names d or Q; a peak list needs 2theta")
    return None if angle is None else [angle, intensity]


def _numbers(rows: list[Row], column: int) -> list[float]:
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
    numbers = []
    for row, cell, is_unclear in zip(rows, cells, grouped, strict=True):
        thousands = "." if mark == "," else ","
        is_grouped = re.match(rf"[+-]?[1-9]\d{{0,2}}(\{thousands}\d{{3}})+(\{mark}|$)", cell)
        try:
            if (thousands in cell and not (is_grouped and marks)) or (
                is_unclear and "," in cell and has_whole and not marks
            ):
                raise ValueError
            numbers.append(float(cell.replace(thousands, "").replace(",", ".")))
        except ValueError:
            raise ValueError(
                f"line {row.line}: cannot tell what {cell!r} means; use one decimal mark "
                "throughout, and no thousands marks"
            ) from None
    return numbers
