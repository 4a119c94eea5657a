"""The search for places at which molecules are clear, in their regions and in no cage."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._building.regions import Wall
from bumpcheck._building.space import Batch, Space
from bumpcheck._building.voids import cages_of
from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import BodyLayout, Spans
from bumpcheck._repair.moving.freedom import MARGIN
from bumpcheck._repair.moving.restraints import no_restraints, together
from bumpcheck._repair.moving.rigid_bodies import RigidSearch
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules

_PATIENCE = 300  # jumps of one body that bring no progress
_HOPELESS_JAMS = 3  # in a row, that hold most of the bodies
_WATCHED = 1.0  # Å from a wall
_LEAST_INERTIA = 0.01  # Å², as a straight molecule has none about its axis
_FAR = 1000.0  # Å; a wall is a least distance from a point so far behind it


class RoomSearch(RigidSearch):
    """The atoms are the host's, and then each copy of each batch in turn."""

    def __init__(
        self,
        rigid: RigidMolecules,
        batches: Sequence[Batch],
        space: Space,
        generator: np.random.Generator,
    ) -> None:
        start, n_host = rigid.start, len(space.host)
        super().__init__(rigid, _layout_of(start, batches, n_host), no_restraints(), MARGIN)
        self._batches, self._space, self._generator = batches, space, generator
        ends = n_host + np.cumsum([0, *(len(each.molecule) * each.copies for each in batches)])
        self._atoms = [np.arange(*ends[k : k + 2]) for k in range(len(batches))]
        self._cages = [cages_of(each.molecule) for each in batches]

    def find_room(self) -> bool:
        """Bodies that jam jump anywhere, while that makes progress."""
        fewest, wasted, n_hopeless = np.inf, 0, 0
        n_bodies = sum(each.copies for each in self._batches)
        while wasted < _PATIENCE:
            stuck = self._stuck_after_pushing()
            if stuck is None:
                stuck = self._caged()
                if not len(stuck):
                    return True
            elif not len(stuck) or (
                len(stuck) > max(_PATIENCE, n_bodies / 4) and not len(self._space.host)
            ):
                return False
            else:
                is_hopeless = len(stuck) > max(n_bodies / 2, 4) and len(stuck) > 0.9 * fewest
                n_hopeless = n_hopeless + 1 if is_hopeless else 0
                if n_hopeless == _HOPELESS_JAMS and not len(self._space.host):
                    return False
            wasted = 0 if len(stuck) < 0.9 * fewest else wasted + len(stuck)
            fewest = min(fewest, len(stuck))
            self._scatter(stuck)
        return False

    def _scatter(self, bodies: NDArray[np.intp]) -> None:
        for batch, atoms in zip(self._batches, self._atoms, strict=True):
            firsts = atoms[:: len(batch.molecule)]
            firsts = firsts[np.isin(self._layout.bodies[firsts], bodies)]
            if len(firsts):
                centres, turns = self._space.poses(batch.region, len(firsts), self._generator)
                own = self._layout.bodies[firsts]
                self._pose.shifts[own], self._pose.turns[own] = (
                    centres - self._pivots[firsts],
                    turns,
                )

    def _walls(self) -> list[tuple[NDArray[np.intp], NDArray[np.float64], Wall]]:
        """The atoms that are near each, and their positions."""
        positions, near = self.moved().positions, []
        for batch, atoms in zip(self._batches, self._atoms, strict=True):
            walls = batch.region.walls(positions[atoms], self._space.cell) if batch.region else []
            for depths, normals in walls:
                own = np.flatnonzero(depths < _WATCHED)
                near.append((atoms[own], positions[atoms[own]], Wall(depths[own], normals[own])))
        return near

    def _spans(self, close: ClosePairs) -> Spans:
        spans, anchor = super()._spans(close), len(self._pivots)
        for atoms, positions, (depths, normals) in self._walls():
            behind = positions - (depths[:, None] + _FAR) * normals
            ends = np.column_stack([atoms, np.full(len(atoms), anchor)])
            least, most = np.full(len(atoms), _FAR), np.full(len(atoms), np.inf)
            spans = together(spans, Spans(ends, behind - self._pivots[atoms], least, most))
        return spans

    def _worst_pairs(self) -> NDArray[np.intp]:
        worst = max(self._depths()[1].max(initial=0), 0)
        outside = [atoms[wall.depths < MARGIN - 0.2 * worst] for atoms, _, wall in self._walls()]
        return np.vstack([super()._worst_pairs(), *(np.column_stack([a, a]) for a in outside)])

    def _caged(self) -> NDArray[np.intp]:
        """The bodies that have an atom inside a cage of the host or of another molecule."""
        moved, bodies, n_host = self.moved(), self._layout.bodies[:-1], len(self._space.host)
        caged = [bodies[:0]]
        if n_host:
            caged.append(bodies[n_host:][self._space.voids.is_caged(moved.positions[n_host:])])
        for batch, atoms, (centres, radii) in zip(
            self._batches, self._atoms, self._cages, strict=True
        ):
            if not len(radii):
                continue
            # Each centre is a weighted sum of its molecule's atoms, however that has turned.
            offsets = centres - batch.molecule.positions.mean(axis=0)
            weights = offsets @ np.linalg.pinv(batch.arms) + 1 / len(batch.molecule)
            centres = (weights @ moved.positions[atoms].reshape(batch.copies, -1, 3)).reshape(-1, 3)
            kinds = np.repeat([0, 1], [len(centres), len(moved)])
            both = replace(moved, positions=np.vstack([centres, moved.positions]), kinds=kinds)
            cutoffs = np.array([[1e-9, radii.max()], [radii.max(), 1e-9]])
            near = self._rigid.search.pairs_closer_than(both, cutoffs)
            near = near[kinds[near["i"]] != kinds[near["j"]]]
            copies, balls = np.divmod(near["i"], len(radii))
            owners, others = bodies[atoms[copies * len(batch.molecule)]], near["j"] - len(centres)
            is_inside = (near["distance"] < radii[balls]) & (bodies[others] != owners)
            caged.append(np.where(others < n_host, owners, bodies[others])[is_inside])
        return np.unique(np.concatenate(caged))


def _layout_of(start: Sites, batches: Sequence[Batch], n_host: int) -> BodyLayout:
    """The host is body 0. One more atom of it, the last, is for the walls to hang on."""
    bodies, arms, first = [np.zeros(n_host, dtype=np.intp)], [np.zeros((n_host, 3))], n_host
    shifts, turns, radii = [np.zeros((1, 3, 3))], [np.zeros((1, 3, 3))], [np.zeros(1)]
    for molecule, copies, _ in batches:
        size = len(molecule)
        placed = start.positions[first : first + size * copies].reshape(copies, size, 3)
        own = placed - placed.mean(axis=1, keepdims=True)
        squares = (own[0] ** 2).sum(axis=1)
        inertias = (squares.sum() + _LEAST_INERTIA) * np.eye(3) - own.mT @ own
        bodies.append(np.arange(copies).repeat(size) + sum(map(len, radii)))
        arms.append(own.reshape(-1, 3))
        shifts.append(np.tile(np.eye(3) / size, (copies, 1, 1)))
        turns.append(np.linalg.inv(inertias))
        radii.append(np.full(copies, np.sqrt(squares.max())))
        first += size * copies
    return BodyLayout(
        np.concatenate([*bodies, [0]]),
        np.vstack([*arms, np.zeros(3)]),
        None,
        np.vstack(shifts),
        np.vstack(turns),
        np.concatenate(radii),
        np.empty((0, 3, 3)),
    )
