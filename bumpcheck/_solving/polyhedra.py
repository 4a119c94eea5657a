"""How far the coordination polyhedra of an oxide, fluoride or chloride are from regular ones."""

from itertools import product
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import split_species
from bumpcheck._chemistry.formula_limits import roles_in
from bumpcheck._chemistry.valences import tabulated_lengths
from bumpcheck._kernels.pairs.lattice import reduce_cell
from bumpcheck._solving.contents import elements_in
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.guide import site_charges
from bumpcheck._solving.valences import ANIONS, REACH, SOFTNESS

# What sound structures depart by, as shares of an atom's valence.
_USUAL_SUM_ERROR = 0.08
_USUAL_LOPSIDEDNESS = 0.04  # of the sum of the bonds as vectors, along one axis
_USUAL_ANISOTROPY = 0.025  # of their second moment: about 0.03 Å or 4° in an octahedron
# Lone pairs, the Jahn-Teller effect, and flat or linear groups make these irregular by nature.
_IRREGULAR = frozenset("Tl Sn Pb As Sb Bi Se Te Br I Xe Cu Ag Au Hg Pd Mn B C N U Np".split())  # noqa: SIM905
_REGULAR_FROM = {"Sn": 4, "Pb": 4, "As": 5, "Sb": 5, "Bi": 5, "Se": 6, "Te": 6, "I": 7, "Mn": 4}


class Polyhedra:
    """Needs no coordination numbers: any regular polyhedron's bonds have isotropic moments."""

    def __init__(
        self, crystal: Crystal, charges: NDArray[np.float64], lengths: NDArray[np.float64]
    ) -> None:
        """`charges`: each site's lowest and highest. `lengths`: of a unit bond between sites."""
        self._expansion, self._charges = crystal.expansion, abs(charges)
        is_cation = charges[:, 0] > 0
        self._cations, sites = np.flatnonzero(is_cation), crystal.expansion.atom_sites
        self._anions = np.flatnonzero(~is_cation[sites])
        self._lengths = lengths[is_cation][:, sites[self._anions], None]
        self._is_regular = np.array(
            [_is_regular(crystal.written[site], charges[site, 0]) for site in self._cations]
        )
        self._cell = reduce_cell(crystal.cell)[0]
        inverse = np.linalg.inv(self._cell)
        self._to_reduced = crystal.cell @ inverse
        spans = (REACH * np.linalg.norm(inverse, axis=0) + 0.5).astype(int)
        self._shifts = np.array(list(product(*(range(-n, n + 1) for n in spans)))) @ self._cell

    @classmethod
    def of(cls, crystal: Crystal) -> Self | None:
        """None unless the formula gives every charge, and the table every bond."""
        elements = [split_species(name)[0] for name in crystal.written]
        roles = roles_in(elements_in(crystal))
        if not roles.cations or roles.anions - ANIONS.keys() or "H" in elements:
            return None
        charges, lengths = np.zeros((len(elements), 2)), np.zeros((len(elements),) * 2)
        columns = [list(ANIONS).index(each) if each in roles.anions else 0 for each in elements]
        for site, element in enumerate(elements):
            if element in roles.anions:
                charges[site] = ANIONS[element]
                continue
            charges[site] = site_charges(element, roles.cations[element])
            table = tabulated_lengths().get(element)
            if not table or charges[site, 0] <= 0:
                return None
            nearest = np.argmin(abs(np.array(list(table)) - charges[site].mean()))
            lengths[site] = list(table.values())[nearest][columns]
        return cls(crystal, charges, lengths) if np.isfinite(lengths).all() else None

    def strains(self, x: NDArray[np.float64]) -> NDArray[np.float64]:
        """Errors of the valence sums and of the shapes, each in multiples of what is usual."""
        expansion = self._expansion
        points = expansion.fractions(x) @ self._to_reduced
        apart = points[self._anions] - points[expansion.independent[self._cations], None]
        vectors = ((apart - apart.round()) @ self._cell)[:, :, None] + self._shifts
        distances = np.sqrt(np.einsum("...k,...k", vectors, vectors)) + 1e-9
        bonds = np.exp((self._lengths - distances) / SOFTNESS) * (distances < REACH)

        counts = expansion.multiplicities
        received = counts[self._cations] @ bonds.sum(axis=2)
        sums = np.bincount(expansion.atom_sites[self._anions], received, len(counts)) / counts
        sums[self._cations] = bonds.sum(axis=(1, 2))
        errors = sums / sums.clip(*self._charges.T) - 1

        shares = (bonds / (sums[self._cations, None, None] + 1e-9))[self._is_regular]
        shape = len(shares), bonds[0].size, 3
        directions = (vectors / distances[..., None])[self._is_regular].reshape(shape)
        pulls = directions * shares.reshape(*shape[:2], 1)
        moments = pulls.mT @ directions - np.eye(3) / 3
        return np.concatenate(
            [
                errors / _USUAL_SUM_ERROR,
                pulls.sum(axis=1).ravel() / _USUAL_LOPSIDEDNESS,
                moments.ravel() / _USUAL_ANISOTROPY,
            ]
        )


def _is_regular(species: str, charge: float) -> bool:
    element = split_species(species)[0]
    return element not in _IRREGULAR or charge >= _REGULAR_FROM.get(element, np.inf)
