"""The moves that constraints, symmetry and shared sites leave open."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.constraints import JointConstraints
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import Freedom, Spans

_Matrices = NDArray[np.float64]

MARGIN = 1e-3  # Å beyond each limit, so that a file's rounding brings no bump back

# Å. Straining the cell by 1% costs as much as moving every atom by 1% of this.
_STRAIN_LENGTH = 3.0
_ON_SYMMETRY_ELEMENT = 0.02  # Å


class Symmetry(NamedTuple):
    operators: _Matrices  # (n, 3, 4), on fractional coordinates
    leaders: NDArray[np.intp]  # for each atom, the one that stands for its orbit


class Constraints(NamedTuple):
    blocked: _Matrices | None = None  # blocked[i] @ move is zero for atom i
    symmetry: Symmetry | None = None
    relax_cell: bool = False
    margin: float = MARGIN
    joint: JointConstraints | None = None
    may_jump: bool = True  # out of a jam; if not, the atoms only slide
    riding: Spans | None = None  # the bonds of the hydrogens, if they must be held

    def held_atoms(self, n_atoms: int) -> NDArray[np.bool_]:
        """For each atom: whether some direction is closed to it."""
        if self.blocked is None:
            return np.zeros(n_atoms, dtype=bool)
        return abs(self.blocked).sum(axis=(1, 2)) > 1e-6


def cartesian_rotations(cell: _Matrices, symmetry: Symmetry) -> _Matrices:
    return cell.T @ symmetry.operators[:, :, :3] @ np.linalg.inv(cell.T)


def freedom_of(sites: Sites, constraints: Constraints, shared: NDArray[np.intp]) -> Freedom:
    """The atoms in a row of `shared` move together."""
    blocked, symmetry, relax_cell = (
        constraints.blocked,
        constraints.symmetry,
        constraints.relax_cell,
    )
    n = len(sites)
    if blocked is None and symmetry is None and not len(shared):
        return Freedom(None, np.arange(n), strain_modes(sites, np.eye(3)[None], relax_cell))
    group, turns = np.arange(n), np.tile(np.eye(3), (n, 1, 1))
    rotations = np.eye(3)[None]
    if symmetry is not None:
        rotations = cartesian_rotations(sites.cell, symmetry)
        group = symmetry.leaders.copy()
        turns, off_element = _orbits(sites, symmetry, rotations)
        blocked = off_element if blocked is None else blocked + off_element
    orbit = group.copy()
    for i, j in shared[orbit[shared].min(axis=1).argsort()]:
        low, high = (i, j) if orbit[i] < orbit[j] else (j, i)
        if orbit[i] != orbit[j]:
            group[high], turns[high] = group[low], turns[low]

    mobility = turns / np.sqrt(np.bincount(group)[group])[:, None, None]
    if blocked is not None:
        against = np.zeros((n, 3, 3))
        np.add.at(against, group, turns.transpose(0, 2, 1) @ blocked @ turns)
        values, directions = np.linalg.eigh(against)
        mobility = mobility @ (directions * (values < 1e-4)[:, None, :])[group]
    return Freedom(mobility, group, strain_modes(sites, rotations, relax_cell))


def _orbits(sites: Sites, symmetry: Symmetry, rotations: _Matrices) -> tuple[_Matrices, _Matrices]:
    """For each atom, the rotation that its leader's move undergoes, and what it may not do."""
    from scipy.spatial import KDTree

    fractions = sites.positions @ np.linalg.inv(sites.cell)
    turns, blocked = np.empty((len(sites), 3, 3)), np.zeros((len(sites), 3, 3))
    order = symmetry.leaders.argsort(kind="stable")
    leaders, starts = np.unique(symmetry.leaders[order], return_index=True)
    for leader, members in zip(leaders, np.split(order, starts[1:]), strict=True):
        images = symmetry.operators @ np.append(fractions[leader], 1)
        # Twice, because a tiny negative number modulo 1 is 1.
        nearest = KDTree(images % 1 % 1, boxsize=1).query(fractions[members] % 1 % 1)[1]
        turns[members] = rotations[nearest]
        apart = images - fractions[leader]
        stays = np.linalg.norm((apart - apart.round()) @ sites.cell, axis=1) < _ON_SYMMETRY_ELEMENT
        off = np.eye(3) - rotations[stays].mean(axis=0)
        turns[leader], blocked[leader] = np.eye(3), off.T @ off
    return turns, blocked


def strain_modes(sites: Sites, rotations: _Matrices, relax_cell: bool) -> _Matrices:
    """An orthogonal basis of the strains that keep the symmetry and the open axes."""
    if not relax_cell:
        return np.empty((0, 3, 3))
    periodic = np.linalg.pinv(sites.cell[sites.pbc]) @ sites.cell[sites.pbc]
    strains = np.eye(9).reshape(9, 3, 3)
    strains = periodic @ (strains + strains.transpose(0, 2, 1)) @ periodic / 2
    distinct = rotations[np.unique(rotations.round(6) + 0.0, axis=0, return_index=True)[1]]
    averaged = np.einsum("rab,sbc,rdc->sad", distinct, strains, distinct) / len(distinct)
    _, sizes, basis = np.linalg.svd(averaged.reshape(9, 9))
    return basis[sizes > 0.5].reshape(-1, 3, 3) / (_STRAIN_LENGTH * np.sqrt(len(sites)))
