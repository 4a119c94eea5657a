"""Rigid molecules at random places and turns, moved until they are clear of each other."""

import math
from collections.abc import Sequence
from dataclasses import replace
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError, UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._building.density import crowding
from bumpcheck._building.room_search import RoomSearch
from bumpcheck._building.space import Batch, Space
from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._chemistry.potential import Potential
from bumpcheck._connectivity.molecules import Molecules
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.failure import unresolved
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules

_FROM_A_METAL = 1.1  # times the sum of the single-bond radii
_IN_DOUBT = 0.4  # a crowding; that of a liquid is about 0.3
_SAMPLE, _SAMPLE_SLACK = 600, 1.05  # atoms; and a factor on its volume, against bad luck
_WALL_SLACK = 1.6
_NEAR = 12.0  # Å; molecules this close are kept close in memory, which is much quicker


def no_contacts(batches: Sequence[Batch], host: Sites) -> Potential:
    """Contacts alone would let water into the interstices of a metal, as if it were bonded."""
    elements = _elements(batches, host)
    limits = {
        (metal, other): _FROM_A_METAL * (ELEMENTS[metal].single + ELEMENTS[other].single)
        for metal, other in product(elements - NONMETALS, elements & NONMETALS)
    }
    return Potential({"limits": limits, "contacts": True})


def packed_positions(
    batches: Sequence[Batch], space: Space, search: PairSearch, generator: np.random.Generator
) -> NDArray[np.float64]:
    """Those of the molecules' atoms, in order."""
    host = space.host
    share = crowding(batches, space, search.potential)
    if share == np.inf:
        raise UnresolvedBumpsError(_no_room(batches, space))
    if share > _IN_DOUBT:
        _try_a_sample(batches, space, search)
    scattered = [_scattered(batch, space, generator) for batch in batches]
    sites = _with_host(host, batches, np.vstack([each.reshape(-1, 3) for each in scattered]))
    try:
        rigid = RigidMolecules(sites, _molecules(batches, host), search)
        rooms = RoomSearch(rigid, batches, space, generator)
        is_clear = rooms.find_room()
    except LimitError:  # a flood of close pairs
        is_clear = False
    if not is_clear:
        raise UnresolvedBumpsError(_no_room(batches, space))

    positions, parts = rooms.moved().positions[len(host) :], []
    for start in scattered:
        own, positions = np.split(positions, [start.size // 3])
        parts.append(_wrapped(generator.permutation(own.reshape(start.shape)), host.cell))
    return np.vstack(parts)


def refuse_bumps(result: Sites, batches: Sequence[Batch], host: Sites, search: PairSearch) -> None:
    """What bumps within the host, or within one molecule, was given so and does not count."""
    molecules = _molecules(batches, host)
    found = find_bumps(replace(result, occupancies=None, shares=None, tags=None), search)
    is_new = ~molecules.hold(found.bumps.unsorted)
    if is_new.any():
        remaining = found._replace(bumps=found.bumps.select(is_new))
        raise unresolved(remaining, ["another seed", "a larger cell"])


def refuse_own_images(solute: Sites, search: PairSearch) -> None:
    sites = replace(solute, pbc=np.ones(3, dtype=bool))
    graph = search.bonds(sites, lambda pairs: abs(pairs["image"]).sum(axis=1) == 0)
    if search.pairs_within(sites, search.potential.outer, [graph]).pairs["image"].any():
        size, edges = (
            " × ".join(f"{length:.1f}" for length in lengths)
            for lengths in (np.ptp(sites.positions, axis=0), np.linalg.norm(sites.cell, axis=1))
        )
        raise UnresolvedBumpsError(
            f"the solute spans {size} Å, and would meet its own images in a cell of {edges} Å. "
            "Try a larger cell, or more molecules."
        )


def _try_a_sample(batches: Sequence[Batch], space: Space, search: PairSearch) -> None:
    """A large box would take long to jam, so a dense liquid is first tried in a small one."""
    regions = {batch.region for batch in batches}
    share = _SAMPLE / sum(len(batch.molecule) * batch.copies for batch in batches)
    if share > 0.3 or len(regions) > 1 or sum(batch.copies for batch in batches) * share < 10:
        return
    sample = [Batch(molecule, math.floor(copies * share)) for molecule, copies, _ in batches]
    sample = [batch for batch in sample if batch.copies]
    if not sample:
        return
    is_confined = regions != {None} or len(space.host)  # then molecules reach into the walls
    volume = (
        share
        * space.free_points(batches[0].region)[1]
        * (_WALL_SLACK if is_confined else _SAMPLE_SLACK)
    )
    cube = np.cbrt(volume) * np.eye(3)
    empty = replace(space.host.select(np.arange(0)), cell=cube)
    try:
        packed_positions(sample, Space(empty), search, np.random.default_rng(0))
    except UnresolvedBumpsError:
        raise UnresolvedBumpsError(_no_room(batches, space)) from None


def _molecules(batches: Sequence[Batch], host: Sites) -> Molecules:
    sizes = np.repeat([len(b.molecule) for b in batches], [b.copies for b in batches])
    firsts = len(host) + sizes.cumsum() - sizes
    numbers = np.append(np.zeros(len(host), dtype=np.intp), firsts.repeat(sizes))
    is_host = np.arange(len(numbers)) < len(host)
    return Molecules(numbers, np.zeros((len(numbers), 3), dtype=np.int64), is_host)


def _elements(batches: Sequence[Batch], host: Sites) -> set[str]:
    species = [name for sites in (host, *(b.molecule for b in batches)) for name in sites.species]
    return {element for name in species for element in elements_on(name)}


def _scattered(batch: Batch, space: Space, generator: np.random.Generator) -> NDArray[np.float64]:
    """(copies, atoms, 3), evenly over all places and turns."""
    centres, turns = space.poses(batch.region, batch.copies, generator)
    return centres[np.lexsort((centres // _NEAR).T), None] + batch.arms @ turns


def _wrapped(molecules: NDArray[np.float64], cell: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each whole, with its centre in the cell."""
    cells = np.floor(molecules.mean(axis=1) @ np.linalg.inv(cell))
    return (molecules - (cells @ cell)[:, None]).reshape(-1, 3)


def _with_host(host: Sites, batches: Sequence[Batch], positions: NDArray[np.float64]) -> Sites:
    parts = [Batch(host, 1), *batches]
    species = tuple(dict.fromkeys(name for part in parts for name in part.molecule.species))
    kinds = []
    for molecule, copies, _ in parts:
        places = np.array([species.index(name) for name in molecule.species], dtype=np.intp)
        kinds.append(np.tile(places[molecule.kinds], copies))
    # No occupancies: a guest must clear every site of its host, however seldom that is filled.
    everything = np.vstack([host.positions, positions])
    return Sites(everything, host.cell, np.ones(3, dtype=bool), np.concatenate(kinds), species)


def _no_room(batches: Sequence[Batch], space: Space) -> str:
    where = f"{abs(np.linalg.det(space.cell)):,.0f} Å³, which is too dense"
    remedy = "a larger cell or a lower density"
    if any(batch.region for batch in batches):
        where, remedy = "their regions", "larger regions or a lower density"
    elif len(space.host):
        where, remedy = "the free space of the host", "a supercell of the host"
    n_molecules = counted(sum(batch.copies for batch in batches), "molecule")
    return (
        f"found no room for {n_molecules} in {where}. "
        f"Try fewer molecules, {remedy}, or a shorter distance."
    )
