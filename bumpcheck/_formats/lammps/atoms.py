"""What data files and dumps share: rows of atoms with ids, types, molecules and charges."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.atom_rows import DUMMIES, DUMMIES_STAY, note_on_dummies
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.number_rows import NumberRows
from bumpcheck._io.streams import NO_ATOM


def _order_by_id(rows: NumberRows, columns: Sequence[str]) -> NDArray[np.intp]:
    """The row of each atom. Ids that are all 0 mean that there are none."""
    if "id" not in columns:
        return np.arange(len(rows.texts))
    ids = rows.integers([columns.index("id")])[:, 0]
    order = np.argsort(ids, kind="stable")
    is_new = np.ones(len(ids), dtype=bool)
    is_new[order[1:]] = np.diff(ids[order]) > 0
    rows.require(is_new | ~ids.any(), "an earlier atom has this id")
    return order


def rows_of_atoms(
    rows: NumberRows, columns: Sequence[str], elements: Sequence[str]
) -> tuple[NDArray[np.intp], tuple[str, ...]]:
    """The row of each atom, by id, and a note if some rows are no atoms."""
    order = _order_by_id(rows, columns)
    real = order[np.array([element != NO_ATOM for element in elements])[order]]
    return real, (note_on_dummies(len(order) - len(real)),) if len(real) < len(order) else ()


def note_on_rows_left(rows: NumberRows, change: Change) -> list[str]:
    has_dummies = len(rows.texts) > len(change.original.sites)
    return [DUMMIES_STAY] if has_dummies else []


def original_of(
    name: str,
    sites: Sites,
    rows: NumberRows,
    order: NDArray[np.intp],
    columns: Sequence[str],
    types: Sequence[str],
) -> StoredStructure:
    """`order` has the row of each atom, and `types` one for each row."""
    original = StoredStructure(sites, name=name)
    values: dict[str, NDArray[Any]] = {}
    if "q" in columns:
        values["initial_charges"] = rows.floats([columns.index("q")])[order, 0]
    if "mol" in columns:
        numbers = values["mol-id"] = rows.integers([columns.index("mol")])[order, 0]
        if len(np.unique(numbers)) > 1:  # files that know of no molecules give all atoms one
            original.molecules = numbers - 1
    original.columns = values
    names, numbered = np.unique([each[:100] for each in types], return_inverse=True)
    if len(names) > len(sites.species):
        original.types = numbered[order]
        original.extras = ("the atom types",)
    if len(order) < len(rows.texts):
        original.extras += (DUMMIES,)
    return original


def carried_columns(change: Change) -> dict[str, list[str]]:
    """The molecule ids and the charges of a structure from another format, as words."""
    original, columns = change.original, {}
    molecules = original.columns.get("mol-id")
    if molecules is None and original.molecules is not None:
        molecules = np.maximum(original.molecules + 1, 0)
    if molecules is not None:
        columns["mol"] = [str(int(number)) for number in molecules[change.kept]]
    if "initial_charges" in original.columns:
        charges = original.columns["initial_charges"][change.kept]
        columns["q"] = [f"{charge:.10g}" for charge in charges]
    return columns
