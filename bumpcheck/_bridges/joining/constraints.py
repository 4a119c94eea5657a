"""ASE's constraints, for atoms that now stand among others."""

import warnings
from copy import deepcopy
from typing import Any

import numpy as np

from bumpcheck._bridges.constraints import ON_SINGLE_ATOMS

_WITH_NUMBERS = {
    **dict.fromkeys((*ON_SINGLE_ATOMS, "FixSubsetCom"), "index"),
    "FixBondLengths": "pairs",
    "FixLinearTriatomic": "triples",
}


def carried_constraints(atoms: Any, first: int, copies: int, is_host: bool) -> list[Any]:
    """Those of a part whose first copy starts at the atom `first`."""
    carried = []
    for given in atoms.constraints:
        name = type(given).__name__
        if name in _WITH_NUMBERS:
            carried.append(_for_each_copy(given, len(atoms), first, copies))
        elif name == "FixCom" and is_host:
            from ase.constraints import FixSubsetCom

            carried.append(FixSubsetCom(list(range(len(atoms)))))
        elif name != "FixSymmetry" and is_host:
            carried.append(_counted_from_the_front(deepcopy(given), len(atoms)))
        else:
            warnings.warn(f"the constraint {name} cannot hold in the packed cell", stacklevel=5)
    return carried


def _for_each_copy(given: Any, size: int, first: int, copies: int) -> Any:
    field = _WITH_NUMBERS[type(given).__name__]
    own = np.asarray(getattr(given, field)) % size
    numbers = np.concatenate([own + first + size * copy for copy in range(copies)])
    if field == "triples":  # its masses and lengths are found again on first use
        return type(given)(numbers)
    constraint = deepcopy(given)
    setattr(constraint, field, numbers)
    if getattr(given, "bondlengths", None) is not None:
        constraint.bondlengths = np.tile(given.bondlengths, copies)
    return constraint


def _counted_from_the_front(constraint: Any, size: int) -> Any:
    for field in "index", "indices":
        if getattr(constraint, field, None) is not None:
            setattr(constraint, field, (np.asarray(getattr(constraint, field)) % size).tolist())
    return constraint
