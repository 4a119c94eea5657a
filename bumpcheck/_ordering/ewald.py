"""The Coulomb energy of point charges, by Ewald's sums (doi:10.1002/andp.19213690304)."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites

_COULOMB = 14.399645  # eV Å
_SPLIT = 0.35  # 1/Å, between the two sums
_REAL_REACH, _RECIPROCAL_REACH = 10.0, 2.45  # Å and 1/Å, where their terms are a millionth
_ROUGH_REACH = 6.0  # Å, where they are 0.3%
_NEAREST = 0.5  # Å; atoms that are closer are never there together
_CHUNK = 2_000_000  # phases that are held at once


def coulomb_matrix(
    sites: Sites,
    charges: NDArray[np.float64],
    groups: NDArray[np.intp],
    search: PairSearch,
    is_exact: bool = True,
) -> Any:
    """A sparse M in eV, such that the groups of atoms flagged in s have the energy s·M·s / 2.

    Unless it is exact, which needs three periodic axes, it has only the damped sum over neighbours.
    """
    from scipy.sparse import csr_array
    from scipy.special import erfc

    is_exact, count = is_exact and bool(sites.pbc.all()), groups.max() + 1
    reaches = np.full((len(sites.species),) * 2, _REAL_REACH if is_exact else _ROUGH_REACH)
    pairs = search.pairs_closer_than(sites, reaches)
    i, j, distances = pairs["i"], pairs["j"], np.maximum(pairs["distance"], _NEAREST)
    terms = charges[i] * charges[j] * erfc(_SPLIT * distances) / distances
    half = csr_array((terms, (groups[i], groups[j])), (count, count))
    matrix = half + half.T
    if is_exact:
        matrix = csr_array(matrix.toarray() + _long_range(sites, charges, groups))
    return _COULOMB * matrix


def ewald_energy(sites: Sites, charges: NDArray[np.float64], search: PairSearch) -> float:
    """In eV, with a uniform background that makes the cell neutral."""
    return float(coulomb_matrix(sites, charges, np.zeros(len(sites), np.intp), search).sum() / 2)


def _long_range(
    sites: Sites, charges: NDArray[np.float64], groups: NDArray[np.intp]
) -> NDArray[np.float64]:
    from scipy.sparse import csr_array

    volume, waves = abs(np.linalg.det(sites.cell)), _half_of_the_waves(sites.cell)
    by_group = csr_array((charges, (groups, np.arange(len(groups)))))
    totals = np.bincount(groups, charges)
    matrix = -np.pi / (volume * _SPLIT**2) * np.outer(totals, totals)
    matrix -= np.diag(2 * _SPLIT / np.sqrt(np.pi) * np.bincount(groups, charges**2))
    for chunk in np.array_split(waves, 1 + len(waves) * len(sites) // _CHUNK):
        squares, phases = (chunk**2).sum(axis=1), sites.positions @ chunk.T
        weights = np.sqrt(8 * np.pi / volume * np.exp(-squares / (4 * _SPLIT**2)) / squares)
        for part in np.cos, np.sin:
            factors = by_group @ part(phases) * weights
            matrix += factors @ factors.T
    return matrix


def _half_of_the_waves(cell: NDArray[np.float64]) -> NDArray[np.float64]:
    """One of each two opposite vectors of the reciprocal lattice."""
    most = (_RECIPROCAL_REACH * np.linalg.norm(cell, axis=1) / (2 * np.pi)).astype(int)
    hkl = np.indices(2 * most + 1).reshape(3, -1).T - most
    waves = 2 * np.pi * hkl[len(hkl) // 2 + 1 :] @ np.linalg.inv(cell).T
    return waves[(waves**2).sum(axis=1) < _RECIPROCAL_REACH**2]
