"""What each two atoms would be to each other if both were there: bonded, clashing or neither."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER
from bumpcheck._chemistry.bonding import SELDOM_BONDED, X_RAY_SHORTENING
from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._connectivity.bonds import Adjacency
from bumpcheck._connectivity.graph import Connectivity

# The scale of these penalties is set by a carbon that lacks one bond.
LACKING_BOND = 2.0
_DEEPEST_CONTACT = 0.3  # a depth
_PER_ANGSTROM = 8.0, 12.0  # of a bond's stretch beyond its range: without an H, and with one
_LEEWAY = 0.1, 0.03  # Å beyond a single bond, likewise
_PER_DEPTH = 20.0, 5.0  # of a contact, likewise, since an H may just be put badly


class Rivalries:
    """`bonds` join non-metals, and each has a penalty. So has each of the `clashes`."""

    def __init__(self, graph: Connectivity) -> None:
        self.graph = graph
        covalent, to_metals = (
            pairs[~graph.overlap(pairs)] for pairs in (graph.covalent, graph.to_metals)
        )
        self.bonds, self.penalties = Adjacency(graph.sites, covalent), self._of_bonds(covalent)
        self.is_on_metal = Adjacency(graph.sites, to_metals).counts > 0
        overlaps = graph.pairs[graph.overlap(graph.pairs)]
        self.clashes = {(first, second): NEVER for first, second, *_ in overlaps.tolist()}
        self._add_contacts()

    def neighbours_of(self, atom: int) -> list[int]:
        return self.bonds.around(atom)[0].tolist()

    def _of_bonds(self, bonds: NDArray[Any]) -> NDArray[np.float64]:
        graph, i, j = self.graph, bonds["i"], bonds["j"]
        elements, places = np.unique(graph.elements, return_inverse=True)
        radii = np.array([ELEMENTS[element].single for element in elements])[places]
        stretches = bonds["distance"] - radii[i] - radii[j]
        is_seldom = np.isin(graph.elements, SELDOM_BONDED)
        is_odd = is_seldom[i] & is_seldom[j] & (stretches > -_LEEWAY[0])
        heavy = _PER_ANGSTROM[0] * np.maximum(stretches - _LEEWAY[0], 0) + LACKING_BOND * is_odd
        outside = np.maximum(stretches, -stretches - X_RAY_SHORTENING) - _LEEWAY[1]
        from_usual = np.minimum(abs(stretches), abs(stretches + X_RAY_SHORTENING - _LEEWAY[1]))
        light = _PER_ANGSTROM[1] * np.maximum(outside, 0) + LACKING_BOND * from_usual
        is_short = bonds["distance"] < graph.of_kinds(bonds, graph.limits)
        has_hydrogen = graph.is_hydrogen[i] | graph.is_hydrogen[j]
        return np.where(has_hydrogen, light, heavy) + LACKING_BOND * is_short

    def _add_contacts(self) -> None:
        """Those between atoms that no choice would bond to each other, or to one atom."""
        graph = self.graph
        close = graph.search.with_contacts.bumps(graph.sites)[1]
        depths = 1 - close.ratios / graph.search.potential.outer
        for (first, second, *_), depth in zip(close.pairs.tolist(), depths.tolist(), strict=True):
            own, other = ({atom, *self.neighbours_of(atom)} for atom in (first, second))
            if graph.is_metal[first] != graph.is_metal[second]:  # its limit depends on the choice
                continue
            if not own & other or (first == second and len(own) == 1):
                penalty = NEVER if depth > _DEEPEST_CONTACT else 0.5 + _PER_DEPTH[0] * depth
                if graph.is_hydrogen[first] or graph.is_hydrogen[second]:
                    penalty = 0.3 + _PER_DEPTH[1] * depth
                self.clashes.setdefault((first, second), penalty)
