"""What a Structure, Molecule or Atoms forbids its atoms to do."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.reading import is_atoms
from bumpcheck._core.sites import Sites

ON_SINGLE_ATOMS = ("FixAtoms", "FixCartesian", "FixScaled", "FixedPlane", "FixedLine")


def fixes_symmetry(structure: Any) -> bool:
    constraints = structure.constraints if is_atoms(structure) else ()
    return any(type(constraint).__name__ == "FixSymmetry" for constraint in constraints)


def joint_constraints(structure: Any) -> list[Any]:
    """ASE constraints that tie several atoms together, other than FixSymmetry."""
    known = (*ON_SINGLE_ATOMS, "FixSymmetry")
    constraints = structure.constraints if is_atoms(structure) else ()
    return [constraint for constraint in constraints if type(constraint).__name__ not in known]


def blocked_moves(structure: Any, sites: Sites) -> NDArray[np.float64] | None:
    """For each atom, the projector on the directions in which it may not move."""
    spans = (
        _constrained_spans(structure) if is_atoms(structure) else _selective_spans(structure, sites)
    )
    if not spans:
        return None
    return np.sum([np.eye(3) - np.linalg.pinv(span, rtol=1e-8) @ span for span in spans], axis=0)


def _constrained_spans(atoms: Any) -> list[NDArray[np.float64]]:
    """For each constraint and atom, what is left of a step along x, y and z."""
    spans = []
    for constraint in atoms.constraints:
        if type(constraint).__name__ in ON_SINGLE_ATOMS:
            stepped = atoms.positions + np.eye(3)[:, None, :]
            for positions in stepped:
                constraint.adjust_positions(atoms, positions)
            steps = (stepped - atoms.positions).transpose(1, 0, 2)
            spans.append(np.where(abs(steps) < 1e-9, 0, steps))
    return spans


def _selective_spans(structure: Any, sites: Sites) -> list[NDArray[np.float64]]:
    listed = structure.site_properties.get("selective_dynamics")
    if listed is None:
        return []
    flags = np.array([np.full(3, True if row is None else row, dtype=bool) for row in listed])
    # VASP's flags are for the cell's axes.
    return [flags[:, :, None] * (sites.cell if hasattr(structure, "lattice") else np.eye(3))]


def site_types(structure: Any) -> NDArray[np.intp] | None:
    """Numbers that tell apart the species, spins too, that symmetry may not exchange."""
    if is_atoms(structure):
        return None
    numbers: dict[Any, int] = {}
    return np.array([numbers.setdefault(site.species, len(numbers)) for site in structure])


def constraints_for(blocked: NDArray[np.float64], cell: NDArray[np.float64]) -> list[Any]:
    """ASE's constraints that close the same directions, where those are along axes."""
    from ase.constraints import FixAtoms, FixCartesian, FixScaled

    ranks = np.linalg.matrix_rank(blocked, tol=1e-6)
    constraints: list[Any] = [FixAtoms(np.flatnonzero(ranks == 3))] if 3 in ranks else []
    for atom in np.flatnonzero(ranks % 3).tolist():
        for kind, axes in (FixCartesian, np.eye(3)), (FixScaled, cell):
            is_fixed = np.linalg.norm(axes @ blocked[atom], axis=1) > 1e-6
            if is_fixed.sum() == ranks[atom]:
                constraints.append(kind([atom], is_fixed))
                break
    return constraints
