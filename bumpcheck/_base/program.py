"""An integer program for HiGHS. Its choices are yes or no, unless they have a higher bound."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

NEVER = math.inf  # the penalty of a rule that may not be broken
_MOST_NODES, _SECONDS_A_CHOICE = 200, 0.01
_GAP = 1e-3


class Program:
    """A rule that may be broken gets a variable for each side, at its penalty."""

    def __init__(self, weights: NDArray[np.float64], most: NDArray[np.intp] | int = 1) -> None:
        self._most = most
        self._n_choices, self._costs = len(weights), (-weights).tolist()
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

    def solve(self, least_seconds: float = 10.0) -> NDArray[np.intp] | None:
        """The best that it finds within its bounds on work; None if that is nothing."""
        from scipy.optimize import Bounds, LinearConstraint, milp
        from scipy.sparse import csc_array

        is_choice = np.arange(len(self._costs)) < self._n_choices
        constraints = []
        if self._entries:
            rows, columns, factors = np.array(self._entries).T
            shape = len(self._ranges), len(self._costs)
            matrix = csc_array((factors, (rows.astype(np.int32), columns.astype(np.int32))), shape)
            constraints.append(LinearConstraint(matrix, *np.array(self._ranges).T))
        options = {
            "node_limit": _MOST_NODES,
            "time_limit": least_seconds + _SECONDS_A_CHOICE * self._n_choices,
            "mip_rel_gap": _GAP,
            # On parallel rows over whole numbers, that of SciPy 1.17 can corrupt the memory.
            "presolve": isinstance(self._most, int),
        }
        highest = np.full(len(is_choice), np.inf)
        highest[is_choice] = self._most
        result = milp(
            self._costs,
            integrality=is_choice,
            bounds=Bounds(0, highest),
            constraints=constraints,
            options=options,
        )
        return None if result.x is None else result.x[is_choice].round().astype(np.intp)
