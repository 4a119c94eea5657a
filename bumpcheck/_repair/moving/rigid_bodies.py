"""The search for small shifts and turns of rigid bodies that leave no bumps and no threading."""

from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import BodyLayout, Pose, Spans
from bumpcheck._kernels.moving.rigid import RigidMover
from bumpcheck._kernels.moving.separate import ends_and_vectors
from bumpcheck._repair.moving.restraints import together
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules

_HEAD_START = 0.019  # Å; a wider margin gets clear in fewer sweeps
_SKIN = 1.25  # pairs within this many times their limit are watched
_SWEEPS = 60
_OVERSHOOT = 1.4
_BOND_ROUNDS = 5
_FIRST_JUMP, _JUMP_GROWTH, _LONGEST_JUMP = 0.2, 1.12, 6.0  # Å
_NEARLY_CLEAR = 0.1  # Å
_RETREAT = 0.2  # Å at a time, which takes no atom through another
_POLISH_WORK = 10_000  # atoms times rounds; a round has as many retreats as there are rounds


class RigidSearch:
    def __init__(
        self, rigid: RigidMolecules, layout: BodyLayout, restraints: Spans, margin: float
    ) -> None:
        self._rigid, self._layout, self._margin = rigid, layout, margin
        count = len(layout.radii)
        turns = np.tile(np.eye(3), (count, 1, 1))
        self._pose = Pose(np.zeros((count, 3)), turns, np.zeros(len(layout.modes)))
        self._mover = RigidMover(layout, self._pose)
        self._first_offsets = self._offsets()
        self._pivots = rigid.start.positions - self._first_offsets
        self._restraints = restraints._replace(
            vectors=self._between_pivots(restraints.ends, restraints.vectors)
        )
        self._generator, self._jumps = np.random.default_rng(0), np.zeros(count)

    def moved(self) -> Sites:
        start, pivots = self._rigid.start, self._pivots
        cell = start.cell
        if len(self._layout.modes):
            stretch = np.eye(3) + np.tensordot(self._pose.strain, self._layout.modes, 1)
            pivots, cell = pivots @ stretch, np.where(start.pbc[:, None], cell @ stretch, cell)
        return start.moved_to(pivots + self._offsets(), cell)

    def get_clear(self, jumps: int) -> bool:
        """Bodies that jam or are threaded jump, farther each time, in up to so many rounds."""
        stuck = self._stuck_after_pushing()
        for _ in range(jumps):
            if stuck is None or not len(stuck) or self._jumps.mean() * len(stuck) > 2 * jumps:
                break  # a crowd that keeps jamming has no room
            self._jumps[stuck] += 1
            sizes = np.minimum(_FIRST_JUMP * _JUMP_GROWTH ** self._jumps[stuck], _LONGEST_JUMP)
            self._restart(stuck, sizes)
            stuck = self._stuck_after_pushing()
        return stuck is None

    def polish(self) -> None:
        """Draw every body back towards its start, as far as the limits let it."""
        share, cost = 0.1, self._cost()
        effort = int(np.clip(_POLISH_WORK / len(self._pivots), 5, 30))
        for _ in range(effort):
            saved, spans = deepcopy(self._pose), self._spans(self._close_pairs(_SKIN))
            for _ in range(effort):
                self._mover.retreat(share, _RETREAT)
                self._mover.push(spans, _SWEEPS // 2, self._margin, is_thrifty=True)
            is_sound = self._settle(self._margin) and not len(self._rigid.threaded(self.moved()))
            new_cost = self._cost() if is_sound else np.inf
            if new_cost > cost:
                for array, old in zip(self._pose, saved, strict=True):
                    array[:] = old
            if new_cost > 0.998 * cost:
                share /= 3
                if share < 0.03:
                    return
            cost = min(cost, new_cost)

    def _settle(self, margin: float, rounds: int = 100) -> bool:
        """Whether it gets clear, also by the bonds that anyone would find in the result."""
        for _ in range(_BOND_ROUNDS):
            if not self._push(margin, rounds):
                return False
            if not self._rigid.heed_new_bonds(self.moved()):
                return True
        return False

    def _push(self, margin: float, rounds: int) -> bool:
        """Whether it gets clear before it stops gaining."""
        lowest = np.inf
        for number in range(rounds):
            # Few sweeps at first: bodies move far, and meet others that are not yet watched.
            sweeps = min(6 << number, _SWEEPS) if margin > self._margin else 3 * _SWEEPS
            overshoot = _OVERSHOOT if margin > self._margin or number else 1
            spans = self._spans(self._close_pairs(_SKIN))
            found, shortfall = self._mover.push(spans, sweeps, margin, overshoot=overshoot)
            if not found:
                return True
            if shortfall > 0.8 * lowest:
                break
            lowest = shortfall if shortfall > margin**2 else np.inf
        return False

    def _stuck_after_pushing(self) -> NDArray[np.intp] | None:
        """None once all is clear. Else the lighter body, if it can move, of each pair that jams."""
        is_clear = self._settle(self._margin + _HEAD_START)
        if not is_clear and self._depths()[1].max(initial=0) < _NEARLY_CLEAR:
            is_clear = self._settle(self._margin, rounds=6)  # a tight fit needs the last margin
        if is_clear:
            pairs = self._rigid.threaded(self.moved())
            if not len(pairs):
                return None
        else:
            pairs = self._worst_pairs()
        self._rigid.forget_new_bonds()
        layout = self._layout
        bodies = layout.bodies[pairs]
        ease = np.trace(layout.shift_mobility + 1e-3 * layout.turn_mobility, axis1=1, axis2=2)
        is_second = (ease[bodies] * self._generator.uniform(1, 2, bodies.shape)).argmax(axis=1)
        chosen = np.unique(bodies[np.arange(len(bodies)), is_second])
        return chosen[ease[chosen] > 1e-12]

    def _worst_pairs(self) -> NDArray[np.intp]:
        """The others that bump may only be pressed together by these."""
        pairs, depths = self._depths()
        pairs = pairs[depths > 0.2 * depths.max(initial=0)]
        ends = np.column_stack([pairs["i"], pairs["j"]]).astype(np.intp)
        return np.vstack([ends, self._rigid.threaded(self.moved())])

    def _depths(self) -> tuple[NDArray[Any], NDArray[np.float64]]:
        """The close pairs, and how far each is short of a safe distance."""
        pairs, lengths = self._close_pairs(_SKIN)
        limits = self._rigid.search.potential.outer * lengths + 2 * self._margin
        return pairs, limits - pairs["distance"]

    def _restart(self, bodies: NDArray[np.intp], sizes: NDArray[np.float64]) -> None:
        """At random, with their atoms about so far from their starts."""
        layout, (shifts, turns, _) = self._layout, self._pose
        shifts[bodies] = sizes[:, None] * self._random_within(layout.shift_mobility[bodies])
        angles = np.minimum(sizes / (layout.radii[bodies] + 0.1), np.pi)
        axes = self._random_within(layout.turn_mobility[bodies])
        turns[bodies] = _rotations(angles[:, None] * axes)

    def _random_within(self, mobilities: NDArray[np.float64]) -> NDArray[np.float64]:
        """For each, a vector of about unit length in the directions that it leaves open."""
        values, axes = np.linalg.eigh(mobilities)
        steps = self._generator.normal(scale=0.6, size=values.shape) * (values > 1e-12)
        return np.einsum("bij,bj->bi", axes, steps)

    def _close_pairs(self, reach: float) -> ClosePairs:
        """Without those that no move of the bodies can change."""
        close = self._rigid.close_pairs(self.moved(), reach)
        molecules = self._rigid.molecules
        is_rigid = molecules.hold(close.pairs)
        if len(self._layout.modes):
            is_rigid &= ~molecules.is_endless[close.pairs["i"]]
        return close.select(~is_rigid)

    def _spans(self, close: ClosePairs) -> Spans:
        ends, vectors = ends_and_vectors(close.pairs, self._pivots, self._rigid.start.cell)
        least = self._rigid.search.potential.outer * close.lengths
        spans = Spans(ends, vectors, least, np.full(len(ends), np.inf))
        return together(spans, self._restraints) if len(self._restraints.ends) else spans

    def _between_pivots(
        self, ends: NDArray[np.intp], vectors: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        return vectors - self._first_offsets[ends[:, 1]] + self._first_offsets[ends[:, 0]]

    def _offsets(self) -> NDArray[np.float64]:
        return self._mover.offsets()[: len(self._rigid.start)]

    def _cost(self) -> float:
        moves = self._offsets() - self._first_offsets
        return float((moves**2).sum() + (self._pose.strain**2).sum())


def _rotations(vectors: NDArray[np.float64]) -> NDArray[np.float64]:
    from scipy.spatial.transform import Rotation

    return Rotation.from_rotvec(vectors).as_matrix() if len(vectors) else np.empty((0, 3, 3))
