"""What each two atoms would be to each other if both were there: bonded, clashing or neither."""

from collections import defaultdict
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._core.molecules import are_metals
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.tally import lengths_of
from bumpcheck._ordering.program import NEVER

_SHORTEST_BOND, _LONGEST_TO_METAL = 0.88, 1.45  # times the limit
_SHORTEST_TO_PARENT, _RIDING = 0.55, 0.12  # Å; and by how much X-rays shorten that bond
_SELDOM_BONDED = ("O", "F", "Cl", "Br", "I")  # to each other
_DEEPEST_CONTACT = 0.3


class Arm(NamedTuple):
    """A bond, from one of its ends."""

    atom: int
    vector: NDArray[np.float64]
    length: float
    misfit: float  # a cost, of which each end bears half


class Graph:
    """`arms` join non-metals. Each of the `clashes` has a price."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        names = [elements_on(name)[0] for name in sites.species]
        self.elements: NDArray[np.str_] = np.array(names)[sites.kinds]
        self.is_hydrogen, self.is_metal = self.elements == "H", are_metals(sites)
        is_metal = self.is_metal
        limits = search.potential.outer * search.potential.table(sites.species)
        of_metal = np.bincount(sites.kinds, is_metal, len(names)) > 0
        longest = contact_rules(sites.species).kind_pairs["bond"]
        longest = np.where(of_metal | of_metal[:, None], _LONGEST_TO_METAL * limits, longest)
        pairs = search.pairs_closer_than(sites, np.maximum(longest, limits))

        i, j, distances = pairs["i"], pairs["j"], pairs["distance"]
        n_hydrogens = self.is_hydrogen[i].astype(int) + self.is_hydrogen[j]
        own_limits = lengths_of(pairs, sites.kinds, limits)
        has_metal = is_metal[i] | is_metal[j]
        is_to_parent = (n_hydrogens == 1) & ~has_metal
        shortest = np.where(is_to_parent, _SHORTEST_TO_PARENT, _SHORTEST_BOND * own_limits)
        is_bond = (distances > shortest) & (n_hydrogens < 2)
        self.bonds = pairs[is_bond & ~has_metal]
        self.metals: defaultdict[int, list[int]] = defaultdict(list)  # that each atom is on
        for first, second, *_ in pairs[is_bond & has_metal].tolist():
            self.metals[first] += [second] * int(is_metal[second])
            self.metals[second] += [first] * int(is_metal[first])

        radii = np.array([ELEMENTS[name].single for name in names])[sites.kinds]
        misfits = self._misfits(pairs, distances - radii[i] - radii[j], is_to_parent)
        misfits += 2 * (distances < own_limits)
        self.arms: defaultdict[int, list[Arm]] = defaultdict(list)
        rows = zip(
            self.bonds.tolist(),
            sites.vectors(self.bonds),
            misfits[is_bond & ~has_metal],
            strict=True,
        )
        for (first, second, _, length), vector, misfit in rows:
            self.arms[first].append(Arm(second, vector, length, misfit))
            self.arms[second].append(Arm(first, -vector, length, misfit))

        overlaps = pairs[distances <= shortest]
        self.clashes = {(first, second): NEVER for first, second, *_ in overlaps.tolist()}
        self._add_contacts(sites, search)

    def _misfits(
        self, pairs: NDArray[Any], stretches: NDArray[np.float64], is_to_parent: NDArray[np.bool_]
    ) -> NDArray[np.float64]:
        """The stretches are beyond a single bond."""
        is_seldom = np.isin(self.elements, _SELDOM_BONDED)
        is_odd = is_seldom[pairs["i"]] & is_seldom[pairs["j"]] & (stretches > -0.12)
        to_parent = np.maximum(stretches - 0.03, -stretches - _RIDING - 0.03)
        to_parent = 12 * np.maximum(to_parent, 0) + 2 * np.minimum(
            abs(stretches), abs(stretches + 0.1)
        )
        return np.where(is_to_parent, to_parent, 8 * np.maximum(stretches - 0.1, 0) + 2 * is_odd)

    def _add_contacts(self, sites: Sites, search: PairSearch) -> None:
        """Those between atoms that no choice would bond to each other, or to one atom."""
        close = search.with_contacts.bumps(sites)[1]
        depths = 1 - close.ratios / search.potential.outer
        for (first, second, *_), depth in zip(close.pairs.tolist(), depths.tolist(), strict=True):
            own, other = (self._with_neighbours(atom) for atom in (first, second))
            if self.is_metal[first] != self.is_metal[second]:  # its limit depends on the choice
                continue
            if not own & other or (first == second and not self.arms[first]):
                price = NEVER if depth > _DEEPEST_CONTACT else 0.5 + 20 * depth
                if self.is_hydrogen[first] or self.is_hydrogen[second]:  # it may be put badly
                    price = 0.3 + 5 * depth
                self.clashes.setdefault((first, second), price)

    def _with_neighbours(self, atom: int) -> set[int]:
        return {atom, *(arm.atom for arm in self.arms[atom])}
