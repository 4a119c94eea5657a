"""The atoms, bonds and bumps round a fault, with each periodic image where it lies."""

from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.bumps import Bump, Bumps
from bumpcheck._core.geometry import minimum_image
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.faults import Fault

_Image: TypeAlias = tuple[int, ...]
_Copy: TypeAlias = tuple[int, _Image]  # an atom, in one periodic image

_MOST_BUMPS, _MOST_SHOWN, _MOST_SEARCHED = 5, 28, 400
_SHELLS = 2


class Scene(NamedTuple):
    """The first atom is the chief suspect. Bonds and bumps count atoms as listed here."""

    atoms: NDArray[np.intp]  # indices into the sites; one may come in several images
    positions: NDArray[np.float64]
    shells: NDArray[np.intp]  # the bonds between each atom and the fault
    bonds: list[tuple[int, int]]
    bumps: list[tuple[int, int, Bump]]


def scene_of(bumps: Bumps, fault: Fault) -> Scene:
    sites = bumps.sites
    suspect: _Copy = (fault.atoms[0], (0, 0, 0))
    offsets = sites.positions - sites.positions[suspect[0]]
    vectors, images = minimum_image(offsets, sites.cell, sites.pbc)
    distances = np.linalg.norm(vectors, axis=1)

    start = suspect
    ends = np.column_stack([bumps.pairs["i"], bumps.pairs["j"]])
    if suspect[0] not in ends:  # a misplaced atom can make its neighbours bump, and not itself
        nearest = int(ends.flat[distances[ends].argmin()])
        start = (nearest, tuple(images[nearest].tolist()))
    marked = _bumps_from(start, bumps, fault)

    shells = dict.fromkeys([suspect, *(copy for pair in marked for copy in pair)], 0)
    nearby = np.union1d(distances.argsort()[:_MOST_SEARCHED], [atom for atom, _ in shells])
    bonded = _Bonded(bumps, nearby)
    for shell in range(1, _SHELLS + 1):
        reached = dict.fromkeys(c for copy in shells for c in bonded.to(copy) if c not in shells)
        if shell == 1 or len(shells) + len(reached) <= _MOST_SHOWN:  # half a shell would mislead
            shells.update(dict.fromkeys(list(reached)[: _MOST_SHOWN - len(shells)], shell))

    number = {copy: k for k, copy in enumerate(shells)}
    atoms = np.array([atom for atom, _ in shells])
    shifts = np.array([image for _, image in shells]) @ sites.cell
    bonds = [
        (number[copy], number[other])
        for copy in shells
        for other in bonded.to(copy)
        if number.get(other, -1) > number[copy]
    ]
    return Scene(
        atoms,
        offsets[atoms] + shifts,
        np.array(list(shells.values())),
        bonds,
        [(number[a], number[b], bump) for (a, b), bump in marked.items()],
    )


def _bumps_from(start: _Copy, bumps: Bumps, fault: Fault) -> dict[tuple[_Copy, _Copy], Bump]:
    """The worst bumps of one atom, then those of its partners that are atoms of the fault."""
    marked: dict[tuple[_Copy, _Copy], Bump] = {}
    queue = [start]
    for copy in queue:
        for partner, bump in _bumps_of(copy, bumps):
            if len(marked) == _MOST_BUMPS:
                return marked
            is_repeat = any(_are_alike(bump, other) for other in marked.values())
            if is_repeat and copy != start:  # symmetry copies would only crowd the picture
                continue
            if (partner, copy) not in marked:
                marked[copy, partner] = bump
            if partner not in queue and partner[0] in fault.atoms:
                queue.append(partner)
    return marked


def _are_alike(bump: Bump, other: Bump) -> bool:
    return set(bump.labels) == set(other.labels) and abs(bump.distance - other.distance) < 1e-4


def _bumps_of(copy: _Copy, bumps: Bumps) -> Iterator[tuple[_Copy, Bump]]:
    atom, image = copy
    for index in np.flatnonzero((bumps.pairs["i"] == atom) | (bumps.pairs["j"] == atom)):
        bump = bumps[int(index)]
        if bump.i == atom:
            yield (bump.j, _shifted(image, bump.image)), bump
        if bump.j == atom:
            yield (bump.i, _shifted(image, np.negative(bump.image))), bump


def _shifted(image: _Image, step: Any) -> _Image:
    return tuple(np.add(image, step).tolist())


class _Bonded:
    """Every candidate by distance, since an atom that bumps can take the place of a true bond."""

    def __init__(self, bumps: Bumps, nearby: NDArray[np.intp]) -> None:
        self._steps: dict[int, list[_Copy]] = defaultdict(list)
        is_nearby = np.isin(bumps.pairs["i"], nearby) & np.isin(bumps.pairs["j"], nearby)
        bumping = {(i, j, *image) for i, j, image, _ in bumps.pairs[is_nearby].tolist()}
        with suppress(LimitError):  # a collapsed cell has no bonds worth drawing
            for i, j, image in _bonds_among(
                bumps.sites.select(nearby), PairSearch(bumps.potential)
            ):
                atom, other = int(nearby[i]), int(nearby[j])
                back = (-step for step in image)
                if (atom, other, *image) not in bumping and (other, atom, *back) not in bumping:
                    self._steps[atom].append((other, tuple(image)))

    def to(self, copy: _Copy) -> list[_Copy]:
        atom, image = copy
        return [(other, _shifted(image, step)) for other, step in self._steps[atom]]


def _bonds_among(sites: Sites, search: PairSearch) -> Iterator[tuple[int, int, list[int]]]:
    """Each from both ends. Two groups of one assembly are never there together."""
    graph = Connectivity(sites, search)
    bonds, tags = np.concatenate([graph.covalent, graph.to_metals]), graph.tags
    i, j = bonds["i"], bonds["j"]
    are_grouped = (tags.groups[i] != 0) & (tags.groups[j] != 0)
    are_rivals = (
        are_grouped & (tags.assemblies[i] == tags.assemblies[j]) & ~tags.share_a_group(bonds)
    )
    bonds = bonds[~are_rivals]
    for first, second, image, _ in bonds[bonds["distance"].argsort(kind="stable")].tolist():
        yield first, second, image.tolist()
        yield second, first, (-image).tolist()
