"""The search for a small move that leaves no bumps. Arrays in, arrays out."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.disorder import ONE_PLACE, present_together
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import Freedom, WatchedPairs
from bumpcheck._kernels.moving.separate import Separator, ends_and_vectors

_HEAD_START = 0.019  # Å; a wider margin gets clear in fewer sweeps
_SKIN = 1.3  # pairs within this many times their limit are watched
_SWEEPS = 200
_ROUNDS = 200
_SHAKES = 15
_PLANE_ROUNDS, _PLANE_SWEEPS = 4, 12
_MOST_EFFORT = 10
_SETTLING = (8, 0.1), (4, 0.03)  # sweeps, and the pull towards the start in each
_SMALLEST_CROWD = 10  # atoms
_FAR = 0.3  # Å, as a root mean square move


def sharing_a_site(sites: Sites, search: PairSearch) -> NDArray[np.intp]:
    """The pairs of partly occupied atoms that are at one place, as rows i, j."""
    if not sites.is_disordered:
        return np.empty((0, 2), dtype=np.intp)
    lengths = np.full((len(sites.species),) * 2, ONE_PLACE)
    pairs = search.pairs_closer_than(sites, lengths)
    pairs = pairs[~present_together(sites, pairs)]
    return np.column_stack([pairs["i"], pairs["j"]]).astype(np.intp)


class Separation:
    def __init__(self, start: Sites, search: PairSearch, freedom: Freedom, margin: float) -> None:
        self._margin = margin
        self._start, self._search, self._freedom = start, search, freedom
        self._q, self._s = np.zeros((len(start), 3)), np.zeros(len(freedom.modes))

    def run(self, n_bumps: int) -> Sites:
        """The moved structure. It still bumps if no way out was found."""
        # Scattered bumps are polished to their minimum. A cell that is all bumps has many
        # minima, which more work would lower only slowly.
        effort = min(max(round(len(self._q) / n_bumps), 1), _MOST_EFFORT)
        if effort == 1 and self._is_free_crowd():
            is_clear = self._settle()
            # The polish makes the limits linear, which is a poor guide over long moves.
            if is_clear and self._cost() > _FAR**2 * len(self._q):
                return self._moved()
            self._q[:] = 0
        if self._get_clear(self._margin + _HEAD_START, _ROUNDS, _SHAKES):
            self._polish(effort)
        return self._moved()

    def _is_free_crowd(self) -> bool:
        """Whether many atoms move one by one, in a fixed cell and with no bonds to keep."""
        is_free = self._freedom.mobility is None and not len(self._freedom.modes)
        return is_free and len(self._q) >= _SMALLEST_CROWD and not self._search.potential.contacts

    def _settle(self) -> bool:
        separator = self._separator()
        for sweeps, pull in _SETTLING:
            separator.settle(sweeps, pull)
        return self._get_clear(self._margin, 10, shakes=0)

    def _polish(self, effort: int) -> None:
        for _ in range(effort):
            q, s, cost = self._q.copy(), self._s.copy(), self._cost()
            self._separator().shorten(_PLANE_ROUNDS, effort * _PLANE_SWEEPS, self._margin)
            if not (self._get_clear(self._margin, 10, shakes=0) and self._cost() < cost):
                self._q[:], self._s[:] = q, s
            if self._cost() > 0.99 * cost:
                break

    def _get_clear(self, margin: float, rounds: int, shakes: int) -> bool:
        generator, lowest = np.random.default_rng(0), np.inf
        for number in range(rounds):
            # Few sweeps at first: atoms move far, and meet others that are not yet watched.
            sweeps = min(4 << 2 * number, _SWEEPS) if shakes else _SWEEPS
            found, shortfall = self._separator().push(sweeps, margin)
            if not found:
                return True
            if shortfall < 0.9 * lowest or number < 3:
                lowest = shortfall or np.inf
            elif margin > self._margin:  # a tight fit may have no room for the wider margin
                margin, lowest = self._margin, np.inf
            elif shakes:
                self._shake(generator, 0.2 + 0.05 * (_SHAKES - shakes))
                shakes, lowest = shakes - 1, np.inf
            else:
                break
        return not len(self._search.bumps(self._moved())[1].pairs)

    def _shake(self, generator: np.random.Generator, size: float) -> None:
        """Jammed atoms, and those in a straight line, need a push sideways."""
        bumps = self._search.bumps(self._moved())[1].pairs
        groups = np.unique(self._freedom.group[np.append(bumps["i"], bumps["j"])])
        sizes = size * np.sqrt(np.bincount(self._freedom.group)[groups])
        mobility = self._freedom.mobility
        can_move = True if mobility is None else mobility[groups].any(axis=1)
        self._q[groups] += can_move * sizes[:, None] * generator.normal(size=(len(groups), 3))

    def _separator(self) -> Separator:
        outer = self._search.potential.outer
        pairs, lengths = self._search.pairs_within(self._moved(), _SKIN * outer)
        ends, vectors = ends_and_vectors(pairs, self._start.positions, self._start.cell)
        watched = WatchedPairs(ends, vectors, outer * lengths)
        return Separator(self._freedom, watched, q=self._q, s=self._s)

    def _cost(self) -> float:
        return float((self._q**2).sum() + (self._s**2).sum())

    def _moved(self) -> Sites:
        mobility, group, modes = self._freedom
        positions, cell = self._start.positions, self._start.cell
        if len(modes):
            stretch = np.eye(3) + np.tensordot(self._s, modes, 1)
            positions, cell = (
                positions @ stretch,
                np.where(self._start.pbc[:, None], cell @ stretch, cell),
            )
        moves = self._q if mobility is None else np.einsum("aij,aj->ai", mobility, self._q[group])
        return self._start.moved_to(positions + moves, cell)
