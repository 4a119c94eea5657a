"""The directions in which an atom's other bonds want its hydrogens. All are unit vectors."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import USUAL_BONDS, most_bonds

_Vectors = NDArray[np.float64]

_NARROW = np.cos(np.radians(92))  # no angle at an H is narrower; PH3 has 93°
_WIDE = np.cos(np.radians(135))  # nor is any wider in a water
_UNBALANCED = 0.45  # the length of the summed bonds of a carbon; one too many or few makes it 1
_TETRAHEDRAL, _WATER = np.radians([109.5, 104.5])
_TURNS = np.radians(np.arange(0, 360, 10))


def strain(element: str, heavy: _Vectors, hydrogens: _Vectors) -> float:
    """Under 1 if these could be all the bonds of a sound atom."""
    bonds = np.vstack([heavy, hydrogens])
    most = USUAL_BONDS["O"] if element == "O" and len(heavy) else most_bonds(element)
    if len(hydrogens) and len(bonds) > most:
        return np.inf
    cosines = (hydrogens @ bonds.T)[~np.eye(len(hydrogens), len(bonds), len(heavy), dtype=bool)]
    narrowness = 1 + 3 * (cosines.max(initial=-1) - _NARROW)
    if element == "O" and len(hydrogens) == 2 and cosines.min() < _WIDE:
        return np.inf
    is_closed = element == "C" or (element == "N" and len(bonds) == 4)
    return max(narrowness, is_closed * float(np.linalg.norm(bonds.sum(axis=0))) / _UNBALANCED, 0)


def completions(element: str, fixed: _Vectors, count: int, start: _Vectors) -> list[_Vectors]:
    """The sets of `count` directions that complete these bonds. A rotor's begin near `start`."""
    total = len(fixed) + count
    if not len(fixed):
        return [np.vstack([start, each]) for each in _after_first(element, start, count)]
    back = -unit(fixed.sum(axis=0), start)
    if len(fixed) > 1 and count == 1:
        is_pyramid = element != "C" and total == 3
        return [back[None], *(_two(fixed, back)[:, None] if is_pyramid else ())]
    if len(fixed) == 2 and count == 2:
        return [_two(fixed, back)]
    if len(fixed) > 1 or count > 3:
        return []
    if element == "C" and count == 1:
        return [back[None]]
    is_flat = count == 2 and element in ("C", "N")
    angle = np.radians(120) if is_flat else _WATER if element == "O" else _TETRAHEDRAL
    spacing = 2 * np.pi / (2 if is_flat else 3) * np.arange(count)
    return [cone(fixed[0], angle, turn + spacing, start) for turn in _TURNS]


def unit(vector: _Vectors, otherwise: _Vectors) -> _Vectors:
    length = np.linalg.norm(vector)
    return vector / length if length > 1e-3 else otherwise


def _after_first(element: str, first: _Vectors, count: int) -> list[_Vectors]:
    return completions(element, first[None], count - 1, first) if count > 1 else []


def _two(fixed: _Vectors, back: _Vectors) -> _Vectors:
    """On both sides of the plane of two bonds."""
    normal = unit(np.cross(fixed[0], fixed[1]), back)
    return np.cos(_TETRAHEDRAL / 2) * back + np.sin(_TETRAHEDRAL / 2) * np.outer([1, -1], normal)


def cone(axis: _Vectors, angle: float, turns: _Vectors, start: _Vectors) -> _Vectors:
    """The directions at this angle to the axis, and at these turns from `start` round it."""
    if abs(start @ axis) > 0.9999 * np.linalg.norm(start) - 1e-3:
        start = np.linalg.svd(axis[None])[2][1]
    first = unit(start - (start @ axis) * axis, start)
    sideways = np.outer(np.cos(turns), first) + np.outer(np.sin(turns), np.cross(axis, first))
    return np.cos(angle) * axis + np.sin(angle) * sideways
