"""An mmCIF's non-crystallographic symmetry, which can stand for atoms that are not listed."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.cif.block import DataBlock, to_numbers

_PREFIX = "_struct_ncs_oper."
_ENTRIES = [
    name
    for i in "123"
    for name in (f"matrix[{i}][1]", f"matrix[{i}][2]", f"matrix[{i}][3]", f"vector[{i}]")
]


def ncs_operators(block: DataBlock, notes: list[str]) -> NDArray[np.float64] | None:
    """(n, 3, 4), on Cartesian coordinates: the identity, then those marked "generate"."""
    count = len(block.raw(_PREFIX + _ENTRIES[0]))
    if not count:
        return None
    codes = [code.lower() for code in block.texts(_PREFIX + "code")] or [""] * count
    if set(codes) - {"given", "generate"}:
        notes.append("ignored NCS operators that are marked neither 'given' nor 'generate'")
    if "generate" not in codes:
        return None
    columns = [to_numbers(block.raw(_PREFIX + name), _PREFIX + name) for name in _ENTRIES]
    if any(len(column) != len(codes) for column in columns):
        raise ValueError("an NCS operator in _struct_ncs_oper lacks part of its matrix or vector")
    operators = [np.eye(3, 4)]
    for operator, code in zip(np.transpose(columns).reshape(-1, 3, 4), codes, strict=True):
        if code != "generate" or abs(operator - operators[0]).max() < 1e-4:
            continue
        rotation = operator[:, :3]
        if not abs(operator).max() < 1e6 or abs(rotation @ rotation.T - np.eye(3)).max() > 0.05:
            raise ValueError("an NCS operator in _struct_ncs_oper is not a rotation and a shift")
        operators.append(operator)
    return np.array(operators) if len(operators) > 1 else None
