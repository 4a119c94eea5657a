"""GROMACS's .gro files: fixed columns, in nanometres, with one or more frames."""

import re
from collections.abc import Iterator
from itertools import islice

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import molecules_and_residues
from bumpcheck._formats.common.ase_atoms import write_with_ase
from bumpcheck._formats.common.atom_names import elements_by_name
from bumpcheck._formats.common.documents import StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.line_files import (
    Found,
    LineFiles,
    LineReader,
    Parsed,
    count_in,
    without_dummies,
)
from bumpcheck._formats.common.number_rows import NumberRows, part_of
from bumpcheck._formats.common.residue_labels import ResidueLabels
from bumpcheck._formats.common.tokens import to_float, to_floats
from bumpcheck._formats.common.unit_cell import plain_sites

_NANOMETRE = 10  # Å
_X = 20  # the column at which the coordinates start
_FRAME = re.compile(r".*\n *\d+ *\n[ \d]{4}\d.{10}[ \d]{4}\d( *-?\d+\.\d{3,}){3}")
_BOX_ORDER = [0, 3, 4, 5, 1, 6, 7, 8, 2]  # the diagonal comes first


def _frames(lines: LineReader) -> Iterator[Found]:
    for title in lines:
        lines.put_back(title)
        yield from filter(None, [lines.record(_lines_of_frame(lines), _parse, title_at=None)])


def _lines_of_frame(lines: LineReader) -> Iterator[str]:
    """Up to the title of the next, which is known by the count below it."""
    yield from islice(lines, 1)
    ahead: list[str] = []
    is_counted = False
    for line in lines:
        if line.strip().isdecimal():
            following = list(islice(lines, 1))
            lines.put_back(*following)
            is_a_title = any(text.strip().isdecimal() for text in following)
            if is_counted and not is_a_title:
                lines.put_back(*ahead, line)
                return
            if not is_counted:
                yield from [*ahead, line]
                ahead, is_counted = [], True
                continue
        yield from ahead
        ahead = [line]
    yield from ahead


def _parse(frame: NumberRows) -> Parsed:
    body = [place for place, text in enumerate(frame.texts) if place and text.strip()]
    start = body[0] if body else len(frame.texts) - 1
    count = count_in(frame.texts[start], frame.lines[start], "atoms")
    if count < 1:
        raise ValueError(f"line {frame.lines[start]}: no atoms in the structure")
    rows, rest = (
        part_of(frame, start + 1, count),
        part_of(frame, start + 1 + count, len(frame.texts)),
    )
    if len(rows.texts) < count:
        raise ValueError(f"the frame is cut short: it ends at line {frame.lines[-1]}")
    box = "".join(rest.texts[:1])
    positions = _positions(rows)
    residues = [(text[:5].strip(), text[5:10].strip()) for text in rows.texts]
    names = [text[10:15].strip() for text in rows.texts]
    cell = _cell(box, rows.lines[-1] + 1)
    stray = part_of(rest, 1, len(rest.texts))
    stray.require([not text.strip() for text in stray.texts], "expected another frame")
    is_periodic = cell.any(axis=1)
    notes = [] if is_periodic.any() else ["no box: read as a molecule"]
    elements = elements_by_name(names, residues, positions, cell, notes)
    sites = plain_sites(positions, elements, cell, is_periodic)
    sites.notes = tuple(notes)
    if len(set(residues)) > 1:
        sites.labels = ResidueLabels([("", name, number) for number, name in residues], names)

    columns = {
        "atomtypes": np.array(names),
        "residuenames": np.array([name for _, name in residues]),
        "residuenumbers": np.array([int(n) if n.isdecimal() else 0 for n, _ in residues]),
    }
    has_velocities = rows.texts[0][_X:].count(".") > 3
    extras = ("velocities",) if has_velocities else ()
    stored = StoredStructure(sites, name=None, columns=columns, extras=extras)
    parsed = without_dummies(stored, rows.lines)
    stored.molecules, stored.residues = molecules_and_residues(stored.columns, len(stored.sites))
    return parsed


def _width_of(line: str) -> int:
    """Of a coordinate: the distance between two decimal points, as in GROMACS."""
    first = line.find(".", _X)
    return line.find(".", first + 1) - first


def _positions(rows: NumberRows) -> NDArray[np.float64]:
    width = _width_of(rows.texts[0])
    starts = range(_X, _X + 3 * width, max(width, 1))
    point = rows.texts[0].find(".", _X) - _X
    are_aligned = [
        0 <= point < width
        and len(text) >= starts.stop
        and text[_X + point : starts.stop : width] == "..."
        for text in rows.texts
    ]
    rows.require(are_aligned, "expected three coordinates in fixed columns, from column 21")
    numbers = [
        [to_float(text[start : start + width].strip(), line) for start in starts]
        for text, line in zip(rows.texts, rows.lines, strict=True)
    ]
    return _NANOMETRE * np.array(numbers)


def _cell(box: str, line: int) -> NDArray[np.float64]:
    words = box.split()
    if len(words) not in (3, 9):  # large numbers run together
        words = re.findall(r"-?\d+\.\d{1,5}|\S+", box)
    if len(words) not in (0, 3, 9) or not all(word[-1] in "0123456789." for word in words):
        raise ValueError(f"line {line}: expected the box, 3 or 9 numbers, not {box!r:.60}")
    numbers = to_floats(words, len(words), line) + [0.0] * (9 - len(words))
    return _NANOMETRE * np.array(numbers)[_BOX_ORDER].reshape(3, 3)


def _moved(line: str, position: NDArray[np.float64]) -> str:
    width = _width_of(line)
    decimals = _X + width - line.index(".", _X) - 1
    text = "".join(f"{value / _NANOMETRE:z{width}.{decimals}f}" for value in position.tolist())
    return line[:_X] + text + line[_X + 3 * width :]


_FILES = LineFiles(_frames, _moved)
GRO = Format(
    name="gro",
    ase_names=("gromacs",),
    suffixes=("gro",),
    looks_like=lambda head: bool(_FRAME.match(head)),
    split=_FILES.split,
    document=_FILES.document,
    write=write_with_ase,
    holds_one=True,
    rounding=0.009,
)
