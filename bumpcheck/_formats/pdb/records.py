"""The columns of an atom's line, after version 3.3 of the format's guide."""

import re
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.tokens import to_float
from bumpcheck._formats.pdb.frames import RecordLine, record_of

_DECIMAL = r"[-+]?\d{0,9}\.\d{1,20}"
_IN_COLUMNS = re.compile(r"(?:[ \d+-]{4}\.\d{3}){3}", re.ASCII)
_FIELD = re.compile(r" *[-+]?\d*\.\d+ *", re.ASCII)
_SPACED = re.compile(rf"\s({_DECIMAL})(?:\s+|(?=-))({_DECIMAL})(?:\s+|(?=-))({_DECIMAL})(?!\S)")
_LONE_SYMBOL = re.compile(r"(?: {3}(?=\S\S)| {4,5})([A-Za-z]{1,2}) *")  # column 76 alone: a segment
_LONGEST = 200  # of a line, as far as it is read


class AtomRecord(NamedTuple):
    line: RecordLine
    serial: str
    name: str  # all four columns, since the alignment tells the element
    location: str  # the alternative that it belongs to
    residue_name: str
    chain: str
    residue_number: str  # with its insertion code
    position: tuple[float, ...]
    span: tuple[int, int]  # of the coordinates in the line
    occupancy: float
    b_factor: float
    symbol: str  # as the element column has it

    @property
    def residue(self) -> tuple[str, str, str]:
        return self.chain, self.residue_name, self.residue_number


def parse_atom(line: RecordLine) -> AtomRecord:
    number, text = line.number, line.text[:_LONGEST]
    if record_of(text) != "ATOM":
        raise ValueError(f"line {number}: an atom's record must start in the first column")
    start, end, words = _coordinates(text, number)
    # Some programs let a sixth digit of the serial number push the other columns aside.
    shift = 1 if text[6:12].isdigit() and start > 30 else 0
    head, tail = text[shift:start].ljust(30), text[end:].ljust(26)
    if end - start == 24:
        share, b_factor, symbol = tail[:6].strip(), tail[6:12].strip(), _symbol(tail)
    else:
        share, b_factor = [*re.findall(_DECIMAL, tail), "", ""][:2]
        symbol = "".join(re.findall(r"\s([A-Za-z]{1,2})\s*$", tail))
    return AtomRecord(
        line,
        text[6 : 11 + shift].strip(),
        head[12:16],
        head[16].strip(),
        head[17:21].strip(),
        head[21],
        head[22:].strip(),
        tuple([_number(word, number) for word in words]),
        (start, end),
        _occupancy(share, number),
        float(b_factor) if _FIELD.fullmatch(b_factor) else 0.0,
        symbol,
    )


def _occupancy(text: str, line: int) -> float:
    """Some programs write inf or nan for one that they do not know, as others write 0."""
    if not text:
        return 1.0
    word = text.split()[0]
    return 0.0 if word.lower() in ("inf", "nan") else _number(word, line)


def _number(word: str, line: int) -> float:
    """Nearly all are plain decimals, which need no slow checks."""
    return float(word) if _FIELD.fullmatch(word) else to_float(word.strip(), line)


def _coordinates(text: str, number: int) -> tuple[int, int, list[str]]:
    for start in range(30, 34):
        if _IN_COLUMNS.match(text, start):
            goes_on = text[start + 24 : start + 25].isdigit()
            spaced = _SPACED.search(text, 26) if goes_on else None
            if spaced and start + 24 < spaced.end() < start + 28:
                break  # z has more decimals than its columns hold
            return start, start + 24, [text[at : at + 8] for at in range(start, start + 24, 8)]
    fields = [text[at : at + 8] for at in (30, 38, 46)]
    if all(map(_FIELD.fullmatch, fields)) and text[29] == " " and text[54:55] == " ":
        return 30, 54, fields
    spaced = _SPACED.search(text, 26)
    if spaced and not text[30 : spaced.start()].strip() and "." not in text[22 : spaced.start()]:
        is_cut_short = len(spaced[3].partition(".")[2]) < len(spaced[2].partition(".")[2])
        if not is_cut_short or text[spaced.end() :]:
            return min(spaced.start(1), 30), spaced.end(), list(spaced.groups())
    raise ValueError(f"line {number}: expected x, y and z in columns 31 to 54, not {text[30:54]!r}")


def _symbol(tail: str) -> str:
    """From columns 77 and 78, or one column aside."""
    aside = _LONE_SYMBOL.fullmatch(tail, 18, 26)
    symbol = aside[1] if aside else tail[22:24].strip()
    return symbol if symbol.isalpha() else ""


def coordinate_columns(position: NDArray[np.float64]) -> str:
    text = "".join(f"{round(value, 3) + 0.0:8.3f}" for value in position.tolist())
    if len(text) > 24:
        raise ValueError("a PDB file holds coordinates from -999 to 9999 Å only; try .extxyz")
    return text


def hybrid_36(number: int, width: int) -> str:
    """Past 99999 come A0000, A0001 and so on, as cctbx and gemmi count."""
    if number < 10**width:
        return f"{number:{width}d}"
    past = (number - 10**width) % (26 * 36 ** (width - 1))
    return np.base_repr(past + 10 * 36 ** (width - 1), 36)


def from_hybrid_36(text: str, width: int) -> int:
    """0 for what is no number, such as the asterisks of an overflow."""
    if re.fullmatch(rf"[A-Z][0-9A-Z]{{{width - 1}}}", text):
        return int(text, 36) - 10 * 36 ** (width - 1) + 10**width
    digits = re.match(r"-?[0-9]{1,9}", text)
    return int(digits[0]) if digits else 0
