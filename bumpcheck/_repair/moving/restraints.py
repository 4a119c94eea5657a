"""The distances that hold free atoms to their bonds while contacts are removed."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.molecules import FREE, Molecules
from bumpcheck._connectivity.parents import Parents
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import Spans
from bumpcheck._kernels.pairs.tally import PAIR

_BOND_SLACK = 0.045  # Å; a file's rounding leaves it under the 0.05 that is promised
_ANGLE_SLACK = 0.12  # Å, between two atoms that are bonded to a third
_WITHIN_LIMIT = 0.015  # Å
_MOST_BONDS_AT_AN_ANGLE = 4


def restraint_sets(
    sites: Sites,
    molecules: Molecules,
    bonds: tuple[NDArray[Any], NDArray[Any]],
    bumps: NDArray[Any],
) -> Iterator[Spans]:
    """The strictest first. `bonds` are the sound ones: between non-metals, and those of metals.

    A bond from a metal to an atom that bumps may be part of the fault, so it is the last to go.
    """
    is_free = molecules.numbers == FREE
    covalent, metallic = (each[is_free[each["i"]] & is_free[each["j"]]] for each in bonds)
    is_bumping = np.zeros(len(sites), dtype=bool)
    is_bumping[bumps["i"]] = is_bumping[bumps["j"]] = True
    is_suspect = is_bumping[metallic["i"]] | is_bumping[metallic["j"]]

    every_bond, angles = np.concatenate([covalent, metallic]), _across_angles(covalent)
    is_bump = np.isin(_keys(angles, len(sites)), _keys(bumps, len(sites)))
    if len(angles):
        yield _spans(sites, every_bond, angles[~is_bump])
    yield _spans(sites, every_bond, angles[:0])
    if is_suspect.any():
        yield _spans(sites, np.concatenate([covalent, metallic[~is_suspect]]), angles[:0])


def riding_restraints(sites: Sites, parents: Parents, molecules: Molecules | None) -> Spans:
    """From each free H to its parent."""
    bonds, longest = parents.bonds, parents.longest - _WITHIN_LIMIT
    is_held = np.isfinite(longest)
    if molecules is not None:
        is_held &= (molecules.numbers[bonds["i"]] == FREE) & (molecules.numbers[bonds["j"]] == FREE)
    bonds, longest = bonds[is_held], longest[is_held]
    ends = np.column_stack([bonds["i"], bonds["j"]]).astype(np.intp)
    return Spans(ends, sites.vectors(bonds), np.zeros(len(bonds)), longest)


def together(first: Spans, second: Spans) -> Spans:
    columns: list[Any] = [np.concatenate(both) for both in zip(first, second, strict=True)]
    return Spans(*columns)


def no_restraints() -> Spans:
    return Spans(np.empty((0, 2), dtype=np.intp), np.empty((0, 3)), np.empty(0), np.empty(0))


def _spans(sites: Sites, bonds: NDArray[Any], angles: NDArray[Any]) -> Spans:
    pairs = np.concatenate([bonds, angles])
    vectors = sites.vectors(pairs)
    lengths = np.linalg.norm(vectors, axis=1)
    slack = np.repeat([_BOND_SLACK, _ANGLE_SLACK], [len(bonds), len(angles)])
    ends = np.column_stack([pairs["i"], pairs["j"]]).astype(np.intp)
    return Spans(ends, vectors, np.maximum(lengths - slack, 0), lengths + slack)


def _across_angles(bonds: NDArray[Any]) -> NDArray[Any]:
    """The pairs of atoms that are bonded to one atom."""
    centres = np.append(bonds["i"], bonds["j"])
    order = centres.argsort(kind="stable")
    centres, others = centres[order], np.append(bonds["j"], bonds["i"])[order]
    images = np.vstack([bonds["image"], -bonds["image"]])[order]
    is_plain = np.bincount(centres)[centres] <= _MOST_BONDS_AT_AN_ANGLE
    found = []
    for step in range(1, _MOST_BONDS_AT_AN_ANGLE):
        first = np.flatnonzero((centres[:-step] == centres[step:]) & is_plain[step:])
        pairs = np.zeros(len(first), PAIR)
        pairs["i"], pairs["j"] = others[first], others[first + step]
        pairs["image"] = images[first + step] - images[first]
        found.append(pairs)
    return np.concatenate(found)


def _keys(pairs: NDArray[Any], n_atoms: int) -> NDArray[np.int64]:
    i, j = pairs["i"].astype(np.int64), pairs["j"].astype(np.int64)
    return np.minimum(i, j) * n_atoms + np.maximum(i, j)
