"""Which fragments to keep: those that obey the rules, then fit the formula, then are the likeliest.

Rules join the fragments into clusters. Most are settled by taking the likeliest first. The others
go to HiGHS a batch at a time, and each batch makes up for the rounding of those before it.
"""

import math
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.molecules import joined
from bumpcheck._ordering.rules import NEVER, Rule

_BATCH = 300  # fragments
_ON_FORMULA = 0.02  # atoms
_MOST_NODES, _SECONDS_A_FRAGMENT, _LEAST_SECONDS = 200, 0.01, 10.0
_GAP = 1e-3


class Stakes(NamedTuple):
    """What each fragment brings."""

    worths: NDArray[np.float64]
    contents: NDArray[np.float64]  # (fragments, terms of the formula)
    means: NDArray[np.float64]  # the same, times the occupancies
    prices: NDArray[np.float64]  # for each term, of a unit too many or too few
    corrections: NDArray[np.float64]  # for each term, what the whole should differ by from its mean


def choose(rules: list[Rule], stakes: Stakes, generator: np.random.Generator) -> NDArray[np.bool_]:
    count = len(stakes.worths)
    firsts = [rule.terms[0][0] for rule in rules for _ in rule.terms]
    others = [fragment for rule in rules for fragment, _ in rule.terms]
    clusters = joined(count, np.array(firsts, np.intp), np.array(others, np.intp))
    is_kept, is_doubtful = _likeliest_first(rules, stakes.worths)

    surpluses = np.zeros((count, len(stakes.prices)))
    np.add.at(surpluses, clusters, stakes.contents * is_kept[:, None] - stakes.means)
    is_open = (abs(surpluses) > _ON_FORMULA).any(axis=1) | (
        np.bincount(clusters, is_doubtful, count) > 0
    )
    if stakes.corrections.any():
        is_open[:] = True
    by_cluster = defaultdict(list)
    for rule in rules:
        by_cluster[clusters[rule.terms[0][0]]].append(rule)

    owed = stakes.corrections - surpluses[~is_open].sum(axis=0)
    for batch in _batches(clusters, is_open, generator):
        wanted = owed + stakes.means[batch].sum(axis=0)
        own_rules = [rule for cluster in np.unique(clusters[batch]) for rule in by_cluster[cluster]]
        solution = _solved(batch, own_rules, stakes, wanted)
        if solution is not None:
            is_kept[batch] = solution
        owed = wanted - is_kept[batch] @ stakes.contents[batch]
    return is_kept


def _likeliest_first(
    rules: list[Rule], worths: NDArray[np.float64]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """What is kept, and the fragments of the rules that this breaks."""
    memberships = defaultdict(list)
    for number, rule in enumerate(rules):
        for fragment, factor in rule.terms:
            memberships[fragment].append((number, factor))
    sums, is_kept = [0] * len(rules), np.zeros(len(worths), dtype=bool)
    for fragment in np.argsort(-worths, kind="stable").tolist():
        own = memberships[fragment]
        if all(sums[number] + factor <= rules[number].high for number, factor in own):
            is_kept[fragment] = True
            for number, factor in own:
                sums[number] += factor
    is_doubtful = np.zeros(len(worths), dtype=bool)
    for rule, total in zip(rules, sums, strict=True):
        # A fragment that a soft rule has kept out may yet be the lesser evil.
        is_held_back = (
            rule.price != NEVER
            and rule.low < 0
            and len(rule.terms) == 1
            and worths[rule.terms[0][0]] > 0
        )
        if total < rule.low or is_held_back:
            is_doubtful[rule.terms[0][0]] = True
    return is_kept, is_doubtful


def _batches(
    clusters: NDArray[np.intp], is_open: NDArray[np.bool_], generator: np.random.Generator
) -> list[NDArray[np.intp]]:
    """Each has whole clusters, drawn from all over the cell."""
    fragments = np.flatnonzero(is_open[clusters])
    if not len(fragments):
        return []
    ranks = generator.permutation(len(clusters))[clusters[fragments]]
    order = ranks.argsort(kind="stable")
    starts = ranks[order].searchsorted(ranks[order])
    numbers = starts * math.ceil(len(fragments) / _BATCH) // len(fragments)
    return np.split(fragments[order], np.flatnonzero(np.diff(numbers)) + 1)


def _solved(
    batch: NDArray[np.intp], rules: list[Rule], stakes: Stakes, wanted: NDArray[np.float64]
) -> NDArray[np.bool_] | None:
    program = _Program(stakes.worths[batch])
    places = {fragment: place for place, fragment in enumerate(batch.tolist())}
    for rule in rules:
        terms = [(places[fragment], factor) for fragment, factor in rule.terms]
        program.add(terms, rule.low, rule.high, rule.price)
    for column, amount, price in zip(stakes.contents[batch].T, wanted, stakes.prices, strict=True):
        if column.any():
            program.add_target(column, amount, price)
    return program.solve()


class _Program:
    """An integer program. A rule that may be broken gets a variable for each side, at its price."""

    def __init__(self, worths: NDArray[np.float64]) -> None:
        self._n_fragments, self._costs = len(worths), (-worths).tolist()
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []

    def add(
        self, terms: Sequence[tuple[int, float]], low: float, high: float, price: float
    ) -> None:
        row = len(self._ranges)
        self._ranges.append((low, high))
        self._entries += [(row, place, factor) for place, factor in terms]
        for bound, sign in (low, 1), (high, -1):
            if price != NEVER and math.isfinite(bound):
                self._entries.append((row, len(self._costs), sign))
                self._costs.append(price)

    def add_target(self, factors: NDArray[np.float64], amount: float, price: float) -> None:
        """The sum moves in steps, and between the two beside the amount its price is a line.

        Stated so, the solver sees at once that it cannot do better than the nearer step.
        """
        terms = [(place, factor) for place, factor in enumerate(factors.tolist()) if factor]
        if (factors % 1).any():
            self.add(terms, amount, amount, price)
            return
        step = math.gcd(*(int(factor) for _, factor in terms))
        low = step * math.floor(amount / step)
        slope = price * (1 - 2 * (amount - low) / step)
        for place, factor in terms:
            self._costs[place] += slope * factor
        self.add(terms, low, math.inf, max(price + slope, 0))
        self.add(terms, -math.inf, low + step, max(price - slope, 0))

    def solve(self) -> NDArray[np.bool_] | None:
        """The best that it finds within its bounds on work; None if that is nothing."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csc_array

        is_fragment = np.arange(len(self._costs)) < self._n_fragments
        constraints = []
        if self._entries:
            rows, columns, factors = np.array(self._entries).T
            shape = len(self._ranges), len(self._costs)
            matrix = csc_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape)
            constraints.append(LinearConstraint(matrix, *np.array(self._ranges).T))
        options = {
            "node_limit": _MOST_NODES,
            "time_limit": _LEAST_SECONDS + _SECONDS_A_FRAGMENT * self._n_fragments,
            "mip_rel_gap": _GAP,
        }
        bounds = Bounds(0, np.where(is_fragment, 1, np.inf))
        result = milp(
            self._costs,
            integrality=is_fragment,
            bounds=bounds,
            constraints=constraints,
            options=options,
        )
        return None if result.x is None else result.x[is_fragment] > 0.5
