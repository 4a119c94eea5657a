"""The atoms round each parent that are not bonded to it: acceptors, and what is in the way."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.bonds import Adjacency
from bumpcheck._connectivity.skeleton import Skeleton

_REACH = 3.9  # Å between two parents, from which their H cannot meet
# Å by which a hydrogen bond to each acceptor is longer than one to O.
BEYOND_OXYGEN = {"O": 0.0, "N": 0.08, "F": -0.05, "Cl": 0.4, "Br": 0.55, "I": 0.8, "S": 0.5}
_LONGEST, _SURE = 3.1, 2.8  # Å from O to O: the longest hydrogen bond, and one that must be
_ON_ONE_ATOM = 2.7  # Å from a bonded atom to another of its neighbours, at most
_IN_LINE, _ASIDE = np.cos(np.radians(38)), np.cos(np.radians([85, 145]))


class HydrogenBond(NamedTuple):
    atoms: tuple[int, int]
    can_give: list[bool]  # for each: whether an H on it could point at the other
    must_give: list[bool]  # and whether any H on it would
    strength: float  # from 0 to 1: how sure it is that there is one


class Partners:
    def __init__(self, skeleton: Skeleton) -> None:
        self._skeleton, graph = skeleton, skeleton.graph
        reaches = np.full((len(graph.sites.species),) * 2, _REACH)
        self.near = Adjacency(graph.sites, graph.search.pairs_closer_than(graph.sites, reaches))
        self.stretches = np.array([BEYOND_OXYGEN.get(each, np.nan) for each in graph.elements])

    def are_apart(self, atom: int, vectors: NDArray[np.float64]) -> NDArray[np.bool_]:
        """For each of these neighbours: whether it shares no bonded atom with this one."""
        others, bonds = self._skeleton.shape.around(atom)
        is_metal = self._skeleton.graph.is_metal[others]
        gaps = np.linalg.norm(vectors[:, None] - bonds, axis=2)
        return (gaps > np.where(is_metal, _ON_ONE_ATOM, np.linalg.norm(bonds, axis=1) + 0.4)).all(
            axis=1
        )

    def hydrogen_bonds(self, firsts: NDArray[np.intp]) -> Iterator[HydrogenBond]:
        """Those of the first atom of each kind that no present H explains."""
        skeleton, near, graph = self._skeleton, self.near, self._skeleton.graph
        lengths = near.lengths - self.stretches[near.centres] - self.stretches[near.others]
        is_wanted = (lengths < _LONGEST) & (firsts[near.centres] == near.centres)
        is_wanted &= near.centres <= firsts[near.others]
        is_wanted &= skeleton.is_ordered[near.centres] & skeleton.is_ordered[near.others]
        for k in np.flatnonzero(is_wanted).tolist():
            atoms, vector = (int(near.centres[k]), int(near.others[k])), near.vectors[k]
            if not ({"N", "O"} & {graph.elements[atom] for atom in atoms}):
                continue
            if (
                self.are_apart(atoms[0], vector[None])[0]
                and self.are_apart(atoms[1], -vector[None])[0]
            ):
                direction = vector / near.lengths[k]
                has, can, must = zip(
                    self._aim(atoms[0], direction), self._aim(atoms[1], -direction), strict=True
                )
                if not any(has):
                    strength = min((_LONGEST - lengths[k]) / (_LONGEST - _SURE), 1)
                    yield HydrogenBond(atoms, list(can), list(must), strength)

    def _aim(self, atom: int, direction: NDArray[np.float64]) -> tuple[bool, bool, bool]:
        """Whether it has an H that points this way, whether a new one could, and if it must."""
        skeleton = self._skeleton
        others, bonds = skeleton.shape.around(atom)
        cosines = bonds @ direction / np.linalg.norm(bonds, axis=1)
        has_one = bool((cosines[skeleton.graph.is_hydrogen[others]] > _IN_LINE).any())
        if len(others) == 1:
            return has_one, bool(_ASIDE[1] < cosines[0] < _ASIDE[0]), False
        if not len(others) or skeleton.graph.elements[atom] == "O":
            return has_one, bool((cosines < _ASIDE[0]).all()), False
        gap = skeleton.gaps[atom]
        is_in_line = bool(gap @ direction > _IN_LINE * np.linalg.norm(gap))
        if len(others) == 2 and not skeleton.is_conjugated[atom]:
            return has_one, bool((cosines < _ASIDE[0]).all()), False
        return has_one, is_in_line, is_in_line
