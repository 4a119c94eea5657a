"""Where the reflections of a slightly wrong cell fall, on an instrument that is slightly off."""

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.profile_fit.beam import two_theta_of
from bumpcheck._symmetry.families import rotations_of

_Array = NDArray[np.float64]


class Lines:
    """A `geometry` is the zero shift, and then the cell's strains."""

    def __init__(self, hkl: NDArray[np.int32], cell: _Array, group: gemmi.SpaceGroup) -> None:
        self.hkl, self._cell = hkl, cell
        self._strains = _allowed_strains(cell, group)
        vectors = hkl @ np.linalg.inv(cell).T
        self._squares = (vectors**2).sum(axis=1)
        self._slopes = np.einsum("ni,kij,nj->nk", vectors, self._strains, vectors)
        self.n_parameters = 1 + len(self._strains)

    def geometry(self, zero_shift: float, stretch: float) -> _Array:
        strains = -2 * stretch * np.trace(self._strains, axis1=1, axis2=2)
        return np.array([zero_shift, *strains])

    def spacings(self, geometry: _Array) -> _Array:
        return np.maximum(self._squares + self._slopes @ geometry[1:], 1e-9) ** -0.5

    def angles(self, geometry: _Array, wavelength: float) -> _Array:
        return two_theta_of(self.spacings(geometry), wavelength) + geometry[0]

    def cell(self, geometry: _Array) -> _Array:
        values, axes = np.linalg.eigh(np.eye(3) + np.tensordot(geometry[1:], self._strains, 1))
        return self._cell @ (axes / np.sqrt(values)) @ axes.T


def _allowed_strains(cell: _Array, group: gemmi.SpaceGroup) -> _Array:
    """An orthonormal basis of the strains of reciprocal space that keep the symmetry."""
    turns = cell.T @ rotations_of(group) @ np.linalg.inv(cell).T
    units = np.eye(9).reshape(9, 3, 3)
    symmetric = (units + units.transpose(0, 2, 1)) / 2
    averaged = np.einsum("rij,kjl,rml->kim", turns, symmetric, turns) / len(turns)
    _, sizes, basis = np.linalg.svd(averaged.reshape(9, 9))
    return basis[sizes > 0.5].reshape(-1, 3, 3)
