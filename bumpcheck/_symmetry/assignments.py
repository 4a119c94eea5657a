"""The ways to put the contents of a cell on the Wyckoff positions of a group."""

import math
from bisect import bisect
from collections import Counter
from collections.abc import Iterator, Mapping
from functools import cache, cached_property
from itertools import accumulate, combinations
from typing import Any, NamedTuple, TypeAlias

import gemmi
import numpy as np

from bumpcheck._symmetry.groups import operators_of
from bumpcheck._symmetry.wyckoff import wyckoff_positions

# A species and a letter for each site, in the order of the contents.
Assignment: TypeAlias = tuple[tuple[str, str], ...]


class Slot(NamedTuple):
    letter: str
    multiplicity: int
    n_free: int


@cache
def slots_of(setting: str) -> tuple[Slot, ...]:
    group = gemmi.SpaceGroup(setting)
    operators = operators_of(group.operations())
    positions = wyckoff_positions(group).items()
    return tuple(Slot(name, p.multiplicity(operators), len(p.axes)) for name, p in positions)


class Assignments:
    """A fixed point is used once at most. Only steps that lead to an assignment are ever taken.

    Args:
        slots: The positions that may be used.
        contents: The number of atoms of each species in the cell.
    """

    def __init__(self, slots: tuple[Slot, ...], contents: Mapping[str, int]) -> None:
        self._species, self._counts = list(contents), list(contents.values())
        self._fixed = tuple(slot for slot in slots if not slot.n_free)
        self._movable = [slot for slot in slots if slot.n_free]

    def count(self) -> int:
        return self._counted.total(0, self._fixed)

    def __iter__(self) -> Iterator[Assignment]:
        return self._from(0, self._fixed)

    def draw(self, generator: np.random.Generator) -> Assignment:
        """Any can come, but those with few special positions come the most, as in real crystals."""
        tally, left = self._weighted, self._fixed
        sites: list[tuple[str, str]] = []
        for k, species in enumerate(self._species):
            choices, totals = tally.choices(k, left)
            taken, rest = choices[bisect(totals, generator.random() * totals[-1])]
            left = tuple(slot for slot in left if slot not in taken) if taken else left
            letters = [slot.letter for slot in taken] + tally.draw_movable(rest, generator)
            sites += [(species, letter) for letter in letters]
        return tuple(sites)

    @cached_property
    def _counted(self) -> "_Tally":
        return _Tally(self._movable, self._counts, dict.fromkeys([*self._fixed, *self._movable], 1))

    @cached_property
    def _weighted(self) -> "_Tally":
        # Each class of special position is as likely in all, however many letters it has.
        slots = [*self._fixed, *self._movable]
        letters = Counter(slot.n_free for slot in slots)
        weights = {s: 1.0 if s.n_free == 3 else 0.5 / letters[s.n_free] for s in slots}
        return _Tally(self._movable, self._counts, weights)

    def _from(self, k: int, left: tuple[Slot, ...]) -> Iterator[Assignment]:
        if k == len(self._species):
            yield ()
            return
        for taken, rest in self._counted.choices(k, left)[0]:
            still_left = tuple(slot for slot in left if slot not in taken)
            for letters in self._counted.movable_sets(rest):
                own = tuple((self._species[k], x) for x in [s.letter for s in taken] + letters)
                yield from (own + others for others in self._from(k + 1, still_left))


_Choice: TypeAlias = tuple[tuple[Slot, ...], int]  # fixed points, and the atoms left to place


class _Tally:
    """Sums, over the ways to finish an assignment, of the product of their sites' weights."""

    def __init__(
        self, movable: list[Slot], counts: list[int], weights: Mapping[Slot, float]
    ) -> None:
        self._movable, self._counts, self._weights = movable, counts, weights
        # ways[m][n] is for n atoms on the first m movable positions.
        self._ways: list[list[Any]] = [[1] + [0] * max(counts, default=0)]
        for slot in movable:
            ways = list(self._ways[-1])
            for n in range(slot.multiplicity, len(ways)):
                ways[n] += weights[slot] * ways[n - slot.multiplicity]
            self._ways.append(ways)
        self._totals: dict[Any, Any] = {}
        self._choices: dict[Any, tuple[list[_Choice], list[Any]]] = {}

    def total(self, k: int, left: tuple[Slot, ...]) -> Any:
        """For the species from number k on, with these fixed points still empty."""
        if k == len(self._counts):
            return 1
        key = k, *sorted(slot.multiplicity for slot in left)  # all that the sum depends on
        if key not in self._totals:
            self._totals[key] = (self.choices(k, left)[1] or [0])[-1]
        return self._totals[key]

    def choices(self, k: int, left: tuple[Slot, ...]) -> tuple[list[_Choice], list[Any]]:
        """Those for species k that can be finished, and the running sum of their weights."""
        if (k, left) not in self._choices:
            choices, weights = [], []
            for taken in (c for size in range(len(left) + 1) for c in combinations(left, size)):
                rest = self._counts[k] - sum(slot.multiplicity for slot in taken)
                if rest >= 0 and self._ways[-1][rest]:
                    after = self.total(k + 1, tuple(slot for slot in left if slot not in taken))
                    if after:
                        choices.append((taken, rest))
                        own = math.prod(self._weights[slot] for slot in taken)
                        weights.append(own * self._ways[-1][rest] * after)
            self._choices[k, left] = choices, list(accumulate(weights))
        return self._choices[k, left]

    def movable_sets(self, n: int, m: int | None = None) -> Iterator[list[str]]:
        """Each way to put n atoms on the first m movable positions, the most general first."""
        m = len(self._movable) if m is None else m
        if n == 0:
            yield []
            return
        slot = self._movable[m - 1]
        for times in range(n // slot.multiplicity, -1, -1):
            rest = n - times * slot.multiplicity
            if self._ways[m - 1][rest]:
                yield from (own + [slot.letter] * times for own in self.movable_sets(rest, m - 1))

    def draw_movable(self, n: int, generator: np.random.Generator) -> list[str]:
        letters, m = [], len(self._movable)
        while n:
            if generator.random() * self._ways[m][n] < self._ways[m - 1][n]:
                m -= 1
            else:
                letters.append(self._movable[m - 1].letter)
                n -= self._movable[m - 1].multiplicity
        return letters[::-1]
