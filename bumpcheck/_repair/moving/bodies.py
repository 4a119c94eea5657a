"""Molecules and free atoms as rigid bodies, with the moves that are left open to each."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.molecules import FREE, Molecules
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import BodyLayout
from bumpcheck._repair.moving.freedom import (
    Constraints,
    Symmetry,
    cartesian_rotations,
    strain_modes,
)

_Matrices = NDArray[np.float64]

_SLIGHT = 1e-4  # what is smaller counts as none, in a projector or in Å²


def layout_of(
    sites: Sites, molecules: Molecules, constraints: Constraints, mates: NDArray[np.intp]
) -> BodyLayout:
    """The molecules must be whole. `mates` gives the first atom on each atom's shared site."""
    firsts = np.where(molecules.numbers == FREE, mates, molecules.numbers)
    firsts, bodies = np.unique(firsts, return_inverse=True)
    blocked, symmetry = constraints.blocked, constraints.symmetry
    is_held = constraints.held_atoms(len(sites))

    # A body turns about its held atoms, so that they can stay where they are.
    is_pivot = is_held | ~np.isin(bodies, bodies[is_held]) | (symmetry is not None)
    weights = is_pivot / np.bincount(bodies, is_pivot)[bodies]
    arms = sites.positions - _sums(bodies, sites.positions * weights[:, None])[bodies]
    arms[molecules.is_endless] = 0  # such a body cannot turn, and stretches with the cell

    no_shift, no_turn = np.zeros((2, len(firsts), 3, 3))
    if blocked is not None:
        no_shift = _sums(bodies, blocked)
        no_turn = _blocked_turns(no_shift, _sums(bodies, _inertias(arms * is_held[:, None])))
    frames, rotations = None, np.eye(3)[None]
    if symmetry is not None:
        rotations = cartesian_rotations(sites.cell, symmetry)
        leaders, turns, stabilisers = _orbits(sites, symmetry, rotations, bodies, firsts)
        no_shift = _sums(leaders, turns.mT @ no_shift @ turns, len(firsts)) + stabilisers[0]
        no_turn = _sums(leaders, turns.mT @ no_turn @ turns, len(firsts)) + stabilisers[1]
        frames, bodies = turns[bodies], leaders[bodies]
        arms = np.einsum("aji,aj->ai", frames, arms)

    sizes, radii = np.bincount(bodies, minlength=len(firsts)), np.zeros(len(firsts))
    np.maximum.at(radii, bodies, np.linalg.norm(arms, axis=1))
    shift_mobility = np.eye(3) / np.maximum(sizes, 1)[:, None, None]
    inertias = _sums(bodies, _inertias(arms), len(firsts))
    if blocked is not None or symmetry is not None:
        open_turns = _null_space(no_turn)
        shift_mobility = shift_mobility @ _null_space(no_shift)
        inertias = open_turns @ inertias @ open_turns
    modes = strain_modes(sites, rotations, constraints.relax_cell)
    return BodyLayout(bodies, arms, frames, shift_mobility, _inverses(inertias), radii, modes)


def _sums(groups: NDArray[np.intp], values: _Matrices, count: int = 0) -> _Matrices:
    columns = values.reshape(len(values), -1).T
    sums = np.column_stack([np.bincount(groups, column, count) for column in columns])
    return sums.astype(float).reshape(-1, *values.shape[1:])


def _inertias(arms: _Matrices) -> _Matrices:
    """Of unit masses: a small turn w moves an atom by the square root of w @ inertia @ w."""
    return (arms**2).sum(axis=1)[:, None, None] * np.eye(3) - arms[:, :, None] * arms[:, None, :]


def _null_space(matrices: _Matrices) -> _Matrices:
    """The projector on each one's."""
    values, axes = np.linalg.eigh(matrices)
    return axes * (values < _SLIGHT)[:, None, :] @ axes.mT


def _inverses(inertias: _Matrices) -> _Matrices:
    """No turn is made about an axis on which all the atoms lie."""
    values, axes = np.linalg.eigh(inertias)
    return axes / np.where(values < _SLIGHT, np.inf, values)[:, None, :] @ axes.mT


def _blocked_turns(no_shift: _Matrices, held_inertias: _Matrices) -> _Matrices:
    """A turn is open if it leaves the held atoms in place, or in the one plane that holds all."""
    open_shifts = _null_space(no_shift)
    slides = np.trace(open_shifts, axis1=1, axis2=2).round() == 2
    has_extent = np.trace(held_inertias, axis1=1, axis2=2) > _SLIGHT
    return np.where((slides & has_extent)[:, None, None], open_shifts, held_inertias)


def _orbits(
    sites: Sites,
    symmetry: Symmetry,
    rotations: _Matrices,
    bodies: NDArray[np.intp],
    firsts: NDArray[np.intp],
) -> tuple[NDArray[np.intp], _Matrices, _Matrices]:
    """Each body's leader and the rotation from that, and the shifts and turns a leader forgoes."""
    from scipy.spatial import KDTree

    fractions = sites.positions @ np.linalg.inv(sites.cell)
    leaders, turns = np.full(len(firsts), -1), np.empty((len(firsts), 3, 3))
    stabilisers = np.zeros((2, len(firsts), 3, 3))
    order = symmetry.leaders.argsort(kind="stable")
    orbits, starts = np.unique(symmetry.leaders[order], return_index=True)
    members = dict(zip(orbits, np.split(order, starts[1:]), strict=True))
    for body, atom in enumerate(firsts):
        if leaders[body] >= 0:
            continue
        images, alike = (
            symmetry.operators @ np.append(fractions[atom], 1),
            members[symmetry.leaders[atom]],
        )
        # Twice, because a tiny negative number modulo 1 is 1.
        reached = bodies[
            alike[KDTree(fractions[alike] % 1 % 1, boxsize=1).query(images % 1 % 1)[1]]
        ]
        leaders[reached], turns[reached], turns[body] = body, rotations, np.eye(3)
        own = rotations[reached == body]
        stabilisers[0, body] = np.eye(3) - own.mean(axis=0)
        stabilisers[1, body] = np.eye(3) - (np.linalg.det(own)[:, None, None] * own).mean(axis=0)
    return leaders, turns, stabilisers.mT @ stabilisers
