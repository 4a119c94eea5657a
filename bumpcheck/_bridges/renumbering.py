"""ASE's constraints, for the atoms that are left when others are dropped."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.constraints import ON_SINGLE_ATOMS


def renumbered_constraints(atoms: Any, kept: NDArray[np.intp]) -> list[Any]:
    """What holds only dropped atoms goes with them. Any other loss is a ValueError."""
    is_kept = np.zeros(len(atoms), dtype=bool)
    is_kept[kept] = True
    if is_kept.sum() < len(kept):
        return [_repeated(constraint, kept) for constraint in atoms.constraints]
    renumbered = []
    for given in atoms.constraints:
        stays = [is_kept[group] for group in _tied_groups(given, len(atoms))]
        if any(group.any() and not group.all() for group in stays):
            raise _lost(given)
        whole_groups = np.array([group.all() for group in stays])
        if whole_groups.any():
            renumbered.append(_renumbered(given, atoms, kept, whole_groups))
    return renumbered


def _tied_groups(constraint: Any, n_atoms: int) -> Any:
    """The sets of atoms that must stay or go together."""
    name = type(constraint).__name__
    if name in (*ON_SINGLE_ATOMS, "FixSubsetCom"):
        return np.reshape(constraint.index, (-1, 1))
    if name == "FixCom":
        return np.arange(n_atoms)[:, None]
    if name == "FixBondLengths":
        return constraint.pairs
    if name == "FixLinearTriatomic":
        return constraint.triples
    if name == "FixSymmetry":
        return np.transpose(constraint.symm_map)
    if name in ("Hookean", "FixInternals"):
        return [np.ravel(constraint.get_indices())]
    if name in ("ExternalForce", "MirrorForce"):
        return [np.ravel(constraint.indices)]
    raise _lost(constraint)


def _renumbered(
    given: Any, atoms: Any, kept: NDArray[np.intp], whole_groups: NDArray[np.bool_]
) -> Any:
    name, constraint = type(given).__name__, deepcopy(given)
    new_index = np.full(len(atoms), -1)
    new_index[kept] = np.arange(len(kept))
    if name == "FixSymmetry":
        constraint.symm_map = [new_index[np.asarray(row)[kept]] for row in given.symm_map]
        if hasattr(constraint, "atoms"):  # from which ASE rebuilds a stored constraint
            constraint.atoms.set_constraint()
            constraint.atoms = constraint.atoms[kept]
    elif name == "FixLinearTriatomic":  # its masses and lengths are found again on first use
        constraint = type(given)(new_index[given.triples[whole_groups]])
    elif name in (*ON_SINGLE_ATOMS, "FixSubsetCom"):
        constraint.index = new_index[given.index[whole_groups]]
    elif name != "FixCom":
        constraint.index_shuffle(atoms, kept)
    if name == "FixBondLengths" and given.bondlengths is not None:  # ASE leaves these as they were
        constraint.bondlengths = np.asarray(given.bondlengths)[whole_groups]
    return constraint


def _repeated(given: Any, kept: NDArray[np.intp]) -> Any:
    """Each copy of an atom is held as the atom is."""
    if type(given).__name__ not in ON_SINGLE_ATOMS:
        raise ValueError(f"copies of the atoms cannot have the constraint {type(given).__name__}")
    constraint = deepcopy(given)
    constraint.index = np.flatnonzero(np.isin(kept, given.index))
    return constraint


def _lost(constraint: Any) -> ValueError:
    name = type(constraint).__name__
    return ValueError(f"merging or deleting atoms would lose the constraint {name}")
