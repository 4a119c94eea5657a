"""Random places for the atoms of an assignment, at which none bump."""

from collections.abc import Sequence
from functools import cache, lru_cache
from typing import Any, NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._kernels.inputs import SymmetricAtoms
from bumpcheck._kernels.symmetry.orbits import ATOM
from bumpcheck._kernels.symmetry.placement import place_atoms
from bumpcheck._symmetry.assignments import Assignment
from bumpcheck._symmetry.expansion import Expansion
from bumpcheck._symmetry.groups import operators_of
from bumpcheck._symmetry.wyckoff import wyckoff_positions

_JUMPS = 6  # of a site that jams, and one more for each site


class Placement(NamedTuple):
    fractions: NDArray[np.float64]
    atom_sites: NDArray[np.intp]
    multiplicities: list[int]


class Placer:
    def __init__(
        self, species: Sequence[str], limits: NDArray[np.float64], generator: np.random.Generator
    ) -> None:
        """`limits` are between the species, in their order."""
        self._kinds = {name: k for k, name in enumerate(species)}
        self._limits, self._bits = limits, generator.bit_generator
        self._layout = lru_cache(maxsize=256)(self._new_layout)

    def place(
        self, setting: str, assignment: Assignment, cell: NDArray[np.float64]
    ) -> Placement | None:
        """None if this try finds no room."""
        atoms, sites, kinds, counts = self._layout(setting, assignment)
        model, jumps = SymmetricAtoms(atoms, cell, kinds), _JUMPS + len(counts)
        fractions = place_atoms(model, sites, self._limits, self._bits, jumps=jumps)
        return None if fractions is None else Placement(fractions, sites, counts)

    def _new_layout(self, setting: str, assignment: Assignment) -> tuple[Any, ...]:
        orbits = [_orbit(setting, letter) for _, letter in assignment]
        counts = [len(orbit) // ATOM.itemsize for orbit in orbits]
        sites = np.arange(len(orbits)).repeat(counts)
        kinds = np.array([self._kinds[species] for species, _ in assignment])[sites]
        return np.frombuffer(b"".join(orbits), ATOM), sites, kinds, counts


@cache
def _orbit(setting: str, letter: str) -> bytes:
    """Its atoms, as the kernel's records."""
    group = gemmi.SpaceGroup(setting)
    position = wyckoff_positions(group)[letter]
    return Expansion([position], operators_of(group.operations())).atoms.tobytes()
