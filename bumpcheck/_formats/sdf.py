"""MDL's molfiles, V2000 and V3000, and the SD files that hold many."""

import re
from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.ase_atoms import write_with_ase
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
from bumpcheck._formats.common.stale_results import is_result
from bumpcheck._formats.common.tokens import DUMMY, to_float, with_words
from bumpcheck._formats.common.unit_cell import plain_sites

_END, _V3000 = "$$$$", "M  V30 "
_HEADER_LINES = 3
_COUNTS_LINE = re.compile(r"[ \d]{6}[ \d]*V[23]000\s*$")
_COUNTS = re.compile(r"(?:.*\n){3}[ \d]{6}.*V[23]000")
_NUMERIC_FIELD = re.compile(r"(?m)^>[^<\n]*<([^>\n]*)>.*\n(?:[ \t]*[-+.\d].*\n)+[ \t]*\n")
_NO_ATOM = re.compile(r"R[#\d]*|[*AQLXM]|[AQXM]H|LP|Lp|Du|Pol|(NOT)?\[.*")  # queries and markers
_SHORTEST_REAL_BOND = 1.05  # Å, without hydrogen; drawings often have 1 or 0.825
_CHARGES = {1: 3, 2: 2, 3: 1, 5: -1, 6: -2, 7: -3}  # by their codes in a V2000 atom's line
_RADICAL_CODE, _DOUBLET = 4, 2
_MULTIPLICITIES = range(4)  # of an atom; 0 is none
_INTEGER = re.compile(r"[+-]?[0-9]{1,4}")


def _records(lines: LineReader) -> Iterator[Found]:
    for first in lines:
        lines.put_back(first)
        yield from filter(None, [lines.record(_lines_of_record(lines), _parse, title_at=0)])


def _lines_of_record(lines: LineReader) -> Iterator[str]:
    """Through its end mark. If that was cut off, up to the header of the next."""
    ahead: list[str] = []
    for number, line in enumerate(lines):
        if number > 2 * _HEADER_LINES and _COUNTS_LINE.match(line):
            lines.put_back(*ahead, line)
            return
        ahead.append(line)
        if line.lstrip().startswith(_END):
            break
        if len(ahead) > _HEADER_LINES:
            yield ahead.pop(0)
    yield from ahead


def _parse(record: NumberRows) -> Parsed:
    if len(record.texts) < 5:
        raise ValueError(f"line {record.lines[-1]}: the record ends before its atoms")
    is_v3000 = "V3000" in record.texts[3]
    rows, positions, symbols, bonds = _table_3000(record) if is_v3000 else _table_2000(record)
    if not symbols:
        raise ValueError("no atoms in the structure")
    elements = [_element_of(symbol) for symbol in symbols]
    rows.require([element is not None for element in elements], "the symbol is no element")
    sites = plain_sites(positions, [each or DUMMY for each in elements], np.zeros((3, 3)), False)
    if _is_drawing(record.texts[1], positions, bonds, symbols):
        raise ValueError(
            "this is a 2D drawing, whose distances mean nothing; make 3D coordinates first, "
            "as with `obabel --gen3d`"
        )
    if is_v3000:
        charges, radicals = _values_3000(rows, "CHG"), _values_3000(rows, "RAD")
    else:
        charges, radicals = _charges_and_radicals_2000(record, rows)
    rows.require(np.isin(radicals, _MULTIPLICITIES), "the atom's radical must be 0, 1, 2 or 3")
    is_atom = np.array(elements) != DUMMY
    extras: tuple[str, ...] = ("the bonds", "the data fields")
    extras += _set_charge_and_spin(sites, charges[is_atom], radicals[is_atom])
    return without_dummies(StoredStructure(sites, name=None, extras=extras), rows.lines)


_Table = tuple[NumberRows, NDArray[np.float64], list[str], list[list[int]]]


def _table_2000(record: NumberRows) -> _Table:
    counts, line = record.texts[3], record.lines[3]
    n_atoms, n_bonds = count_in(counts[:3], line, "atoms"), count_in(counts[3:6], line, "bonds")
    rows, bond_rows = part_of(record, 4, n_atoms), part_of(record, 4 + n_atoms, n_bonds)
    if len(rows.texts) < n_atoms:
        raise ValueError(f"line {line}: the record ends before its {n_atoms} atoms do")
    positions = [
        [to_float(text[start : start + 10].strip(), number) for start in (0, 10, 20)]
        for text, number in zip(rows.texts, rows.lines, strict=True)
    ]
    following = part_of(record, 4 + n_atoms, 1)
    is_atom = [text[5:26:10] == "..." for text in following.texts]
    following.require(np.logical_not(is_atom), f"the record counts {n_atoms} atoms, but has more")
    bonds = [
        [count_in(text[start : start + 3], number, "an atom") - 1 for start in (0, 3)]
        for text, number in zip(bond_rows.texts, bond_rows.lines, strict=True)
    ]
    bond_rows.require([0 <= min(ends) <= max(ends) < n_atoms for ends in bonds], "no such atom")
    return rows, np.array(positions), [text[30:34].strip() for text in rows.texts], bonds


def _table_3000(record: NumberRows) -> _Table:
    """A line that ends in a hyphen goes on in the next. The bonds are not needed."""
    texts: list[str] = []
    numbers: list[int] = []
    goes_on = False
    for text, number in zip(record.texts[4:], record.lines[4:], strict=True):
        content = text.removeprefix(_V3000).rstrip()
        if goes_on:
            texts[-1] = texts[-1][:-1] + content
        else:
            texts.append(content)
            numbers.append(number)
        goes_on = text.startswith(_V3000) and content.endswith("-")
    if "BEGIN ATOM" not in texts:
        return NumberRows([], []), np.empty((0, 3)), [], []
    start = texts.index("BEGIN ATOM") + 1
    if "END ATOM" not in texts[start:]:
        raise ValueError(f"line {numbers[-1]}: the record ends before its atoms do")
    rows = part_of(NumberRows(texts, numbers), start, texts.index("END ATOM", start) - start)
    return rows, rows.floats(range(2, 5)), rows.words(1), []


