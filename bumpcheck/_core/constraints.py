"""Sites with what their source says of how they may move: what every repair starts from."""

from dataclasses import dataclass
from typing import Any, Protocol, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites


class JointConstraints(Protocol):
    """They tie several atoms together, in a way that only their own library knows."""

    def select(self, atoms: NDArray[np.intp]) -> Self: ...

    def applied_to(self, moved: Sites) -> Sites: ...


@dataclass
class ConstrainedSites:
    sites: Sites
    blocked: NDArray[np.float64] | None = None  # blocked[i] @ move must be zero for atom i
    molecules: NDArray[np.intp] | None = None  # equal within a molecule; negative for a free atom
    residues: NDArray[np.intp] | None = None  # counted from 0; bonded ones are one molecule
    types: NDArray[np.intp] | None = None  # symmetry exchanges only atoms of one type
    fixes_symmetry: bool = False
    joint: JointConstraints | None = None

    def reduced_to(self, sites: Sites, atoms: NDArray[np.intp]) -> "ConstrainedSites":
        """For sites that have only these of the atoms."""

        def of_those(column: NDArray[Any] | None) -> NDArray[Any] | None:
            return None if column is None else column[atoms]

        is_larger = len(atoms) > len(self.sites)  # then the copies would share their numbers
        return ConstrainedSites(
            sites,
            of_those(self.blocked),
            None if is_larger else of_those(self.molecules),
            None if is_larger else of_those(self.residues),
            of_those(self.types),
            self.fixes_symmetry,
            self.joint and self.joint.select(atoms),
        )
