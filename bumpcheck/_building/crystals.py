"""Random crystals: draw a group, an assignment and a cell, and let the kernel place the atoms."""

from collections.abc import Iterator, Mapping, Sequence
from functools import cache
from typing import Any, NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._building.cells import random_cells
from bumpcheck._chemistry.elements import symbol_of
from bumpcheck._symmetry.assignments import Assignment, Assignments, slots_of
from bumpcheck._symmetry.given_sites import GivenSites
from bumpcheck._symmetry.placing import Placement, Placer

_PATIENCE = 3000  # failures in a row, for a small cell
_PATIENCE_IN_WORK = 1_500_000  # and as the squared sites times the atoms, summed over them
_MOST_GROWTH = 3.0  # of an estimated volume
_FEWEST_GROWTHS, _MOST_GROWTHS = (
    20,
    550,
)  # failures in which it gets there, as they cost more or less
_JUMPS = -2  # beside one for each site: in a small cell, a new draw is quicker than more jumps
_SHAPES = 24  # of cell, that are tried for the atoms on an axis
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
        return [f"{name} {'' if ',' in place else count}{place}" for (name, place), count in sites]


class _Source(NamedTuple):
    setting: str
    given: Assignment
    others: Assignments
    cells: Iterator[NDArray[np.float64]]


class CrystalMaker:
    def __init__(
        self,
        contents: Mapping[str, int],
        groups: list[gemmi.SpaceGroup],
        room: Room,
        limits: NDArray[np.float64],
        generator: np.random.Generator,
        sites: Sequence[str],
    ) -> None:
        """`limits` are between the elements of the contents, in their order."""
        self._contents, self._room, self._generator = contents, room, generator
        self._placer = Placer(list(contents), limits, generator, _JUMPS)
        self._groups, self._sites = list(groups), sites
        self._source = cache(self._new_source)
        self._unused: dict[str, Any] = {}  # cells of volume 1, by setting
        self._has_succeeded = False
        # Like atoms are spheres that may not overlap.
        self._least_volume = max(np.diag(limits) ** 3 * list(contents.values())) / np.sqrt(2)
        if not any(self._source(group.xhm()) for group in groups):
            raise ValueError(_no_assignment(contents, groups, sites))

    def make(self) -> RandomCrystal:
        failures = work = 0
        # Where one has been found, bad luck must not end a long run.
        patience = 20 if self._has_succeeded else 1
        least_failures = _FEWEST_GROWTHS if self._room.is_estimate else 1
        while failures < patience * _PATIENCE and (
            failures < patience * least_failures or work < patience * _PATIENCE_IN_WORK
        ):
            group = self._groups[int(self._generator.random() * len(self._groups))]
            source = self._source(group.xhm())
            if source is None:
                self._groups.remove(group)
                continue
            assignment = source.given + source.others.draw(self._generator)
            cell, may_fit = self._cell(source, assignment, _growth(failures, work))
            if not self._room.is_estimate and self._room.volume < self._least_volume:
                break
            placement = self._placer.place(source.setting, assignment, cell) if may_fit else None
            if placement is not None:
                self._has_succeeded = True
                return RandomCrystal(group, assignment, cell, placement)
            failures += 1
            work += len(assignment) ** 2 * sum(self._contents.values())
        raise UnresolvedBumpsError(
            f"found no room for {_formula(self._contents)} in {abs(np.linalg.det(cell)):.4g} Å³. "
            "Try a larger cell or volume, another space group, or a potential with shorter limits."
        )

    def _new_source(self, setting: str) -> _Source | None:
        """None if the contents do not fit the group."""
        given, group = GivenSites(self._sites, setting, self._contents), gemmi.SpaceGroup(setting)
        if not given.others.count():
            return None
        entries = zip(self._sites, given.assignment, given.are_pinned, strict=True)
        fixed = tuple(
            (symbol_of(name), site.split(maxsplit=1)[1] if is_pinned else letter)
            for site, (name, letter), is_pinned in entries
        )
        return _Source(setting, fixed, given.others, random_cells(group, self._generator))

    def _cell(
        self, source: _Source, assignment: Assignment, growth: float
    ) -> tuple[NDArray[np.float64], bool]:
        """The next of those drawn that is long enough for the assignment, and whether any is."""
        cell, volume, is_estimate = self._room
        if cell is not None:
            return cell, True
        if is_estimate:
            volume *= growth * (1 + _VOLUME_SPREAD * self._generator.random())
        cells = self._unused.get(source.setting, ())
        if len(cells) < _SHAPES:
            cells = np.concatenate([np.reshape(cells, (-1, 3, 3)), next(source.cells)])
        scale = volume ** (1 / 3)
        first = self._placer.first_long_enough(source.setting, assignment, cells[:_SHAPES], scale)
        self._unused[source.setting] = cells[_SHAPES // 4 if first is None else first + 1 :]
        return scale * cells[first or 0], first is not None


def _growth(failures: int, work: int) -> float:
    by_work = min(work / _PATIENCE_IN_WORK, failures / _FEWEST_GROWTHS)
    return _MOST_GROWTH ** min(max(by_work, failures / _MOST_GROWTHS), 1)


def _formula(contents: Mapping[str, int]) -> str:
    return "".join(f"{name}{count}" for name, count in contents.items())


def _no_assignment(
    contents: Mapping[str, int], groups: list[gemmi.SpaceGroup], sites: Sequence[str]
) -> str:
    where = f"any of the {len(groups)} space groups"
    if len(groups) == 1:
        slots = slots_of(groups[0].xhm())
        known = ", ".join(f"{slot.multiplicity}{slot.letter}" for slot in slots)
        where = f"{groups[0].xhm()}, which has {known}, each fixed point once"
    if sites:
        where += f", beside the sites {', '.join(sites)}"
    return (
        f"{_formula(contents)} does not fit the Wyckoff positions of {where}. The formula is the "
        "content of the whole conventional cell: try a multiple of it, or another group"
    )
