"""What an atom's neighbours say about its name: whether it is bonded as a light element is."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum
from itertools import combinations
from math import dist, inf
from statistics import median_low
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# In Å: the nearest neighbour of a bonded atom of these is closer, and that of a metal is not.
LONGEST_BONDS = {"H": 1.5, "C": 1.7, "N": 1.7, "O": 1.7, "F": 1.45, "P": 1.9, "S": 1.9}
_LONGEST_BOND = 1.9  # Å, among all of these: C–S is 1.82
_LONGEST_TO_HYDROGEN = 1.25  # Å, from C, N or O
_SHORTEST_BOND, _SHORTEST_TO_HYDROGEN = 1.1, 0.8  # Å; C≡N is 1.16, and O–H by X-rays 0.82
_LONGEST_UNLIKE_CHLORINE = 1.62  # Å; C–Cl is 1.7 or more
_LONGEST_TO_CHLORINE = 1.83  # Å
_COORDINATION_SPHERE = 2.6  # Å: holds a metal's ligands, but not the 1–4 neighbours of a carbon
_SAMPLE = 15


class Bonding(IntEnum):
    """The evidence that an atom is a light element, from the weakest."""

    NONE = 0
    COORDINATED = 1  # something is within a bond's length, but others lie around it as ligands do
    SQUEEZED = 2  # whatever is within a bond's length is too close for one
    TERMINAL = 3
    BRANCHED = 4  # two bonds at an obtuse angle, which one bump does not give


class Neighbour(NamedTuple):
    name: str  # in capitals
    distance: float
    step: list[float]  # from the atom


@dataclass
class NamedAtoms:
    names: Sequence[str]  # their letters only
    positions: NDArray[np.float64]
    lattice: NDArray[np.float64]  # the periodic vectors, which may be none
    residues: NDArray[np.intp] | None = None  # rising numbers; neighbours are sought within each

    def __post_init__(self) -> None:
        self._to_fractions = np.linalg.pinv(self.lattice) if len(self.lattice) else None

    def usual_bonding(self, atoms: Sequence[int], light: str) -> Bonding:
        return median_low(_bonding(light, self._neighbours(atom)) for atom in _sample(atoms))

    def usual_gap(self, atoms: Sequence[int]) -> float:
        """The median distance from these atoms to their nearest."""
        return median_low(float(self._steps(atom)[2].min()) for atom in _sample(atoms))

    def are_bonded_together(self, atoms: Sequence[int]) -> bool:
        """Whether most have a bond, as short as carbon's, to an atom with their own initial."""
        verdicts = [
            any(
                other.name[:1] == self.names[atom][0].upper()
                and other.distance < LONGEST_BONDS["C"]
                for other in self._neighbours(atom)
            )
            for atom in _sample(atoms)
        ]
        return median_low(verdicts)

    def _steps(self, atom: int) -> tuple[int, NDArray[np.float64], NDArray[np.float64]]:
        """The first atom of its residue, and the steps and distances to all of them."""
        start, end = 0, len(self.positions)
        if self.residues is not None:
            number = self.residues[atom]
            start, end = self.residues.searchsorted([number, number + 1]).tolist()
        steps = self.positions[start:end] - self.positions[atom]
        if self._to_fractions is not None:  # a simulation's box cuts through molecules
            steps -= (steps @ self._to_fractions).round() @ self.lattice
        distances = np.sqrt(np.einsum("ij,ij->i", steps, steps))
        distances[atom - start] = np.inf
        return start, steps, distances

    def _neighbours(self, atom: int) -> list[Neighbour]:
        start, steps, distances = self._steps(atom)
        near = np.flatnonzero(distances < _COORDINATION_SPHERE)
        near = near[distances[near].argsort()[:_SAMPLE]]
        names = [self.names[start + other].upper() for other in near.tolist()]
        return list(map(Neighbour, names, distances[near].tolist(), steps[near].tolist()))


def _sample(atoms: Sequence[int]) -> Sequence[int]:
    return atoms[:: len(atoms) // _SAMPLE + 1]


def _bonding(light: str, neighbours: list[Neighbour]) -> Bonding:
    close = [other for other in neighbours if other.distance < _longest_bond(light, other.name)]
    if not close:
        return Bonding.NONE
    bonds = [other for other in close if other.distance > _shortest_bond(light, other.name)]
    if light == "F":  # only on carbon is it likelier than an iron that bumps
        is_on_carbon = len(close) == len(bonds) == 1 and bonds[0].name.startswith("C")
        if not is_on_carbon:
            return Bonding.COORDINATED
    n_ligands = _count_ligands(close, neighbours)
    own = [bond for bond in bonds if _is_own(bond, neighbours)]
    if light != "H" and n_ligands < 2 and _is_branched(own):
        return Bonding.BRANCHED
    if light not in "HO" and n_ligands >= _least_ligands(close):
        return Bonding.COORDINATED
    return Bonding.TERMINAL if bonds else Bonding.SQUEEZED


def _longest_bond(light: str, other: str) -> float:
    if light in "CNO" and other.startswith("H"):
        return _LONGEST_TO_HYDROGEN
    if light in "CNO" and other.startswith(("P", "S")):
        return _LONGEST_BOND
    return LONGEST_BONDS[light]


def _shortest_bond(light: str, other: str) -> float:
    return _SHORTEST_TO_HYDROGEN if "H" in (light, other[:1]) else _SHORTEST_BOND


def _is_own(bond: Neighbour, neighbours: list[Neighbour]) -> bool:
    """An atom that has strayed into a molecule lies near atoms that are bonded to each other."""
    for other in neighbours:
        if other is bond or other.name.startswith("H"):
            continue
        gap = dist(bond.step, other.step)
        if bond.name.startswith("H"):
            if _SHORTEST_TO_HYDROGEN < gap < _LONGEST_TO_HYDROGEN:
                return False
        elif other.distance < _LONGEST_BOND:
            has_chlorine = "CL" in (bond.name, other.name)
            if gap < (_LONGEST_TO_CHLORINE if has_chlorine else _LONGEST_UNLIKE_CHLORINE):
                return False
    return True


def _is_branched(bonds: list[Neighbour]) -> bool:
    """Two bonds to oxygen do not count, since the chlorine of a perchlorate has them too."""
    short = [bond for bond in bonds if bond.distance < _LONGEST_UNLIKE_CHLORINE]
    for first, second in combinations(short, 2):
        is_obtuse = dist(first.step, second.step) ** 2 > first.distance**2 + second.distance**2
        if is_obtuse and not first.name[:1] == second.name[:1] == "O":
            return True
    return False


def _count_ligands(close: list[Neighbour], neighbours: list[Neighbour]) -> int:
    """Around a light atom, all that is so near is bonded to it or to one of its neighbours."""
    return sum(
        other.name.startswith(("O", "N", "F", "S", "CL"))
        and all(dist(other.step, bonded.step) > _LONGEST_BOND for bonded in close)
        for other in neighbours
    )


def _least_ligands(close: list[Neighbour]) -> float:
    """How many show a metal. It seldom comes near C or H, and a displaced carbon does."""
    initials = {other.name[:1] for other in close}
    if "H" in initials:
        return inf
    if "C" in initials:
        return 3
    return 1 if initials == {"O"} else 2