def _charges_and_radicals_2000(
    record: NumberRows, atoms: NumberRows
) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
    """For each atom. A line M  CHG or M  RAD overrides all that the atoms' own lines say."""
    n_atoms = len(atoms.texts)
    listed = {"CHG": np.zeros(n_atoms, dtype=np.intp), "RAD": np.zeros(n_atoms, dtype=np.intp)}
    is_listed = False
    for text, line in zip(record.texts[4 + n_atoms :], record.lines[4 + n_atoms :], strict=True):
        if text.startswith(">") or text.split() == ["M", "END"]:
            break
        mark, key, *words = [*text.split(), "", ""]
        if mark == "M" and key in listed:
            is_listed = True
            for atom, value in _atoms_and_values(words[:-2], n_atoms, line):
                listed[key][atom - 1] = value
    if is_listed:
        return listed["CHG"], listed["RAD"]
    codes = [
        _integer(text[36:39].strip() or "0", line)
        for text, line in zip(atoms.texts, atoms.lines, strict=True)
    ]
    atoms.require([0 <= code <= max(_CHARGES) for code in codes], "no such code for a charge")
    charges = np.array([_CHARGES.get(code, 0) for code in codes])
    return charges, np.where(np.equal(codes, _RADICAL_CODE), _DOUBLET, 0)


def _atoms_and_values(words: list[str], n_atoms: int, line: int) -> list[tuple[int, int]]:
    """The first word counts the pairs, but some programs do not keep it true."""
    numbers = [_integer(word, line) for word in words[1:]]
    if len(numbers) % 2 or not all(1 <= atom <= n_atoms for atom in numbers[::2]):
        raise ValueError(f"line {line}: expected pairs of an atom, 1 to {n_atoms}, and a value")
    return list(zip(numbers[::2], numbers[1::2], strict=True))


def _values_3000(atoms: NumberRows, key: str) -> NDArray[np.intp]:
    """For each atom, the number after `key=`, or else 0."""
    values = []
    for text, line in zip(atoms.texts, atoms.lines, strict=True):
        given = text.upper().partition(f" {key}=")[2].split()
        values.append(_integer(given[0], line) if given else 0)
    return np.array(values)


def _integer(word: str, line: int) -> int:
    if not _INTEGER.fullmatch(word):
        raise ValueError(f"line {line}: expected a whole number, not {word!r:.40}")
    return int(word)


def _set_charge_and_spin(
    sites: Sites, charges: NDArray[np.intp], radicals: NDArray[np.intp]
) -> tuple[str, ...]:
    """Returns, in words, what another format would lose of them."""
    extras = []
    if charges.any():
        sites.charge = int(charges.sum())
        extras.append(f"the charge of {sites.charge:+}" if sites.charge else "the formal charges")
    if radicals.any():
        unpaired = radicals[radicals > 1] - 1
        sites.spin_multiplicity = 1 + int(unpaired.sum())
        extras.append(f"the spin multiplicity of {sites.spin_multiplicity}")
        if len(unpaired) > 1:
            sites.notes += (f"the spins of the {len(unpaired)} radicals were taken as parallel",)
    return tuple(extras)


def _element_of(symbol: str) -> str | None:
    if _NO_ATOM.fullmatch(symbol):
        return DUMMY
    symbol = symbol.capitalize()
    return symbol if symbol in ELEMENTS else ISOTOPES.get(symbol)


def _is_drawing(
    header: str, positions: NDArray[np.float64], bonds: list[list[int]], symbols: list[str]
) -> bool:
    """The header need not say so. Then its bonds may show that a flat molecule is not real."""
    if len(positions) == 1 or positions[:, 2].any():
        return False
    if header[20:22].upper() in ("2D", "0D") or header.rstrip().endswith("2D"):
        return True
    if not positions.any():
        return True
    if "3D" in header or not bonds:
        return False
    heavy = [(i, j) for i, j in bonds if "H" not in (symbols[i], symbols[j])]
    lengths = [np.linalg.norm(positions[i] - positions[j]) for i, j in heavy]
    has_flat_carbon = any(
        count > 3 and symbol == "C"
        for count, symbol in zip(np.bincount(np.ravel(bonds)), symbols, strict=False)
    )
    return has_flat_carbon or bool(heavy and np.median(lengths) < _SHORTEST_REAL_BOND)


def _moved(line: str, position: NDArray[np.float64]) -> str:
    if line.startswith(_V3000):
        return with_words(line, 4, [f"{value:z.4f}" for value in position.tolist()])
    return "".join(f"{value:z10.4f}" for value in position.tolist()) + line[30:]


def _without_results(text: str) -> tuple[str, list[str]]:
    names = [name for name in _NUMERIC_FIELD.findall(text) if is_result(name)]
    return _NUMERIC_FIELD.sub(lambda field: "" if field[1] in names else field[0], text), names


_FILES = LineFiles(_records, _moved, _without_results)
SDF = Format(
    name="sdf",
    ase_names=("mol",),
    suffixes=("sdf", "sd"),
    common_suffixes=("mol",),
    looks_like=lambda head: bool(_COUNTS.match(head)),
    split=_FILES.split,
    document=_FILES.document,
    write=write_with_ase,
    holds_few=False,
    rounding=0.0001,
)
