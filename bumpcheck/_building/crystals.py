"""Random crystals: draw a group, an assignment and a cell, and let the kernel place the atoms."""

from collections.abc import Iterator, Mapping
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._building.cells import random_cells
from bumpcheck._symmetry.assignments import Assignment, Assignments, slots_of
from bumpcheck._symmetry.placing import Placement, Placer

_PATIENCE = 3000  # failures in a row, for a small cell
_PATIENCE_IN_PAIRS = 3_000_000  # and as sites times atoms, summed over them
_GROWTH, _MOST_GROWTH = 1.002, 3.0  # of an estimated volume after each failure, and in all
_VOLUME_SPREAD = 0.15


class Room(NamedTuple):
    """The cell if it is given, else its volume."""

    cell: NDArray[np.float64] | None
    volume: float
    is_estimate: bool


class RandomCrystal(NamedTuple):
    group: gemmi.SpaceGroup
    assignment: Assignment
    cell: NDArray[np.float64]
    placement: Placement

    def site_names(self) -> list[str]:
        """As WyckoffModel takes them: "Pb 4c"."""
        sites = zip(self.assignment, self.placement.multiplicities, strict=True)
        return [f"{name} {multiplicity}{letter}" for (name, letter), multiplicity in sites]


class CrystalMaker:
    def __init__(
        self,
        contents: Mapping[str, int],
        groups: list[gemmi.SpaceGroup],
        room: Room,
        limits: NDArray[np.float64],
        generator: np.random.Generator,
    ) -> None:
        """`limits` are between the elements of the contents, in their order."""
        self._contents, self._room, self._generator = contents, room, generator
        self._placer = Placer(list(contents), limits, generator)
        self._groups = list(groups)
        self._sources: dict[str, tuple[Assignments, Iterator[NDArray[np.float64]]]] = {}
        self._has_succeeded = False
        if not any(self._source(group)[0].count() for group in groups):
            raise ValueError(_no_assignment(contents, groups))

    def make(self) -> RandomCrystal:
        failures = work = 0
        # Where one has been found, bad luck must not end a long run.
        patience = 20 if self._has_succeeded else 1
        while failures < patience * _PATIENCE and (
            failures < 5 or work < patience * _PATIENCE_IN_PAIRS
        ):
            group = self._groups[int(self._generator.random() * len(self._groups))]
            assignments, cells = self._source(group)
            if not assignments.count():
                self._groups.remove(group)
                continue
            assignment, cell = assignments.draw(self._generator), self._cell(cells, failures)
            placement = self._placer.place(group.xhm(), assignment, cell)
            if placement is not None:
                self._has_succeeded = True
                return RandomCrystal(group, assignment, cell, placement)
            failures += 1
            work += len(assignment) * sum(self._contents.values())
        volume = abs(np.linalg.det(cell))
        raise UnresolvedBumpsError(
            f"found no room for {_formula(self._contents)} in {volume:.4g} Å³ in {failures:,} "
            "tries. Try a larger cell or volume, another space group, or a potential with shorter "
            "limits."
        )

    def _source(self, group: gemmi.SpaceGroup) -> tuple[Assignments, Iterator[NDArray[np.float64]]]:
        name = group.xhm()
        if name not in self._sources:
            assignments = Assignments(slots_of(name), self._contents)
            self._sources[name] = assignments, random_cells(group, self._generator)
        return self._sources[name]

    def _cell(self, cells: Iterator[NDArray[np.float64]], failures: int) -> NDArray[np.float64]:
        cell, volume, is_estimate = self._room
        if cell is not None:
            return cell
        if is_estimate:
            volume *= 1 + _VOLUME_SPREAD * self._generator.random()
            volume *= min(_GROWTH ** min(failures, 1000), _MOST_GROWTH)
        return next(cells) * volume ** (1 / 3)


def _formula(contents: Mapping[str, int]) -> str:
    return "".join(f"{name}{count}" for name, count in contents.items())


def _no_assignment(contents: Mapping[str, int], groups: list[gemmi.SpaceGroup]) -> str:
    where = f"any of the {len(groups)} space groups"
    if len(groups) == 1:
        slots = slots_of(groups[0].xhm())
        known = ", ".join(f"{slot.multiplicity}{slot.letter}" for slot in slots)
        where = f"{groups[0].xhm()}, which has {known}, each fixed point once"
    return (
        f"{_formula(contents)} does not fit the Wyckoff positions of {where}. The formula is the "
        "content of the whole conventional cell: try a multiple of it, or another group"
    )
