"""Which fragments to keep: those that obey the rules, then fit the formula, then are the likeliest.

Rules join the fragments into clusters. Most are settled by taking the likeliest first. The others
go to HiGHS a batch at a time, and each batch makes up for the rounding of those before it.
"""

import math
from collections import defaultdict
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER, Program
from bumpcheck._connectivity.atoms import joined
from bumpcheck._ordering.rules import Rule

_BATCH = 300  # fragments
_ON_FORMULA = 0.02  # atoms


class OrderingObjective(NamedTuple):
    """What each fragment brings."""

    weights: NDArray[np.float64]
    contents: NDArray[np.float64]  # (fragments, terms of the formula)
    means: NDArray[np.float64]  # the same, times the occupancies
    penalties: NDArray[np.float64]  # for each term, of a unit too many or too few
    corrections: NDArray[np.float64]  # for each term, what the whole should differ by from its mean

    def aiming_at(self, surpluses: NDArray[np.float64]) -> "OrderingObjective":
        """For each species. A charge, if there is that term, keeps its own aim."""
        return self._replace(corrections=np.append(surpluses, self.corrections[len(surpluses) :]))


def choose(
    rules: list[Rule], objective: OrderingObjective, generator: np.random.Generator
) -> NDArray[np.bool_]:
    count = len(objective.weights)
    firsts = [rule.terms[0][0] for rule in rules for _ in rule.terms]
    others = [fragment for rule in rules for fragment, _ in rule.terms]
    clusters = joined(count, np.array(firsts, np.intp), np.array(others, np.intp))
    is_kept, is_doubtful = _likeliest_first(rules, objective.weights)

    surpluses = np.zeros((count, len(objective.penalties)))
    np.add.at(surpluses, clusters, objective.contents * is_kept[:, None] - objective.means)
    is_open = (abs(surpluses) > _ON_FORMULA).any(axis=1) | (
        np.bincount(clusters, is_doubtful, count) > 0
    )
    if objective.corrections.any():
        is_open[:] = True
    by_cluster = defaultdict(list)
    for rule in rules:
        by_cluster[clusters[rule.terms[0][0]]].append(rule)

    owed = objective.corrections - surpluses[~is_open].sum(axis=0)
    for batch in _batches(clusters, is_open, generator):
        wanted = owed + objective.means[batch].sum(axis=0)
        own_rules = [rule for cluster in np.unique(clusters[batch]) for rule in by_cluster[cluster]]
        solution = _solved(batch, own_rules, objective, wanted)
        if solution is not None:
            is_kept[batch] = solution
        owed = wanted - is_kept[batch] @ objective.contents[batch]
    return is_kept


def _likeliest_first(
    rules: list[Rule], weights: NDArray[np.float64]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """What is kept, and the fragments of the rules that this breaks."""
    memberships = defaultdict(list)
    for number, rule in enumerate(rules):
        for fragment, factor in rule.terms:
            memberships[fragment].append((number, factor))
    sums, is_kept = [0] * len(rules), np.zeros(len(weights), dtype=bool)
    for fragment in np.argsort(-weights, kind="stable").tolist():
        own = memberships[fragment]
        if all(sums[number] + factor <= rules[number].high for number, factor in own):
            is_kept[fragment] = True
            for number, factor in own:
                sums[number] += factor
    is_doubtful = np.zeros(len(weights), dtype=bool)
    for rule, total in zip(rules, sums, strict=True):
        # A fragment that a soft rule has kept out may yet be the lesser evil.
        is_held_back = (
            rule.penalty != NEVER
            and rule.low < 0
            and len(rule.terms) == 1
            and weights[rule.terms[0][0]] > 0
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
    batch: NDArray[np.intp],
    rules: list[Rule],
    objective: OrderingObjective,
    wanted: NDArray[np.float64],
) -> NDArray[np.intp] | None:
    program = Program(objective.weights[batch])
    places = {fragment: place for place, fragment in enumerate(batch.tolist())}
    for rule in rules:
        terms = [(places[fragment], factor) for fragment, factor in rule.terms]
        program.add(terms, rule.low, rule.high, rule.penalty)
    for column, amount, penalty in zip(
        objective.contents[batch].T, wanted, objective.penalties, strict=True
    ):
        if column.any():
            program.add_target(column, amount, penalty)
    return program.solve()
