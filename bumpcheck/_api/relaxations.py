"""Round a guarded relaxation: its wall for LAMMPS, and the bonds that it has changed."""

import os
from collections.abc import Sequence
from itertools import combinations_with_replacement
from typing import Any, NamedTuple

import numpy as np

from bumpcheck._api.potential import BumpPotential, PotentialOrFormula, is_formula, potential_core
from bumpcheck._base.checks import positive_number
from bumpcheck._base.faces import public
from bumpcheck._base.version import VERSION
from bumpcheck._bridges.composition import amounts_of
from bumpcheck._bridges.reading import AnyStructure, to_sites
from bumpcheck._connectivity.atoms import elements_of
from bumpcheck._connectivity.changes import BondChange, broken_bonds, formed_bonds
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.search import PairSearch
from bumpcheck._core.wall import SHARE
from bumpcheck._formats.lammps.wall_table import input_lines, table_lines
from bumpcheck._io.outputs import check_output_path, replacing


@public
class BondChanges(NamedTuple):
    """The bonds `broken` and `formed`, the most changed first. It is false if there are none."""

    broken: tuple[BondChange, ...]
    formed: tuple[BondChange, ...]

    def __bool__(self) -> bool:
        return bool(self.broken or self.formed)


@public
def bond_changes(before: AnyStructure, after: AnyStructure) -> BondChanges:
    """The bonds between non-metals that one structure has and the other has not.

    The two must list the same atoms in the same order. Their cells and wrapping may differ. A bond
    is broken if it has grown by a fifth, and is now too long for its elements.
    """
    first, second = to_sites(before), to_sites(after)
    if len(first) != len(second):
        raise ValueError(f"there are {len(first):,} atoms before, and {len(second):,} after")
    for atom in np.flatnonzero(elements_of(first) != elements_of(second))[:1]:
        raise ValueError(
            f"atom {atom} is {elements_of(first)[atom]} before and {elements_of(second)[atom]} "
            "after; the atoms must keep their order"
        )
    if not len(first):
        return BondChanges((), ())
    search = PairSearch(potential_core(None))
    broken = broken_bonds(Connectivity(first, search), second)
    return BondChanges(tuple(broken), tuple(formed_bonds(first, Connectivity(second, search))))


@public
def write_lammps_wall(
    path: str | os.PathLike[str],
    composition: Any,
    potential: PotentialOrFormula | None = "formula",
    *,
    share: float = SHARE,
    elements: Sequence[str] | None = None,
    force: bool = False,
) -> str:
    """Write the wall of `BumpGuard` as a LAMMPS pair table, and return the lines that use it.

    Args:
        path: The table's file.
        composition: A formula, or anything else that `BumpPotential.for_composition` takes.
        potential: The limits: "formula" for those of the composition, or None for the defaults.
        share: The share of a pair's limit at which the wall begins.
        elements: Those of the atom types 1, 2, ...; "X" marks a type that is no atom. By
            default, they follow the composition's order.
        force: Overwrite the file if it exists.
    """
    path, amounts = os.fsdecode(path), amounts_of(composition)
    share = positive_number(share, "share", 2)
    limits = potential_core(
        BumpPotential.for_composition(amounts) if is_formula(potential) else potential  # type: ignore[arg-type]
    )
    if limits.contacts:
        raise ValueError("a table has no bonds, so it cannot use contacts=True")
    types = list(amounts if elements is None else elements)
    if isinstance(elements, str) or set(types) - {"X"} != amounts.keys():
        raise ValueError(f"elements must list each of {', '.join(amounts)}, not {elements!r}")
    pairs = combinations_with_replacement(sorted(amounts), 2)
    onsets = {pair: share * limits.outer * limits.length(*pair) for pair in pairs}
    title = f"the wall of bumpcheck {VERSION}, from {share:g} of each limit"
    check_output_path(path, force)
    with replacing(path) as temporary, open(temporary, "w", encoding="ascii", newline="") as file:
        file.writelines(table_lines(onsets, title))
    return "\n".join(input_lines(types, path)) + "\n"
