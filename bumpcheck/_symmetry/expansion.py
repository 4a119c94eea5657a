"""The atoms that a list of sites puts in the cell, and the orbits of their pairs."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._kernels.symmetry.orbits import ATOM
from bumpcheck._symmetry.wyckoff import Position

_MOST_PAIRS = 5_000_000


class Expansion:
    """Atoms are in order of site, and the first of each site is its independent atom."""

    def __init__(self, positions: Sequence[Position], operators: NDArray[np.float64]) -> None:
        self.operators = operators
        multiplicities = [position.multiplicity(operators) for position in positions]
        if len(positions) * sum(multiplicities) > _MOST_PAIRS:
            raise LimitError(
                f"{len(positions):,} sites with {sum(multiplicities):,} atoms make more than "
                f"{_MOST_PAIRS:,} pairs"
            )
        self.multiplicities = np.array(multiplicities)
        self.independent = self.multiplicities.cumsum() - self.multiplicities
        self.atom_sites = np.repeat(np.arange(len(positions)), multiplicities)
        self.free_sites = np.repeat(np.arange(len(positions)), [len(p.axes) for p in positions])
        self.atoms = np.zeros(len(self.atom_sites), ATOM)
        # atom_of[site, g] is where operator g takes the site's independent atom.
        self._atom_of = np.empty((len(positions), len(operators)), dtype=np.intp)
        self._operator_of = np.empty(len(self.atoms), dtype=np.intp)
        for site, position in enumerate(positions):
            chosen, places = np.unique(position.atom_of_operator(operators), return_inverse=True)
            own = slice(self.independent[site], self.independent[site] + len(chosen))
            self._atom_of[site], self._operator_of[own] = own.start + places, chosen
            images, count = position.images(operators[chosen]), len(position.axes)
            self.atoms["first"][own] = self.free_sites.searchsorted(site)
            self.atoms["count"][own] = count
            self.atoms["matrix"][own, :, :count] = images[:, :, :-1]
            self.atoms["offset"][own] = images[:, :, -1]

    def fractions(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """The coordinates of every atom of one model."""
        free = np.append(x, [0, 0, 0])[self.atoms["first"][:, None] + np.arange(3)]
        return self.atoms["offset"] + np.einsum("aij,aj->ai", self.atoms["matrix"], free)

    def moved(self, operations: NDArray[np.intp]) -> NDArray[np.intp]:
        """Where each of the operators takes each atom: (operations, atoms)."""
        return self._atom_of[self.atom_sites, self._products[operations][:, self._operator_of]]

    def pair_orbits(self) -> tuple[NDArray[np.intp], NDArray[np.intp], NDArray[np.float64]]:
        """One pair i, j from each orbit, and the number of pairs in that orbit.

        Every orbit has a pair that starts at an independent atom. Two such pairs are in one
        orbit if an operator that fixes the atom maps partner to partner, or, within one site,
        if one pair is the other reversed.
        """
        inverses = (self._products == 0).argmax(axis=1)
        orbits = []
        for site, atom in enumerate(self.independent):
            lowest = self.moved(np.flatnonzero(self._atom_of[site] == atom)).min(axis=0)
            own = slice(atom, atom + self.multiplicities[site])
            reversed_pairs = self._atom_of[site, inverses[self._operator_of[own]]]
            lowest[own] = np.minimum(lowest[own], lowest[reversed_pairs])
            partners, counts = np.unique(lowest[atom + 1 :], return_counts=True)
            sizes = counts * self.multiplicities[site] / np.where(partners < own.stop, 2, 1)
            orbits.append((np.full(len(partners), atom), partners, sizes))
        i, j, sizes = map(np.concatenate, zip(*orbits, strict=True))
        return i, j, sizes

    @cached_property
    def _products(self) -> NDArray[np.intp]:
        """products[g, h] is the operator that does h and then g."""

        def keys(operators: NDArray[np.float64]) -> NDArray[np.int64]:
            rotations = operators[..., :3].round().astype(np.int64) + 3
            translations = (24 * operators[..., 3]).round().astype(np.int64) % 24
            rows = rotations @ [1, 7, 49] + 343 * translations
            return (rows @ (343 * 24) ** np.arange(3)).astype(np.int64)

        products = self.operators[:, None, :, :3] @ self.operators
        products[..., 3] += self.operators[:, None, :, 3]
        known = keys(self.operators)
        order = known.argsort()
        return order[known.searchsorted(keys(products), sorter=order)]
