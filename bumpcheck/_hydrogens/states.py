"""What each non-metal may be, and how unlikely its surroundings make each of those states.

A cost is minus a log-likelihood, roughly. The lengths and angles that divide two states lie between
their means in published crystals (Allen and others, doi:10.1039/P298700000S1).
"""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import BORONS_IN_A_CAGE
from bumpcheck._connectivity.skeleton import Skeleton

# For each valence: the formal charge, its cost, and its cost where the atom is bound to a metal.
_VALENCES: dict[str, dict[int, tuple[int, float, float]]] = {
    "B": {3: (0, 0, 0), 4: (-1, 0, 0)},
    "C": {4: (0, 0, 0), 3: (-1, 7, 0.5), 2: (0, 12, 1), 1: (-3, 30, 2), 0: (-4, 30, 0)},
    "N": {3: (0, 0, 0), 4: (1, 0.6, 4), 2: (-1, 3, 0.3), 1: (-2, 12, 1), 0: (-3, 20, 0)},
    "O": {2: (0, 0, 0), 3: (1, 4, 7), 1: (-1, 0.4, 0), 0: (-2, 12, 0)},
    "F": {1: (0, 0, 0), 0: (-1, 0, 0), 2: (1, 5, 5)},
    "Si": {4: (0, 0, 0), 3: (-1, 4, 0), 5: (-1, 3, 3), 6: (-2, 0, 0), 2: (0, 6, 2), 0: (-4, 9, 0)},
    "P": {3: (0, 0, 0), 5: (0, 0, 0), 4: (1, 1, 1), 6: (-1, 1, 1), 2: (-1, 5, 0), 0: (-3, 9, 0)},
    "S": {2: (0, 0, 0), 4: (0, 1, 1), 6: (0, 0, 0), 3: (1, 3, 3), 1: (-1, 2, 0), 0: (-2, 5, 0)},
    "Cl": {1: (0, 0, 0), 0: (-1, 0, 0), 2: (-1, 1, 1), 3: (0, 2, 2), 5: (0, 1, 1), 7: (0, 0, 0)},
}
_LIKE = {"Ge": "Si", "As": "P", "Sb": "P", "Se": "S", "Te": "S", "Br": "Cl", "I": "Cl"}
_OF_A_HYDRIDE = {"C": 0, "N": 0, "O": 0, "B": 0, "Si": 1.5, "S": 1.5, "P": 2.5}  # for each H
_OF_OTHER_HYDRIDES, _MOST_COST = 7.0, 13.0
_LINEAR, _PYRAMIDAL = 155.0, 345.0  # degrees: an angle, and the sum of three
_N_IN_A_RING = {5: 107.2, 6: 119.6}  # degrees; an H widens the angle by about 5
_BY_A_SULFUR, _MOST_PATHS = 5.0, 200  # degrees by which that widens it; paths that are followed
_HYDROGEN_VALENCE = 0.8  # the rest goes to its acceptor (Brown, doi:10.1021/cr900053k)


class State(NamedTuple):
    n_new: int  # hydrogens
    n_double: int  # a triple bond counts twice
    charge: int | None  # None where no simple rule tells it
    cost: float


