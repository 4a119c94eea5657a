"""The sets of neighbours that an atom could have, and how far each is from a sound one.

A carbon that lacks one bond costs about 2.
"""

import math
from itertools import combinations

import numpy as np

from bumpcheck._ordering.unmarked.graph import Arm, Graph

_MOST_BONDS = {"H": 1, "C": 4, "N": 4, "O": 3, "F": 1, "B": 4, "S": 6}
_HALOGENS = ("Cl", "Br", "I")
_BALANCED = ("C", "B", "Si")  # no lone pair, so their bonds add up to nothing
_IN_CLUSTERS = ("B", "P", "As", "Sb", "Se", "Te", "Ge")
_LONE = {"H": 4.0, "C": 4.0}
_ACUTE, _NARROW, _NARROW_OF_MANY = 74.0, 100.0, 82.0  # degrees
_SIDE_OF_A_RING = 1.38  # Å, the shortest in a true ring of three
_MOST_ARMS, _MOST_SHELLS = 18, 120


class Shells:
    """A shell is a tuple of numbers among the atom's arms."""

    def __init__(self, graph: Graph, atom: int) -> None:
        self.arms: list[Arm] = sorted(graph.arms[atom], key=lambda arm: arm.misfit)[:_MOST_ARMS]
        self._element, self._is_on_metal = graph.elements[atom], bool(graph.metals[atom])
        self._others = [str(graph.elements[arm.atom]) for arm in self.arms]
        vectors = np.array([arm.vector for arm in self.arms]).reshape(-1, 3)
        self._units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        self._angles = np.degrees(np.arccos(np.clip(self._units @ self._units.T, -1, 1))).tolist()
        self._gaps = np.linalg.norm(vectors[:, None] - vectors, axis=2).tolist()
        in_cluster = sum(each in _IN_CLUSTERS for each in (self._element, *self._others))
        self.is_free = in_cluster > 2 or (self._element == "H" and self._others == ["B", "B"])

    @property
    def is_crowded(self) -> bool:
        """Whether it cannot well have all of its neighbours at once."""
        everyone = tuple(range(len(self.arms)))
        if self.is_free or len(everyone) < 2:
            return False
        angles = [self._angles[a][b] for a, b in combinations(everyone, 2)]
        return len(everyone) > self._room(everyone) or min(angles) < _ACUTE + 6

    def priced(self, is_sure: list[bool]) -> list[tuple[float, tuple[int, ...]]]:
        """The best of those that have all the arms that are sure to be there."""
        sure = tuple(number for number, flag in enumerate(is_sure) if flag)
        shells = [sure]
        for number in (number for number, flag in enumerate(is_sure) if not flag):
            shells += [(*shell, number) for shell in shells if self._may_add(shell, number)]
        priced = [(self.cost(shell), shell) for shell in shells]
        ranked = sorted(priced, key=lambda each: each[0] - len(each[1]))
        return ranked[:_MOST_SHELLS] + [each for each in ranked[_MOST_SHELLS:] if each[1] == sure]

    def _may_add(self, shell: tuple[int, ...], new: int) -> bool:
        if len(shell) >= self._room((*shell, new)):
            return False
        return all(self._angles[new][old] > _ACUTE or self._is_ring(new, old) for old in shell)

    def _room(self, shell: tuple[int, ...]) -> int:
        if self._element in _HALOGENS:
            return 6 if all(self._others[n] in ("O", "F", "I") for n in shell) else 1
        return _MOST_BONDS.get(self._element, 6)

    def _is_ring(self, first: int, second: int) -> bool:
        is_heavy = "H" not in (self._others[first], self._others[second])
        return is_heavy and _SIDE_OF_A_RING < self._gaps[first][second] < 1.6

    def cost(self, shell: tuple[int, ...]) -> float:
        if not shell:
            return 0.5 if self._is_on_metal else _LONE.get(self._element, 2.0)
        cost = sum(self.arms[number].misfit for number in shell) / 2
        is_many = len(shell) > 4 or self._element not in ("C", "N", "O", "B")
        narrow = _NARROW_OF_MANY if is_many else _NARROW
        for first, second in combinations(shell, 2):
            cost += min((max(narrow - self._angles[first][second], 0) / 15) ** 2, 3)
        if self._element == "O" and len(shell) > 2:
            cost += 2
        if self._element in _BALANCED or len(shell) > 3:
            imbalance = math.hypot(*self._units[list(shell)].sum(axis=0))
            lack = 3 * min(max(imbalance - 0.25, 0), 0.75) + 0.5 * (len(shell) == 1)
            cost += lack * (0.3 if self._is_on_metal else 1)
        if self._element == "C":
            cost += self._on_the_valence(shell)
        return cost

    def _on_the_valence(self, shell: tuple[int, ...]) -> float:
        """A straight carbon has a short bond, and one with two hydrogens is seldom flat."""
        if len(shell) == 2 and min(self.arms[number].length for number in shell) > 1.35:
            return 0.5
        n_hydrogens = sum(self._others[number] == "H" for number in shell)
        return 0.5 * (len(shell) < 4 and n_hydrogens > 1)
