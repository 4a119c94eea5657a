"""The cells that `ibrav` stands for, as the manual of pw.x (INPUT_PW, version 7) defines them."""

from collections.abc import Mapping
from math import sqrt

import numpy as np
from numpy.typing import NDArray

# Each vector in halves of the conventional axes a, b and c.
_PRIMITIVE = [[2, 0, 0], [0, 2, 0], [0, 0, 2]]
_BODY_CENTRED = [[1, 1, 1], [-1, 1, 1], [-1, -1, 1]]
_BASE_CENTRED = [[1, 1, 0], [-1, 1, 0], [0, 0, 2]]
_HALVES = {
    **dict.fromkeys([1, 4, 6, 8, 12, -12, 14], _PRIMITIVE),
    2: [[-1, 0, 1], [0, 1, 1], [-1, 1, 0]],
    3: _BODY_CENTRED,
    -3: [[-1, 1, 1], [1, -1, 1], [1, 1, -1]],
    7: [[1, -1, 1], [1, 1, 1], [-1, -1, 1]],
    9: _BASE_CENTRED,
    -9: [[1, -1, 0], [1, 1, 0], [0, 0, 2]],
    91: [[2, 0, 0], [0, 1, -1], [0, 1, 1]],
    10: [[1, 0, 1], [1, 1, 0], [0, 1, 1]],
    11: _BODY_CENTRED,
    13: [[1, 0, -1], [0, 2, 0], [1, 0, 1]],
    -13: _BASE_CENTRED,
}
_COSINES = {
    **{ibrav: {"cosab": 4} for ibrav in (5, -5, 12, 13)},
    **{ibrav: {"cosac": 5} for ibrav in (-12, -13)},
    14: {"cosbc": 4, "cosac": 5, "cosab": 6},
}


def cosine_places(ibrav: int) -> Mapping[str, int]:
    """The cosines that this lattice needs, and the place of each in celldm."""
    return _COSINES.get(ibrav, {})


def lattice_vectors(ibrav: float, celldm: Mapping[int, float]) -> NDArray[np.float64]:
    """As rows, in units of a."""
    if ibrav not in (*_HALVES, 5, -5):
        raise ValueError(f"ibrav = {ibrav:g} is not a lattice of pw.x")
    ibrav = int(ibrav)
    cosines = {name: celldm.get(place, 0.0) for name, place in cosine_places(ibrav).items()}
    if abs(ibrav) == 5:
        return _rhombohedral(cosines["cosab"], is_along_z=ibrav > 0)
    b = _ratio(ibrav, celldm, 2) if abs(ibrav) >= 8 else 1.0
    c = _ratio(ibrav, celldm, 3) if abs(ibrav) >= 4 else 1.0
    if ibrav == 4:
        cosines = {"cosab": -0.5}
    ab, ac, bc = (cosines.get(name, 0.0) for name in ("cosab", "cosac", "cosbc"))
    try:
        directions = np.linalg.cholesky([[1, ab, ac], [ab, 1, bc], [ac, bc, 1]])
    except np.linalg.LinAlgError:
        raise ValueError(f"no cell has the cosines given for ibrav = {ibrav}") from None
    return np.array(_HALVES[ibrav]) / 2 @ np.diag([1, b, c]) @ directions


def _ratio(ibrav: int, celldm: Mapping[int, float], place: int) -> float:
    if not 0 < celldm.get(place, 0) < 1e9:
        raise ValueError(f"ibrav = {ibrav} needs a positive celldm({place}) or {'ABC'[place - 1]}")
    return celldm[place]


def _rhombohedral(cosine: float, is_along_z: bool) -> NDArray[np.float64]:
    """The threefold axis is along z, or else along (1, 1, 1)."""
    if not -0.5 < cosine < 1:
        raise ValueError(f"no rhombohedral cell has the cosine {cosine:g}")
    x, y, z = sqrt((1 - cosine) / 2), sqrt((1 - cosine) / 6), sqrt((1 + 2 * cosine) / 3)
    if is_along_z:
        return np.array([[x, -y, z], [0, 2 * y, z], [-x, -y, z]])
    u, v = z - 2 * sqrt(2) * y, z + sqrt(2) * y
    return np.array([[u, v, v], [v, u, v], [v, v, u]]) / sqrt(3)
