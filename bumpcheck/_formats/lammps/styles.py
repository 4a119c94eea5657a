"""The columns of a data file's Atoms section, as LAMMPS's `AtomVec` classes read them.

Its manual has given other columns for `template` and `dielectric`.
"""

from collections.abc import Collection

import numpy as np

from bumpcheck._formats.common.number_rows import NumberRows

STYLES = {
    "angle": "id mol type x y z",
    "atomic": "id type x y z",
    "body": "id type flag mass x y z",
    "bond": "id mol type x y z",
    "bpm/sphere": "id mol type diameter density x y z",
    "charge": "id type q x y z",
    "dielectric": "id mol type q x y z mux muy muz area ed em epsilon curvature",
    "dipole": "id type q x y z mux muy muz",
    "dpd": "id type theta x y z",
    "edpd": "id type temperature cv x y z",
    "electron": "id type q spin radius x y z",
    "ellipsoid": "id type flag density x y z",
    "full": "id mol type q x y z",
    "hybrid": "id type x y z",
    "line": "id mol type flag density x y z",
    "mdpd": "id type rho x y z",
    "molecular": "id mol type x y z",
    "peri": "id type volume density x y z",
    "rheo": "id type status rho x y z",
    "smd": "id type mol volume mass radius contact x0 y0 z0 x y z",
    "sph": "id type rho energy cv x y z",
    "sphere": "id type diameter density x y z",
    "spin": "id type x y z spx spy spz sp",
    "template": "id mol template member type x y z",
    "tri": "id mol type flag density x y z",
    "wavepacket": "id type q spin radius tag real imaginary x y z",
}
_OLD_SPIN = "id type sp x y z spx spy spz"
_GUESSED = ("atomic", "charge", "molecular", "full")
_IMAGES = ["ix", "iy", "iz"]


def columns_of(
    rows: NumberRows, comment: str, types: Collection[str], has_bonds: bool
) -> tuple[list[str], tuple[str, ...]]:
    """Their names, with a note if the style was not named. `types` are those that may occur."""
    widths = np.array([len(text.split()) for text in rows.texts])
    width = int(widths[0])
    rows.require(widths == width, f"expected {width} columns, as the first atom has")
    style = next(iter(comment.lower().split()), "").rstrip(":,").removesuffix("/kk")
    if style in STYLES:
        columns = _columns(style, width)
        if not columns:
            raise ValueError(f"line {rows.lines[0]}: the style {style} has no {width} columns")
        if style == "spin" and _has_moments_first(rows):
            old = _OLD_SPIN.split()
            return old + columns[len(old) :], ("read as the old style spin, with the moment first",)
        return columns, ()
    fitting = [style for style in _GUESSED if _fits(rows, _columns(style, width), types)]
    if fitting == ["charge", "molecular"] and has_bonds:
        fitting = ["molecular"]
    if len(fitting) != 1:
        raise ValueError(
            f"line {rows.lines[0]}: the columns do not tell the atom style; name it with "
            f"--atom-style, or in the heading, as in 'Atoms # {(fitting or ['full'])[0]}'"
        )
    return _columns(fitting[0], width), (f"the atom style was taken to be {fitting[0]}",)


def _columns(style: str, width: int) -> list[str]:
    """None if the style cannot have that width."""
    columns = STYLES[style].split()
    if style == "hybrid" and width >= len(columns):  # only the input script knows the others
        return columns + ["further columns"] * (width - len(columns))
    if width == len(columns) + 3:
        return columns + _IMAGES
    return columns if width == len(columns) else []


def _has_moments_first(rows: NumberRows) -> bool:
    """Whether the third column has one size for each type, and what follows z is no direction."""
    types, thirds = rows.words(1), rows.floats([2])[:, 0]
    is_by_type = len(set(zip(types, thirds.tolist(), strict=True))) == len(set(types)) < len(types)
    lengths = np.linalg.norm(rows.floats(range(5, 8)), axis=1)
    return is_by_type and thirds.min() > 0 and not np.allclose(lengths, 1, atol=0.01)


def _fits(rows: NumberRows, columns: list[str], types: Collection[str]) -> bool:
    if not columns or not all(word in types for word in rows.words(columns.index("type"))):
        return False
    whole = [place for place, name in enumerate(columns) if name in ("mol", *_IMAGES)]
    return all(word.lstrip("+-").isdecimal() for place in whole for word in rows.words(place))
