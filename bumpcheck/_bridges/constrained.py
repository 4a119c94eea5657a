"""A Structure, Molecule or Atoms as sites, with all that restrains them."""

from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges import constraints
from bumpcheck._bridges.copies import with_atoms
from bumpcheck._bridges.molecules import columns_of, molecules_and_residues
from bumpcheck._bridges.reading import to_sites
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.sites import Sites


def constrained_sites(structure: Any, with_types: bool = True) -> ConstrainedSites:
    """The types of pymatgen's sites are slow to find, and matter only to symmetry."""
    sites = to_sites(structure)
    molecules, residues = molecules_and_residues(columns_of(structure), len(sites))
    return ConstrainedSites(
        sites,
        constraints.blocked_moves(structure, sites),
        molecules,
        residues,
        constraints.site_types(structure) if with_types else None,
        constraints.fixes_symmetry(structure),
        _AseConstraints(structure) if constraints.joint_constraints(structure) else None,
    )


class _AseConstraints:
    def __init__(self, atoms: Any) -> None:
        self._given, self._moving = atoms, None

    def select(self, atoms: NDArray[np.intp]) -> Self:
        return type(self)(with_atoms(self._given, atoms))

    def applied_to(self, moved: Sites) -> Sites:
        """ASE corrects each move from where the last one ended."""
        atoms = self._moving
        if atoms is None:
            atoms = self._moving = self._given.copy()
            atoms.set_positions(atoms.positions)  # some measure what they keep when first used
        atoms.set_cell(moved.cell, scale_atoms=True, apply_constraint=False)
        atoms.set_positions(moved.positions)
        return moved.moved_to(atoms.get_positions(), moved.cell)
