"""The molecule or residue numbers that a structure carries."""

from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.reading import is_atoms

# ASE's and pymatgen's names for those of LAMMPS, then some that users choose.
NUMBER_COLUMNS = ("mol-id", "molecule-ID", "mol", "molecule", "mol_id", "molID")
SIDE = "interface_label"  # "film" or "substrate", in pymatgen's Interface


def columns_of(structure: Any) -> Mapping[str, Any]:
    return structure.arrays if is_atoms(structure) else structure.site_properties


def molecules_and_residues(
    columns: Mapping[str, Any], n_atoms: int
) -> tuple[NDArray[np.intp] | None, NDArray[np.intp] | None]:
    """Each is None if no column has it, or if it is one number, as in files that know of none."""
    if columns.keys().isdisjoint((*NUMBER_COLUMNS, "residuenumbers", SIDE)):
        return None, None

    def column(name: str) -> NDArray[Any]:
        try:
            values = np.asarray(columns.get(name, ())).ravel()
        except ValueError:  # a site property of several shapes
            values = np.empty(0)
        return values if len(values) == n_atoms else values[:0]

    numbered = [*map(column, NUMBER_COLUMNS), are_film(column(SIDE)).astype(np.intp)]
    usable = (n.astype(np.intp) for n in numbered if _are_several_numbers(n))
    return next(usable, None), _counted(column("residuenumbers"), column("residuenames"))


def are_film(sides: Iterable[Any]) -> NDArray[np.bool_]:
    return np.array(["film" in str(side) for side in sides], dtype=bool)


def _are_several_numbers(column: NDArray[Any]) -> bool:
    return column.dtype.kind in "iuf" and bool(np.isfinite(column).all()) and len(set(column)) > 1


def _counted(numbers: NDArray[Any], names: NDArray[Any]) -> NDArray[np.intp] | None:
    """Residues from 0 as they are listed, since each chain uses the same numbers again."""
    is_new = numbers[1:] != numbers[:-1]
    if len(names) == len(numbers):
        is_new |= names[1:] != names[:-1]
    return np.concatenate([[0], is_new.cumsum()]) if is_new.any() else None
