"""LATT and SYMM to a group of operators, and back."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.shelx.atoms import whole_number
from bumpcheck._formats.shelx.instructions import Instruction
from bumpcheck._kernels.symmetry.operators import close_group
from bumpcheck._symmetry.operators import format_operator, parse_operators

_MOST_LISTED = 2000
_CENTRINGS = {
    1: [],
    2: ["x+1/2,y+1/2,z+1/2"],
    3: ["x+2/3,y+1/3,z+1/3", "x+1/3,y+2/3,z+2/3"],
    4: ["x,y+1/2,z+1/2", "x+1/2,y,z+1/2", "x+1/2,y+1/2,z"],
    5: ["x,y+1/2,z+1/2"],
    6: ["x+1/2,y,z+1/2"],
    7: ["x+1/2,y+1/2,z"],
}


def read_operators(
    latts: list[Instruction], symms: list[Instruction], notes: list[str]
) -> NDArray[np.float64]:
    lattice = whole_number(latts[-1], 1) if latts else 1
    if abs(lattice) not in _CENTRINGS:
        raise ValueError(f"line {latts[-1].line}: LATT must be 1 to 7 or -1 to -7, not {lattice}")
    if not latts:
        notes.append("no LATT: assumed 1, which has a centre of inversion")
    if len(symms) > _MOST_LISTED:
        raise ValueError(f"{len(symms):,} SYMM instructions are more than {_MOST_LISTED:,}")
    implied = _implied_by(lattice)
    listed = [implied.reshape(-1, 12)]
    for symm in symms:
        try:
            listed.append(parse_operators([" ".join(symm.words[1:])]))
        except ValueError as error:
            raise ValueError(f"line {symm.line}: {error}") from None
    products = [_products(implied, each.reshape(3, 4)) for each in listed[1:]]
    try:
        operators, is_incomplete = close_group(np.vstack([listed[0], *products]))
    except OverflowError:
        raise ValueError("the operators of LATT and SYMM do not form a group") from None
    if is_incomplete:
        notes.append(f"LATT and SYMM are not a group: took the {len(operators)} that they imply")
    return operators


def symmetry_lines(operators: NDArray[np.float64]) -> list[str]:
    """SYMM leaves out what LATT implies."""
    keys = set(_keys(operators.reshape(-1, 12)))
    lattices = [sign * number for number in _CENTRINGS for sign in (1, -1)]
    fitting = [each for each in lattices if keys >= set(_keys(_implied_by(each).reshape(-1, 12)))]
    lattice = max(fitting, key=lambda each: len(_implied_by(each)))
    implied, lines = _implied_by(lattice), [f"LATT {lattice}"]
    covered = set(_keys(implied.reshape(-1, 12)))
    for operator in operators:
        coset = _keys(_products(implied, operator))
        if coset[0] not in covered:
            lines.append(f"SYMM {format_operator(operator).upper().replace(',', ', ')}")
            covered.update(coset)
    return lines


def _implied_by(lattice: int) -> NDArray[np.float64]:
    centrings = parse_operators(["x,y,z", *_CENTRINGS[abs(lattice)]]).reshape(-1, 3, 4)
    if lattice < 0:
        return centrings
    return np.vstack([centrings, centrings * [-1, -1, -1, 1]])


def _products(firsts: NDArray[np.float64], second: NDArray[np.float64]) -> NDArray[np.float64]:
    """As rows of 12."""
    products = firsts @ np.vstack([second, [0, 0, 0, 1]])
    products[:, :, 3] %= 1
    return products.reshape(-1, 12)


def _keys(rows: NDArray[np.float64]) -> list[tuple[int, ...]]:
    steps = np.rint(rows * 2400).astype(int)
    steps[:, 3::4] %= 2400
    return [tuple(row) for row in steps.tolist()]
