"""The orbits of pairs as terms for the kernel: one for each periodic image that can bump."""

from itertools import product

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.lattice import reduce_cell
from bumpcheck._kernels.symmetry.orbits import TERM, OrbitSum
from bumpcheck._symmetry.expansion import Expansion

_MOST_TERMS = 10_000_000
_MOST_SHIFTS = 10_000
_SOFTNESS, _BOND_REACH = 0.37, 0.9  # Å; the second is beyond the length of a valence of 1
_STRONGEST = 3.0  # a valence


def orbit_sum(
    expansion: Expansion,
    cell: NDArray[np.float64],
    species: tuple[str, ...],
    kinds: NDArray[np.intp],
    potential: Potential,
) -> OrbitSum:
    table, inner, outer = potential.rule(species)

    def with_own_images(kind: int) -> float:
        alone = Sites(np.zeros((1, 3)), cell, np.ones(3, dtype=bool), np.array([kind]), species)
        return PairSearch(potential).energy(alone)

    atoms, terms, sizes, triangle = _terms_within(expansion, cell, kinds, outer * table)
    terms["weight"], terms["intercept"] = sizes, sizes * outer / (outer - inner)
    terms["slope"] = sizes / (outer - inner) / table[kinds[terms["i"]], kinds[terms["j"]]]
    constant = sum(count * with_own_images(kind) for kind, count in enumerate(np.bincount(kinds)))
    return OrbitSum(len(expansion.free_sites), atoms, terms, triangle, constant)


def valence_terms(
    expansion: Expansion,
    cell: NDArray[np.float64],
    kinds: NDArray[np.intp],
    lengths: NDArray[np.float64],
) -> OrbitSum:
    """`lengths` are those of a bond of valence 1 between the kinds, or 0 for no bond."""
    cutoffs = np.where(lengths > 0, lengths + _BOND_REACH, 0)
    atoms, terms, sizes, triangle = _terms_within(expansion, cell, kinds, cutoffs)
    roots, span = sizes ** (1 / 8), 8 * _SOFTNESS  # (1 - x / 8)^8 is nearly exp(-x)
    terms["weight"], terms["slope"] = roots * _STRONGEST ** (1 / 8), roots / span
    terms["intercept"] = roots * (1 + lengths[kinds[terms["i"]], kinds[terms["j"]]] / span)
    return OrbitSum(len(expansion.free_sites), atoms, terms, triangle, 0)


def _terms_within(
    expansion: Expansion,
    cell: NDArray[np.float64],
    kinds: NDArray[np.intp],
    cutoffs: NDArray[np.float64],
) -> tuple[NDArray[np.void], NDArray[np.void], NDArray[np.float64], NDArray[np.float64]]:
    """The atoms, the terms with the size of each one's orbit, and the cell, all reduced."""
    basis, transform = reduce_cell(cell)
    to_reduced = np.linalg.inv(transform).round().T
    atoms = expansion.atoms.copy()
    atoms["matrix"], atoms["offset"] = to_reduced @ atoms["matrix"], atoms["offset"] @ to_reduced.T

    i, j, sizes = expansion.pair_orbits()
    spacings = 1 / np.linalg.norm(np.linalg.inv(basis), axis=0)
    reach = cutoffs[kinds[i], kinds[j], None] / spacings  # in cells, along each axis
    spans = np.floor(cutoffs.max() / spacings + 0.5)
    if (2 * spans + 1).prod() > min(_MOST_SHIFTS, _MOST_TERMS / (len(i) + 1)):
        raise LimitError(f"the cell is too thin for its atoms: {spacings.min():.3g} Å across")

    # Along an axis on which the two atoms cannot move apart, their distance is known now.
    first, second = atoms[i], atoms[j]
    one_site = (expansion.atom_sites[i] == expansion.atom_sites[j])[:, None]
    is_fixed = (first["matrix"] == second["matrix"]).all(axis=2)
    is_fixed &= one_site | ~first["matrix"].any(axis=2)
    apart = second["offset"] - first["offset"]
    apart = abs(apart - apart.round())

    chunks = []
    for shift in product(*(range(-int(span), int(span) + 1) for span in spans)):
        least = np.where(is_fixed, abs(np.abs(shift) - apart), np.abs(shift) - 0.5)
        can_bump = (least < reach).all(axis=1) & reach.any(axis=1)
        terms = np.zeros(can_bump.sum(), TERM)
        terms["i"], terms["j"], terms["shift"] = i[can_bump], j[can_bump], shift
        terms["weight"] = sizes[can_bump]
        chunks.append(terms)

    triangle = np.linalg.qr(basis.T).R.T
    triangle[abs(triangle) < 1e-14 * abs(triangle).max()] = 0  # right angles, as rounded
    terms = np.concatenate(chunks)
    return atoms, terms, terms["weight"].copy(), triangle
