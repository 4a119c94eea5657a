"""The ways in which an atom's new H can lie, each with the strain of its torsion."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity import riding
from bumpcheck._connectivity.skeleton import Skeleton

_Vectors = NDArray[np.float64]

_TURNS = np.radians(np.arange(0, 360, 10))
_TETRAHEDRAL, _TRIGONAL, _WATER = np.radians([109.5, 120, 104.5])
# Barriers to rotation, where a good hydrogen bond gains about 1.
_STAGGERING, _CONJUGATION, _OF_AN_ALCOHOL, _ON_A_PLANE = 1.0, 0.8, 0.1, 0.3
_X = np.array([1.0, 0, 0])


class Poses(NamedTuple):
    directions: _Vectors  # (poses, hydrogens, 3)
    strains: NDArray[np.float64]


def poses_of(skeleton: Skeleton, atom: int, count: int, to_acceptors: _Vectors) -> Poses:
    element, (others, vectors) = skeleton.graph.elements[atom], skeleton.shape.around(atom)
    bonds, is_metal = _units(vectors), skeleton.graph.is_metal[others]
    if element in ("O", "S") and is_metal.any():  # metals leave their angles soft
        others, bonds = others[~is_metal], bonds[~is_metal]
    if not len(bonds):
        return _free(count, to_acceptors, skeleton.gaps[atom])
    if len(bonds) == 1:
        return _rotor(skeleton, atom, int(others[0]), bonds[0], count)
    normal = np.linalg.svd(bonds)[2][2] if np.linalg.norm(bonds.sum(axis=0)) < 0.1 else _X
    is_flat = element in ("B", "C") or (skeleton.is_conjugated[atom] and element == "N")
    sets = riding.completions(element, bonds, count, normal)
    if len(sets) == 3:  # in the plane of two bonds, or on either side of it
        sets = sets[:1] if is_flat else sets[1:]
    return Poses(np.array(sets), np.zeros(len(sets)))


def _rotor(skeleton: Skeleton, atom: int, base: int, axis: _Vectors, count: int) -> Poses:
    """Turns count from the longest other bond of the base, which the H avoid."""
    element, onward = skeleton.graph.elements[atom], _units(skeleton.shape.around(base)[1])
    onward = onward[abs(onward @ axis) < 0.95]
    start = onward[-1] if len(onward) else _X
    is_on_a_plane = skeleton.is_conjugated[base] and skeleton.graph.elements[base] in (
        "B",
        "C",
        "N",
    )
    if count == 1 and element == "C":
        return Poses(-axis[None, None], np.zeros(1))
    is_flat = count == 2 and (element == "C" or (is_on_a_plane and skeleton.is_conjugated[atom]))
    angle = _TRIGONAL if is_flat else _WATER if skeleton.graph.is_hydrogen[base] else _TETRAHEDRAL
    turns = _TURNS[:1] if is_flat else _TURNS[: len(_TURNS) // (3 if count == 3 else 1)]
    spacing = 2 * np.pi / (2 if is_flat else 3) * np.arange(count)
    directions = riding.cone(axis, angle, (turns[:, None] + spacing).ravel(), start)
    if is_on_a_plane and count == 1:
        strains = _CONJUGATION * np.sin(turns) ** 2
    elif skeleton.graph.is_metal[base] or not len(onward):
        strains = 0 * turns
    else:
        # On a plane the two barriers nearly cancel, and one H likes to eclipse the shorter bond.
        height = _OF_AN_ALCOHOL if element == "O" else _ON_A_PLANE if is_on_a_plane else _STAGGERING
        strains = height * (1 + np.cos(3 * turns)) / 2
    return Poses(directions.reshape(len(turns), count, 3), strains)


def _free(count: int, to_acceptors: _Vectors, gap: _Vectors) -> Poses:
    """The first H points at an acceptor, away from the metals, or along one of 26 directions."""
    grid = np.delete(np.indices((3, 3, 3)).reshape(3, -1).T - 1.0, 13, axis=0)
    away = [gap] if np.linalg.norm(gap) > 0.1 else []
    if count > 1:  # the second then lies near enough to any direction
        grid = grid[:: 5 if len(to_acceptors) else 2]
    firsts = _units(np.vstack([*away, to_acceptors, grid]))
    if count == 1:
        return Poses(firsts[:, None], np.zeros(len(firsts)))
    turns = (_TURNS[::2, None] + 2 * np.pi / 3 * np.arange(count - 1)).ravel()
    angle, poses = _WATER if count == 2 else _TETRAHEDRAL, []
    for first in firsts:
        rest = riding.cone(first, angle, turns, _X).reshape(-1, count - 1, 3)
        poses.append(np.concatenate([np.tile(first, (len(rest), 1, 1)), rest], axis=1))
    directions = np.concatenate(poses)
    return Poses(directions, np.zeros(len(directions)))


def _units(vectors: _Vectors) -> _Vectors:
    return vectors / np.maximum(np.linalg.norm(vectors, axis=1, keepdims=True), 1e-9)
