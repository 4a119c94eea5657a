"""An integer program for HiGHS. Its choices are yes or no, unless they have a higher bound."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

NEVER = math.inf  # the penalty of a rule that may not be broken
_MOST_NODES, _LEAST_SECONDS, _SECONDS_A_CHOICE = 200, 10.0, 0.01
_GAP, _WHOLE, _MANY_CHOICES = 1e-3, 1e-6, 500


class Program:
    """A rule that may be broken gets a variable for each side, at its penalty."""

    def __init__(
        self, weights: ArrayLike, most: NDArray[np.intp] | int = 1, presolves: bool = True
    ) -> None:
        """On parallel rows over whole numbers, the presolve of SciPy 1.17 can corrupt memory."""
        self._most, self._presolves, self._costs = most, presolves, np.negative(weights).tolist()
        self._choices = list(range(len(self._costs)))
        self._entries: list[tuple[int, int, float]] = []
        self._ranges: list[tuple[float, float]] = []

    def add(
        self, terms: Sequence[tuple[int, float]], low: float, high: float, penalty: float
    ) -> None:
        row = len(self._ranges)
        self._ranges.append((low, high))
        self._entries += [(row, place, factor) for place, factor in terms if factor]
        for bound, sign in (low, 1), (high, -1):
            if penalty != NEVER and math.isfinite(bound):
                self._entries.append((row, len(self._costs), sign))
                self._costs.append(penalty)

    def add_choice(self, cost: float) -> int:
        self._choices.append(self.add_share(cost))
        return self._choices[-1]

    def add_share(self, cost: float) -> int:
        """A variable that need not be whole, as the rules tie it to the choices."""
        self._costs.append(cost)
        return len(self._costs) - 1

    def add_target(self, factors: NDArray[np.float64], amount: float, penalty: float) -> None:
        """The sum moves in steps, and between the two beside the amount its penalty is a line.

        Stated so, the solver sees at once that it cannot do better than the nearer step.
        """
        terms = [(place, factor) for place, factor in enumerate(factors.tolist()) if factor]
        if (factors % 1).any():
            self.add(terms, amount, amount, penalty)
            return
        step = math.gcd(*(int(factor) for _, factor in terms))
        low = step * math.floor(amount / step)
        slope = penalty * (1 - 2 * (amount - low) / step)
        for place, factor in terms:
            self._costs[place] += slope * factor
        self.add(terms, low, math.inf, max(penalty + slope, 0))
        self.add(terms, -math.inf, low + step, max(penalty - slope, 0))

    def solve(self, least_seconds: float = _LEAST_SECONDS) -> NDArray[np.intp] | None:
        """The best that it finds within its bounds on work; None if that is nothing."""
        result = self._run(least_seconds, is_whole=True)
        return None if result.x is None else result.x[self._choices].round().astype(np.intp)

    def solve_quickly(self, ceiling: float = math.inf) -> tuple[NDArray[np.intp] | None, float]:
        """All the variables and their cost; None if that is above the ceiling.

        It is first solved without the demand for whole numbers, which often gives them anyway.
        If not, a large program keeps the choices that came out as yes.
        """
        result = self._run(_LEAST_SECONDS, is_whole=False)
        if result.x is not None and result.fun < ceiling:
            choices = result.x[self._choices]
            if abs(choices - choices.round()).max() > _WHOLE:
                stay = (choices > 1 - _WHOLE) & (len(choices) > _MANY_CHOICES)
                result = self._run(_LEAST_SECONDS, is_whole=True, least=stay)
        if result.x is None or result.fun >= ceiling:
            return None, math.inf
        return result.x.round().astype(np.intp), result.fun

    def _run(self, least_seconds: float, is_whole: bool, least: ArrayLike = 0) -> Any:
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csc_array

        is_choice = np.isin(np.arange(len(self._costs)), self._choices)
        constraints = []
        if self._entries:
            rows, columns, factors = np.array(self._entries).T
            shape = len(self._ranges), len(self._costs)
            matrix = csc_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape)
            constraints.append(LinearConstraint(matrix, *np.array(self._ranges).T))
        options = {
            "node_limit": _MOST_NODES,
            "time_limit": least_seconds + _SECONDS_A_CHOICE * len(self._choices),
            "mip_rel_gap": _GAP,
            "presolve": self._presolves,
        }
        lowest, highest = np.zeros(len(is_choice)), np.full(len(is_choice), np.inf)
        lowest[is_choice], highest[is_choice] = least, self._most
        return milp(
            self._costs,
            integrality=is_choice & is_whole,
            bounds=Bounds(lowest, highest),
            constraints=constraints,
            options=options,
        )
