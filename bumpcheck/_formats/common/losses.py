"""What a structure loses when it is written in another format."""

import numpy as np

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, StoredStructure
from bumpcheck._formats.common.stale_results import results_among

_COLUMN_NAMES = {
    "initial_magmoms": "magnetic moments",
    "initial_charges": "charges",
    "momenta": "velocities",
    "mol-id": "molecule numbers",
    "bfactor": "displacement parameters",
    "atomtypes": "atom names",
    "residuenames": "residue names",
    "residuenumbers": "residue numbers",
}


def losses(change: Change, written: StoredStructure) -> list[str]:
    """In words, by comparing the structure with what was read back."""
    original, after = change.original, change.after
    lost = {
        "the symmetry": original.sites.has_symmetry and not written.sites.has_symmetry,
        "the labels": _has_labels(after) and _labels(after) - _labels(written.sites),
        "the oxidation states": _has_charges(after) and not _has_charges(written.sites),
        "the open axes": (written.sites.pbc & ~after.pbc).any(),
        "the periodic cell": (after.pbc & ~written.sites.pbc).any(),
        "the constraints": _held(original, change.kept) != _held(written, slice(None)),
    }
    names = [name for name, is_lost in lost.items() if is_lost]
    for name, values in change.columns.items():
        if name not in written.columns and np.count_nonzero(values):
            names.append(_COLUMN_NAMES.get(name, name))
    held = {*written.extras, *stale_results(change)}
    return names + [name for name in original.extras if name not in held]


def stale_results(change: Change) -> list[str]:
    """Those that no new file gets, since the atoms have moved."""
    original = change.original
    return [] if change.is_empty else results_among({**original.info(), **original.columns})


def _has_charges(sites: Sites) -> bool:
    return any(name.endswith(("+", "-")) for name in sites.species)


def _has_labels(sites: Sites) -> bool:
    return sites.labels is not None and not _labels(sites) <= set(sites.species)


def _labels(sites: Sites) -> set[str]:
    return {sites.label(atom) for atom in range(len(sites))}


def _held(original: StoredStructure, atoms: np.ndarray | slice) -> int:
    """The number of directions that are closed to those atoms."""
    if original.blocked is None:
        return 0
    return int(np.linalg.matrix_rank(original.blocked[atoms], tol=1e-6).sum())
