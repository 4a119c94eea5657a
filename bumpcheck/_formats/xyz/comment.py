"""The second line of a frame. The specification is at github.com/libAtoms/extxyz."""

import re
from functools import lru_cache
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.tokens import to_float
from bumpcheck._kernels.reading.atom_lines import read_matrix, read_pairs

_QUOTED = r'"[^"\\]*+(?:\\.[^"\\]*+)*+"?'
_ARRAY = r"\{[^{}]*+\}|\[(?:[^\[\]]|\[[^\[\]]*+\])*+\]"
_EQUALS = r"""\s*+=(?:\s++(?![^\s="']++=))?"""  # after "a= b=1", a is empty
PAIR = re.compile(rf"""({_QUOTED}|[^\s="]++)(?:{_EQUALS}({_QUOTED}|'[^']*+'|{_ARRAY}|\S*+))?""")
ITEM = re.compile(r"""[^\s,"'\[\]{}]+""")

PLAIN_COLUMNS = "species:S:1:pos:R:3"
_SPECIAL_KEYS = {"lattice": "Lattice", "properties": "Properties", "pbc": "pbc"}
_FLAGS = {"t": True, "true": True, "1": True, "f": False, "false": False, "0": False}
_NAME_COLUMNS = ("Z", "numbers", "species", "symbols", "element", "type")
_POSITION_COLUMNS = ("pos", "positions", "position")


class Column(NamedTuple):
    kind: str  # S, I, R or L
    start: int
    width: int


class Layout(NamedTuple):
    columns: dict[str, Column]
    names: str  # the column that tells the elements
    positions: str
    width: int


def keys_of(comment: str) -> dict[str, str]:
    """The values are as written, with their quotes."""
    if "=" not in comment:
        return {}
    keys = read_pairs(comment) or dict(PAIR.findall(comment))
    if "Lattice" in keys and "Properties" in keys and "pbc" in keys:
        return keys
    return {usual_key(key, value): value for key, value in keys.items() if value}


def usual_key(key: str, value: str) -> str:
    """Some programs write lattice= or PBC=, but lattice=fcc is a key like any other."""
    key = key.strip('"')
    usual = _SPECIAL_KEYS.get(key.lower(), key)
    if usual == "Lattice" and len(ITEM.findall(value)) != 9:
        return key
    return key if usual == "Properties" and ":" not in value else usual


def unquoted(value: str) -> str:
    return re.sub(r"\\(.)", r"\1", value[1:-1]) if value.startswith(('"', "'")) else value


def cell_of(value: str, line: int) -> NDArray[np.float64]:
    cell = read_matrix(value.strip('"'))
    if cell is not None:
        return cell
    numbers = [to_float(item, line) for item in ITEM.findall(value)]
    if len(numbers) not in (3, 9):
        raise ValueError(f"line {line}: Lattice must have 9 numbers, or 3, not {len(numbers)}")
    return np.diag(numbers) if len(numbers) == 3 else np.reshape(numbers, (3, 3))


def flag_of(word: str) -> bool:
    flag = _FLAGS.get(word.strip(".").lower())
    if flag is None:
        raise ValueError(f"expected T or F, not {word!r:.40}")
    return flag


@lru_cache(maxsize=64)
def pbc_of(value: str) -> NDArray[np.bool_]:
    items = ITEM.findall(value)
    if len(items) not in (1, 3) or not all(item.strip(".").lower() in _FLAGS for item in items):
        raise ValueError(f"pbc must be three of T and F, not {value:.40}")
    return np.full(3, [flag_of(item) for item in items])


@lru_cache(maxsize=64)
def layout_of(properties: str) -> Layout:
    fields, columns, width = unquoted(properties).split(":"), {}, 0
    for start in range(0, len(fields), 3):
        triple = ":".join(fields[start : start + 3])
        parts = re.fullmatch(r"([^:]+):([SIRLsirl]):([1-9][0-9]{0,5})", triple)
        if parts is None or parts[1] in columns:
            raise ValueError(f"Properties has {triple!r:.40} where a new name:type:count must be")
        columns[parts[1]] = Column(parts[2].upper(), width, int(parts[3]))
        width += int(parts[3])
    names = _first_of(_NAME_COLUMNS, columns, 1)
    return Layout(columns, names, _first_of(_POSITION_COLUMNS, columns, 3), width)


def _first_of(wanted: tuple[str, ...], columns: dict[str, Column], width: int) -> str:
    for choice in wanted:
        for name, column in columns.items():
            if choice in (name, name.lower()) and column.width == width:
                return name
    usual = "species:S:1 or Z:I:1" if width == 1 else "pos:R:3"
    raise ValueError(f"Properties has no column {usual}")
