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
from bumpcheck._symmetry.wyckoff import parse_site


class Placement(NamedTuple):
    fractions: NDArray[np.float64]
    atom_sites: NDArray[np.intp]
    multiplicities: list[int]


class Placer:
    def __init__(
        self,
        species: Sequence[str],
        limits: NDArray[np.float64],
        generator: np.random.Generator,
        jumps: int = 6,
    ) -> None:
        """`limits` are between the species. Sites that jam get `jumps`, and one more for each."""
        self._jumps = jumps
        self._kinds = {name: k for k, name in enumerate(species)}
        self._limits, self._bits = limits, generator.bit_generator
        self._layout = lru_cache(maxsize=1024)(self._new_layout)
        self._lines = lru_cache(maxsize=4096)(self._new_lines)

    def first_long_enough(
        self, setting: str, assignment: Assignment, cells: NDArray[np.float64], scale: float
    ) -> int | None:
        """The first cell that, times `scale`, has room for the atoms that share a symmetry axis."""
        lines = self._lines(setting, assignment)
        if not lines:
            return 0
        fits = [((step @ cells) ** 2).sum(axis=1) > (need / scale) ** 2 for step, need in lines]
        return next(iter(np.logical_and.reduce(fits).nonzero()[0].tolist()), None)

    def place(
        self, setting: str, assignment: Assignment, cell: NDArray[np.float64]
    ) -> Placement | None:
        """None if this try finds no room."""
        atoms, sites, kinds, counts = self._layout(setting, assignment)
        model, jumps = SymmetricAtoms(atoms, cell, kinds), max(self._jumps + len(counts), 1)
        fractions = place_atoms(model, sites, self._limits, self._bits, jumps=jumps)
        return None if fractions is None else Placement(fractions, sites, counts)

    def _new_lines(self, setting: str, assignment: Assignment) -> list[tuple[Any, float]]:
        """For each line that several atoms slide on: its repeat, and the length that they need."""
        atoms, sites, kinds, _ = self._layout(setting, assignment)
        lines: dict[tuple[float, ...], float] = {}
        for first in np.flatnonzero((atoms["count"] == 1) & (np.diff(sites, prepend=-1) > 0)):
            step = atoms["matrix"][first][:, 0]
            axis = int(np.argmax(abs(step) == 1))
            apart = atoms["offset"] - atoms["offset"][first]
            apart -= np.outer(apart[:, axis] / step[axis], step)
            steps = atoms["matrix"][:, :, 0]
            is_along = (atoms["count"] < 2) & (steps == steps[:, [axis]] * step * step[axis]).all(
                axis=1
            )
            own = kinds[is_along & (abs(apart - apart.round()) < 1e-6).all(axis=1)]
            if len(own) > 1:
                limits = self._limits[own][:, own] + np.diag(np.full(len(own), np.inf))
                key = tuple(step.tolist())
                lines[key] = max(limits.min(axis=1).sum(), lines.get(key, 0))
        return [(np.array(step), length) for step, length in lines.items()]

    def _new_layout(self, setting: str, assignment: Assignment) -> tuple[Any, ...]:
        orbits = [_orbit(setting, letter) for _, letter in assignment]
        counts = [len(orbit) // ATOM.itemsize for orbit in orbits]
        sites = np.arange(len(orbits)).repeat(counts)
        kinds = np.array([self._kinds[species] for species, _ in assignment])[sites]
        return np.frombuffer(b"".join(orbits), ATOM), sites, kinds, counts


@cache
def _orbit(setting: str, place: str) -> bytes:
    """Its atoms, as the kernel's records. The place is a letter or a triplet."""
    group = gemmi.SpaceGroup(setting)
    operators = operators_of(group.operations())
    return Expansion([parse_site(f"H {place}", group, operators)[1]], operators).atoms.tobytes()
