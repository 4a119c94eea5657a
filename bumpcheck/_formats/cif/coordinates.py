"""The coordinates of a block's sites, in the several ways that they are written."""

import math
from typing import NamedTuple

from bumpcheck._formats.cif.block import DataBlock, list_items, to_numbers


class Coordinates(NamedTuple):
    """Every x, then every y, then every z."""

    written: list[str]
    numbers: list[float]  # NaN where unknown
    is_cartesian: bool


def read_coordinates(block: DataBlock, prefers_cartesian: bool) -> Coordinates:
    found = None
    for kind in ("Cartn", "fract") if prefers_cartesian else ("fract", "Cartn"):
        written = _from_columns(block, kind) or _from_vectors(block, kind)
        if written:
            numbers = to_numbers(written, f"_atom_site_{kind}_x, y or z")
            found = Coordinates(written, numbers, kind == "Cartn")
            if not all(map(math.isnan, numbers)):
                break
    if found is None:
        raise ValueError("no atom sites with coordinates")
    return found


def rows_with_dots_for_zero(coordinates: Coordinates, names: list[str | None]) -> list[int]:
    """ICSD writes 0 as a lone dot. Others write three dots for an atom that was not found."""
    written, numbers, is_cartesian = coordinates
    if is_cartesian or "." not in written:
        return []
    partly, wholly = [], []
    for row, name in enumerate(names):
        dots = written[row :: len(names)].count(".")
        known = sum(map(math.isfinite, numbers[row :: len(names)]))
        if dots == 3 and name and name.rstrip("0123456789.+-") != "H":
            wholly.append(row)
        elif dots and known and dots + known == 3:
            partly.append(row)
    if partly or _spares_zeros(coordinates):
        return sorted(partly + wholly)
    return []


def _spares_zeros(coordinates: Coordinates) -> bool:
    """Whether no 0 is written, and the rest are like .5, or are all on special positions."""
    known = [number for number in coordinates.numbers if math.isfinite(number)]
    is_terse = not any(value.lstrip("+-").startswith("0") for value in coordinates.written)
    is_special = all(abs(math.remainder(number, 1 / 24)) < 1e-3 for number in known)
    return 0 not in known and (is_terse or is_special)


def _from_columns(block: DataBlock, kind: str) -> list[str]:
    x, y, z = [block.raw(f"_atom_site.{kind}_{axis}") for axis in "xyz"]
    if not len(x) == len(y) == len(z):
        counts = f"{len(x)}, {len(y)} and {len(z)}"
        raise ValueError(f"_atom_site_{kind}_x, y and z have {counts} values")
    return x + y + z


def _from_vectors(block: DataBlock, kind: str) -> list[str]:
    """CIF2 can give each position as a list."""
    vectors = []
    for value in block.texts(f"_atom_site.{kind}_xyz"):
        vector = list_items(value) if value else ["?"] * 3
        if len(vector) != 3:
            raise ValueError(f"_atom_site_{kind}_xyz has {value!r:.40}, not three numbers")
        vectors.append(vector)
    return [vector[axis] for axis in range(3) for vector in vectors]