class Centre:
    """A non-metal with its bonds. Those to its present H, and to metals, count for its shape."""

    def __init__(self, skeleton: Skeleton, atom: int, orders: list[float]) -> None:
        self._skeleton, self._atom, self._orders, graph = skeleton, atom, orders, skeleton.graph
        self.element = str(graph.elements[atom])
        others, vectors = skeleton.shape.around(atom)
        self._lengths = np.linalg.norm(vectors, axis=1)
        self._others, self._n_bonds = others, len(others)
        self._n_present = int(skeleton.n_hydrogens[atom])
        self._n_covalent = len(orders) + self._n_present
        self._on_metal = float(skeleton.metal_valence[atom])
        directions = vectors / np.maximum(self._lengths, 1e-9)[:, None]
        cosines = (directions @ directions.T).clip(-1, 1)
        self._angles = float(np.degrees(np.arccos(cosines)).sum() / 2)  # their sum

    def states(self, n_stated: int | None) -> list[State]:
        """`n_stated` is the number of its H, if the file gives that."""
        n_borons = self._skeleton.graph.elements[self._others].tolist().count("B")
        if self.element in ("B", "C") and n_borons >= BORONS_IN_A_CAGE:
            is_bare = np.linalg.norm(self._skeleton.gaps[self._atom]) > 2 and not self._n_present
            return [State(int(is_bare and self._on_metal < 0.5), 0, None, 0)]
        states = list(self._by_valence())
        if n_stated is not None:
            wanted = max(n_stated - self._n_present, 0)
            states = [each for each in states if each.n_new == wanted] or states
        least = min((each.cost for each in states), default=np.inf)
        likely = [each for each in states if each.cost < least + _MOST_COST]
        return likely or [State(0, 0, None, 0)]

    def _by_valence(self) -> Iterator[State]:
        valences = _VALENCES.get(_LIKE.get(self.element, self.element), {})
        most_double = min(2 * len(self._orders), 2 if self.element in ("C", "N") else 3)
        room = 4 - self._n_bonds if self.element != "O" else 3 - self._n_covalent
        for valence, (charge, cost, cost_on_metal) in valences.items():
            cost = cost_on_metal if self._on_metal > 0.13 else cost
            for n_double in range(most_double + 1):
                n_new = valence - self._n_covalent - n_double
                if 0 <= n_new <= max(room, 0):
                    yield State(n_new, n_double, charge, cost + self._misfit(n_new, n_double))

    def _misfit(self, n_new: int, n_double: int) -> float:
        if self.element == "O":
            return self._of_oxygen(n_new)
        if self.element == "N":
            return self._of_nitrogen(n_new, n_double)
        if self.element == "C":
            return self._of_carbon(n_new)
        if self.element in ("B", "Si") and self._n_bonds == 3:
            return _against((self._angles - _PYRAMIDAL) / 3, not n_new)
        if not self._n_covalent and self._on_metal > 1:  # a sulfide, boride or silicide
            return n_new * _OF_OTHER_HYDRIDES
        if self.element == "S" and self._orders:  # a thiol, unless it has other bonds or is short
            is_thiol = self._n_bonds == 1 and n_new == 1
            return (
                _against(8 * (1.3 - self._orders[0]), n_new > 0) / 2 if is_thiol else 12.0 * n_new
            )
        return n_new * _OF_A_HYDRIDE.get(self.element, _OF_OTHER_HYDRIDES)

    def _of_carbon(self, n_new: int) -> float:
        n_bonds, excess = self._n_bonds + n_new, sum(self._orders) - len(self._orders)
        if not self._n_covalent and self._on_metal > 1.5:  # a carbide
            return 6.0 * n_new
        if self._n_bonds == 3:
            return _against((self._angles - _PYRAMIDAL) / 1.5, not n_new)
        if self._n_bonds == 2 and self._angles > _LINEAR:
            return 12.0 * n_new
        if self._n_bonds == 2:
            flatness = 3 * (excess - 0.6) + 0.25 * _within(self._angles - 117, -6, 8)
            flatness += 1.5 * (
                self._angles < 113 and excess > 0.3 and len(self._ring) == 5
            )  # which narrows both kinds
            return _against(flatness, n_bonds == 3) + 10.0 * (n_bonds == 2)
        return _against(_within(8 * (excess - 0.65), -5, 3), n_bonds < 4) if self._orders else 0.0

    def _of_nitrogen(self, n_new: int, n_double: int) -> float:
        graph, n_bonds = self._skeleton.graph, self._n_bonds + n_new
        if not self._orders:
            n_hydrogens = self._n_present + n_new
            return 3 * abs(self._on_metal + 0.85 * n_hydrogens - 3) if self._on_metal else 0.0
        if self._n_bonds == 2 and self._angles > _LINEAR:
            return 12.0 * n_new
        elements = graph.elements[self._others]
        is_carbon = elements == "C"
        cost = 2.5 * (self._n_bonds == n_new == 1)  # few imines end in NH
        if self._n_bonds == 3:
            pyramid = (_PYRAMIDAL - self._angles) / 2
            is_saturated = n_new or not (n_double or self._n_covalent < 3)
            cost += max(-pyramid, 0) * n_new + min(max(pyramid, 0), 4) * (not is_saturated)
        elif self._n_bonds == 2 and self._n_covalent == 1:  # an ammine is bent more than an amide
            cost += _against((122 - self._angles) / 4, n_new == 2)
        elif self._n_bonds == 2 and (is_heavy := np.isin(elements, ("S", "P"))).any():
            cost += _against(
                _within(90 * (self._lengths[is_heavy].mean() - 1.605), -5, 3), n_new > 0
            )
            cost -= 2.0 * (n_new + n_double == 0)  # they take the charge of an anion
        elif self._n_bonds == 2 and (ring := self._ring) and max(self._orders) > 1.3:
            usual = _N_IN_A_RING[len(ring)] + _BY_A_SULFUR * ("S" in graph.elements[ring])
            cost += _against(0.8 * (self._angles - usual), n_new > 0)
        elif self._n_bonds == 2 and max(self._orders) > 1.3:
            cost += _against(_within(0.3 * (self._angles - 120), -2, 2), n_new > 0)
        if is_carbon.any() and self._n_bonds == self._n_covalent and self._n_bonds < 4:
            # A fourth bond lengthens the others: from 1.47 to 1.50 Å, or 1.39 to 1.46 Å on a ring.
            is_flat = self._skeleton.is_conjugated[self._others[is_carbon]]
            halfway = np.where(is_flat, 1.44, 1.472 + 0.006 * len(self._orders))
            stretch = _within(70 * (self._lengths[is_carbon] - halfway).mean(), -8, 3)
            cost += _against(stretch, n_bonds == 4)
        return cost

    def _of_oxygen(self, n_new: int) -> float:
        n_hydrogens = self._n_present + n_new
        valence = self._on_metal + self._skeleton.covalence[self._atom]
        if len(self._orders) == 1:
            is_on_phosphorus = "P" in self._skeleton.graph.elements[self._others]
            evidence = 20 * ((1.25 if is_on_phosphorus else 1.32) - valence)
            if (others := self._other_oxygens()).size and not self._on_metal:
                # Of an acid's O, those with an H are 0.1 Å farther than the nearest.
                evidence = evidence / 2 + 35 * (self._lengths[0] - others.min() - 0.055)
            if self._on_metal > 0.13:  # which makes the sum less sure
                evidence = 10 * (1.45 - valence)
            return _against(_within(evidence, -10, 6), n_hydrogens > 0) + 5.0 * (n_hydrogens > 1)
        if self._orders:
            return 12.0 * n_new
        cost = 5 * abs(valence + _HYDROGEN_VALENCE * n_hydrogens - 1.85)
        return cost + 2.0 * (n_hydrogens == 1 and valence < 0.3)

    def _other_oxygens(self) -> NDArray[np.float64]:
        """The lengths from its one neighbour to the other O that have no further bond."""
        skeleton = self._skeleton
        others, vectors = skeleton.shape.around(self._others[0])
        is_end = (skeleton.graph.elements[others] == "O") & (skeleton.shape.counts[others] == 1)
        is_end &= (others != self._atom) & (self._n_bonds == 1)
        return np.linalg.norm(vectors[is_end], axis=1)

    @cached_property
    def _ring(self) -> list[int]:
        """The atoms of a ring of five or six that it lies in, if there is one."""
        neighbours, paths = self._skeleton.neighbours, [[self._atom]]
        for _ in range(5):
            paths = [[*path, n] for path in paths for n in neighbours[path[-1]] if n not in path]
            for path in paths:
                if len(path) > 4 and self._atom in neighbours[path[-1]]:
                    return path
            del paths[_MOST_PATHS:]
        return []


def _within(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


def _against(evidence: float, is_so: bool) -> float:
    """The cost of a state, given the log-odds for some property and whether the state has that."""
    return float(max(-evidence if is_so else evidence, 0))
