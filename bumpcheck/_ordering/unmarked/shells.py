"""The sets of neighbours that an atom could have, and how far each is from a sound one."""

import math
from itertools import combinations

import numpy as np

from bumpcheck._chemistry.bonding import (
    CAGE_FORMERS,
    NO_LONE_PAIR,
    USUAL_BONDS,
    is_ring_side,
    most_bonds,
)
from bumpcheck._connectivity.bonds import ACUTE, NARROW
from bumpcheck._ordering.unmarked.rivalries import LACKING_BOND, Rivalries

_SLIGHT = LACKING_BOND / 4  # the penalty of what is unusual, but known
_NARROW_TETRAHEDRAL, _SPREAD = 100.0, 15.0  # degrees: the least angle at C, N or O, and its scale
_BALANCED = 0.25  # the most that the unit vectors of a sound carbon's bonds add up to
_DOUBLE_BOND = 1.35  # Å, the longest
_MOST_BONDS, _MOST_SHELLS = 18, 120  # that are considered, which bounds the time


class Shells:
    """A shell is a tuple of numbers among the atom's bonds."""

    def __init__(self, rivalries: Rivalries, atom: int) -> None:
        graph, penalties = rivalries.graph, rivalries.penalties
        bonds = sorted(rivalries.bonds.bonds_of(atom), key=lambda bond: penalties[bond.pair])
        self.bonds = bonds[:_MOST_BONDS]
        self._penalties = [penalties[bond.pair] for bond in self.bonds]
        self._element, self._is_on_metal = graph.elements[atom], rivalries.is_on_metal[atom]
        self._others = [str(graph.elements[bond.atom]) for bond in self.bonds]
        vectors = np.array([bond.vector for bond in self.bonds]).reshape(-1, 3)
        self._units = vectors / np.linalg.norm(vectors, axis=1, keepdims=True)
        self._angles = np.degrees(np.arccos(np.clip(self._units @ self._units.T, -1, 1))).tolist()
        self._gaps = np.linalg.norm(vectors[:, None] - vectors, axis=2).tolist()
        n_cage_formers = sum(
            each in CAGE_FORMERS and each != "Si" for each in (self._element, *self._others)
        )
        is_bridge = self._element == "H" and self._others == ["B", "B"]
        self.is_free = n_cage_formers > 2 or is_bridge or graph.three_rings.is_in_true_ring[atom]

    @property
    def is_crowded(self) -> bool:
        """Whether the atom cannot well have all of its neighbours at once."""
        everyone = tuple(range(len(self.bonds)))
        if self.is_free or len(everyone) < 2:
            return False
        angles = [self._angles[a][b] for a, b in combinations(everyone, 2)]
        return len(everyone) > self._room(everyone) or min(angles) < NARROW

    def with_penalties(self, is_sure: list[bool]) -> list[tuple[float, tuple[int, ...]]]:
        """The best of the shells that have all the bonds that are sure to be there."""
        sure = tuple(number for number, flag in enumerate(is_sure) if flag)
        shells = [sure]
        for number in (number for number, flag in enumerate(is_sure) if not flag):
            shells += [(*shell, number) for shell in shells if self._may_add(shell, number)]
        ranked = sorted(
            ((self.penalty(shell), shell) for shell in shells),
            key=lambda each: each[0] - len(each[1]),
        )
        return ranked[:_MOST_SHELLS] + [each for each in ranked[_MOST_SHELLS:] if each[1] == sure]

    def _may_add(self, shell: tuple[int, ...], new: int) -> bool:
        if len(shell) >= self._room((*shell, new)):
            return False
        return all(
            self._angles[new][old] > ACUTE
            or is_ring_side(self._others[new], self._others[old], self._gaps[new][old])
            for old in shell
        )

    def _room(self, shell: tuple[int, ...]) -> int:
        return most_bonds(self._element, [self._others[number] for number in shell])

    def penalty(self, shell: tuple[int, ...]) -> float:
        if not shell:
            n_lacking = 2 if self._element in ("H", "C") else 1
            return _SLIGHT if self._is_on_metal else n_lacking * LACKING_BOND
        penalty = sum(self._penalties[number] for number in shell) / 2  # each end bears half
        is_light = len(shell) <= 4 and self._element in ("B", "C", "N", "O")
        narrow = _NARROW_TETRAHEDRAL if is_light else NARROW
        for first, second in combinations(shell, 2):
            penalty += min((max(narrow - self._angles[first][second], 0) / _SPREAD) ** 2, 3)
        if self._element == "O" and len(shell) > USUAL_BONDS["O"]:
            penalty += LACKING_BOND
        if self._element in NO_LONE_PAIR or len(shell) > 3:
            imbalance = np.clip(math.hypot(*self._units[list(shell)].sum(axis=0)), _BALANCED, 1)
            lack = 3 * (imbalance - _BALANCED) + _SLIGHT * (len(shell) == 1)
            penalty += lack * (0.3 if self._is_on_metal else 1)  # the metal may be the other bond
        return penalty + _SLIGHT * (self._element == "C" and self._is_odd_carbon(shell))

    def _is_odd_carbon(self, shell: tuple[int, ...]) -> bool:
        """A straight carbon has a short bond, and one with two hydrogens is seldom flat."""
        if len(shell) == 2 and min(self.bonds[number].length for number in shell) > _DOUBLE_BOND:
            return True
        return len(shell) < 4 and sum(self._others[number] == "H" for number in shell) > 1
