"""Turning each group of new H toward acceptors and clear of bumps, one group after another."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.bonding import neutron_length
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._connectivity.skeleton import Skeleton
from bumpcheck._hydrogens.directions import Poses, poses_of
from bumpcheck._hydrogens.partners import Partners

_Vectors = NDArray[np.float64]

_ROUNDS = 4
_NOWHERE = 99.0  # Å, the place of an H that is not there
_ATTRACTS, _BOND = 2.7, 1.85  # Å from H to O: where the pull begins, and where it is 1
_WEAK = 0.15  # the pull of an acceptor that is bound to carbon, such as F
_CLEARANCE, _STIFFNESS = 0.25, 20.0  # Å beyond a limit, and the cost of an Å² within that
_POLAR_PAIR, _TO_A_METAL, _REPULSION = 2.35, 2.7, 2.5  # Å, and the cost of an Å² within those
_ON_ITS_IMAGE = 0.35  # Å: a pose that is so near to its mirror image is made symmetric


class Copies(NamedTuple):
    """The symmetry that the H are to have."""

    leaders: NDArray[np.intp]  # for each atom, the one that it is a copy of
    rotations: _Vectors  # for each atom, the Cartesian one from that
    own_rotations: dict[int, _Vectors]  # for a leader on a special position, those that leave it


class Placing:
    """`vectors` lead from each atom to its new H, of which it has at most four."""

    def __init__(
        self, skeleton: Skeleton, partners: Partners, n_new: NDArray[np.intp], copies: Copies
    ) -> None:
        self._skeleton, self._partners, self._n_new, self._copies = (
            skeleton,
            partners,
            n_new,
            copies,
        )
        graph = self._graph = skeleton.graph
        self.vectors = np.full((len(n_new), 4, 3), _NOWHERE)
        self.is_symmetric = True
        self._is_polar = np.isin(graph.elements, ("N", "O", "S", "F"))
        self._is_polar |= self._is_polar[graph.parents.of] & (graph.parents.of >= 0)
        n_bonds = skeleton.shape.counts + n_new
        is_full = (graph.elements == "N") & (n_bonds >= np.where(skeleton.is_conjugated, 3, 4))
        is_weak = np.isin(graph.elements, ("F", "Cl", "Br", "I")) & (skeleton.n_heavy == 1)
        is_weak &= skeleton.covalence > 0.85
        self._pulls = np.where(is_weak, _WEAK, 1.0) * np.isfinite(partners.stretches) * ~is_full
        self._pulls *= np.clip(
            2.2 - skeleton.metal_valence - skeleton.covalence * (graph.elements == "O"), 0.3, 1
        )
        self._limits = contact_rules((*graph.sites.species, "H")).kind_pairs["far"][-1]
        self._members: dict[int, list[int]] = {}
        for atom in np.flatnonzero(n_new).tolist():
            self._members.setdefault(int(copies.leaders[atom]), []).append(atom)

    def run(self) -> None:
        turning = {}
        for atom in self._members:
            poses = self._poses(atom)
            if len(poses.strains) == 1:
                self._put(atom, poses.directions[0])
            else:
                turning[atom] = poses._replace(
                    strains=poses.strains + self._among_atoms(atom, poses)
                )
        # Those with the most to gain choose first.
        order, chosen = (
            sorted(turning, key=lambda atom: turning[atom].strains.min()),
            dict[int, int](),
        )
        for _ in range(_ROUNDS):
            earlier = chosen.copy()
            for atom in order:
                poses = turning[atom]
                chosen[atom] = int((poses.strains + self._among_hydrogens(atom, poses)).argmin())
                self._put(atom, poses.directions[chosen[atom]])
            if chosen == earlier:
                break

    def _poses(self, atom: int) -> Poses:
        """With their directions at the length of the bond."""
        (others, vectors), count = self._partners.near.around(atom), int(self._n_new[atom])
        to_acceptors = vectors[:0]
        if not self._skeleton.n_heavy[atom]:
            is_near = np.linalg.norm(vectors, axis=1) - self._partners.stretches[others] < 3.3
            to_acceptors = vectors[is_near & (self._pulls[others] > 0)]
        directions, strains = poses_of(self._skeleton, atom, count, to_acceptors)
        directions = directions * neutron_length(self._graph.elements[atom])
        if atom not in self._copies.own_rotations:
            return Poses(directions, strains)
        images = np.einsum("sij,phj->pshi", self._copies.own_rotations[atom], directions)
        gaps = np.linalg.norm(directions[:, None, :, None] - images[:, :, None], axis=4)
        is_symmetric = gaps.min(axis=3).max(axis=(1, 2)) < _ON_ITS_IMAGE
        if not is_symmetric.any():
            self.is_symmetric = False
            return Poses(directions, strains)
        images, gaps = images[is_symmetric], gaps[is_symmetric]
        means = np.take_along_axis(images, gaps.argmin(axis=3)[..., None], axis=2).mean(axis=1)
        means *= np.linalg.norm(directions[0, 0]) / np.linalg.norm(means, axis=2, keepdims=True)
        return Poses(means, strains[is_symmetric])

    def _put(self, leader: int, vectors: _Vectors) -> None:
        members = self._members[leader]
        turned = np.einsum("aij,hj->ahi", self._copies.rotations[members], vectors)
        self.vectors[members, : len(vectors)] = turned

    def _among_atoms(self, atom: int, poses: Poses) -> NDArray[np.float64]:
        graph, (others, vectors) = self._graph, self._partners.near.around(atom)
        is_apart = self._partners.are_apart(atom, vectors)
        distances = np.linalg.norm(poses.directions[:, :, None] - vectors, axis=3)
        limits = self._limits[graph.sites.kinds[others]] * is_apart
        energies = np.zeros(distances.shape)
        if self._is_polar[atom]:
            pulls = self._pulls[others] * np.where(is_apart, 1, 0.5 * (graph.elements[atom] == "O"))
            pulls *= np.linalg.norm(vectors, axis=1) > 2.1
            pulls *= is_apart | (self._skeleton.metal_valence[atom] == 0)
            reaches = _ATTRACTS + np.nan_to_num(self._partners.stretches[others])
            bonds = pulls * (np.maximum(reaches - distances, 0) / (_ATTRACTS - _BOND)) ** 2
            energies -= np.minimum(bonds, 1.5) * np.where(
                bonds < bonds.max(axis=2, keepdims=True, initial=0), 0.4, 1
            )
            limits *= self._pulls[others] == 0
            repels = _TO_A_METAL * graph.is_metal[others]
            repels += _POLAR_PAIR * (graph.is_hydrogen & self._is_polar)[others] * is_apart
            energies += _REPULSION * np.maximum(repels - distances, 0) ** 2
        energies += _STIFFNESS * (limits > 0) * np.maximum(limits + _CLEARANCE - distances, 0) ** 2
        return energies.sum(axis=(1, 2))

    def _among_hydrogens(self, atom: int, poses: Poses) -> NDArray[np.float64]:
        """Those of its own copies turn with it."""
        others, vectors = self._partners.near.around(atom)
        is_own = self._copies.leaders[others] == atom
        is_there = (self.vectors[others, :, 0] < _NOWHERE) & ~is_own[:, None]
        places = (vectors[:, None] + self.vectors[others])[is_there]
        owners = np.repeat(others, is_there.sum(axis=1))
        energies = self._repulsion(atom, poses.directions[:, :, None] - places, owners)
        for other, vector in zip(others[is_own], vectors[is_own], strict=True):
            images = vector + poses.directions @ self._copies.rotations[other].T
            steps = poses.directions[:, :, None] - images[:, None]
            energies += self._repulsion(atom, steps, np.array([other])) / 2
        return energies

    def _repulsion(
        self, atom: int, steps: _Vectors, owners: NDArray[np.intp]
    ) -> NDArray[np.float64]:
        distances = np.sqrt(np.einsum("phoi,phoi->pho", steps, steps))
        energies = _STIFFNESS * np.maximum(self._limits[-1] + _CLEARANCE - distances, 0) ** 2
        if self._is_polar[atom]:
            energies += (
                _REPULSION * self._is_polar[owners] * np.maximum(_POLAR_PAIR - distances, 0) ** 2
            )
        return energies.sum(axis=(1, 2))
