"""Symmetry of a structure, from spglib, which fails in several ways."""

import warnings
from functools import cache
from typing import Any

import numpy as np
import spglib
from numpy.typing import NDArray

from bumpcheck._base.checks import positive_number
from bumpcheck._kernels.inputs import AtomArrays
from bumpcheck._kernels.pairs.lattice import reduce_cell
from bumpcheck._kernels.pairs.system import checked_extent


def find_symmetry(
    sites: AtomArrays, types: NDArray[np.intp], symprec: float, hall_number: int = 0
) -> Any:
    """spglib's dataset. Atoms of different `types` are never equivalent."""
    if not (sites.pbc.all() and len(types)):
        raise ValueError("a space group needs atoms in a cell that is periodic along all axes")
    checked_extent(sites.cell, "cell vector")  # spglib crashes on NaN
    checked_extent(sites.positions, "the position of atom")
    reduce_cell(sites.cell)
    cell: Any = sites.cell, sites.positions @ np.linalg.inv(sites.cell), types
    try:
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            found = spglib.get_symmetry_dataset(
                cell, positive_number(symprec, "symprec", 10), hall_number=hall_number
            )
    except spglib.SpglibError:
        found = None
    if found is None:
        raise ValueError(
            f"spglib finds no space group at symprec={symprec:g}; are two atoms at one place?"
        )
    return found


@cache
def reference_hall_number(number: int) -> int:
    """spglib's index of the first setting of a group, or of its second origin."""
    with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
        kinds: list[Any] = [spglib.get_spacegroup_type(hall) for hall in range(1, 531)]
    settings = [kind for kind in kinds if kind.number == number]
    return next((kind for kind in settings if kind.choice == "2"), settings[0]).hall_number
