"""Rigid molecules at random places and turns, moved until they are clear of each other."""

from collections.abc import Sequence
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray
from scipy.spatial.transform import Rotation

from bumpcheck._base.errors import LimitError, UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._chemistry.potential import PAPER_NODES, Potential
from bumpcheck._core.molecules import Molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.moving.assembly import Assembly
from bumpcheck._repair.moving.bodies import layout_of
from bumpcheck._repair.moving.freedom import MARGIN, Restraints
from bumpcheck._repair.moving.rigid_bodies import RigidSearch
from bumpcheck._repair.moving.tethers import no_tethers

_FROM_A_METAL = 1.1  # times the sum of the single-bond radii
_NEAR = 12.0  # Å; molecules this close are kept close in memory, which is much quicker


class Batch(NamedTuple):
    molecule: Sites  # whole
    copies: int


def one_distance(distance: float, batches: Sequence[Batch], host: Sites) -> Potential:
    radius = distance / 2 / PAPER_NODES[1]
    return Potential({"radii": dict.fromkeys(_elements(batches, host), radius)})


def no_contacts(batches: Sequence[Batch], host: Sites) -> Potential:
    """Contacts alone would let water into the interstices of a metal, as if it were bonded."""
    elements = _elements(batches, host)
    limits = {
        (metal, other): _FROM_A_METAL * (ELEMENTS[metal].single + ELEMENTS[other].single)
        for metal, other in product(elements - NONMETALS, elements & NONMETALS)
    }
    return Potential({"limits": limits, "contacts": True})


def packed_positions(
    batches: Sequence[Batch],
    host: Sites,
    search: PairSearch,
    generator: np.random.Generator,
) -> NDArray[np.float64]:
    """Those of the molecules' atoms, in order. The host, which may be empty, gives the cell."""
    scattered = [_scattered(batch, host.cell, generator) for batch in batches]
    sites = _with_host(host, batches, np.vstack([each.reshape(-1, 3) for each in scattered]))
    sizes = np.repeat([len(b.molecule) for b in batches], [b.copies for b in batches])
    firsts = len(host) + sizes.cumsum() - sizes
    numbers = np.append(np.zeros(len(host), dtype=np.intp), firsts.repeat(sizes))
    is_host = np.arange(len(sites)) < len(host)
    molecules = Molecules(numbers, np.zeros((len(sites), 3), dtype=np.int64), is_host)
    blocked = is_host[:, None, None] * np.eye(3) if len(host) else None

    try:
        layout = layout_of(sites, molecules, Restraints(blocked), np.arange(len(sites)))
        rigid = RigidSearch(Assembly(sites, molecules, search), layout, no_tethers(), MARGIN)
        is_clear = rigid.find_room(generator)
    except LimitError:  # a flood of close pairs
        is_clear = False
    if not is_clear:
        raise UnresolvedBumpsError(_no_room(len(sizes), host))

    positions, parts = rigid.moved().positions[len(host) :], []
    for start in scattered:
        own, positions = np.split(positions, [start.size // 3])
        parts.append(_wrapped(generator.permutation(own.reshape(start.shape)), host.cell))
    return np.vstack(parts)


def _elements(batches: Sequence[Batch], host: Sites) -> set[str]:
    species = [name for sites in (host, *(b.molecule for b in batches)) for name in sites.species]
    return {element for name in species for element in elements_on(name)}


def _scattered(
    batch: Batch, cell: NDArray[np.float64], generator: np.random.Generator
) -> NDArray[np.float64]:
    """(copies, atoms, 3), evenly over all places and turns."""
    centres = generator.random((batch.copies, 3)) @ cell
    centres = centres[np.lexsort((centres // _NEAR).T)]
    turns = Rotation.from_quat(generator.normal(size=(batch.copies, 4))).as_matrix()
    arms = batch.molecule.positions - batch.molecule.positions.mean(axis=0)
    return centres[:, None] + arms @ turns


def _wrapped(molecules: NDArray[np.float64], cell: NDArray[np.float64]) -> NDArray[np.float64]:
    """Each whole, with its centre in the cell."""
    cells = np.floor(molecules.mean(axis=1) @ np.linalg.inv(cell))
    return (molecules - (cells @ cell)[:, None]).reshape(-1, 3)


def _with_host(host: Sites, batches: Sequence[Batch], positions: NDArray[np.float64]) -> Sites:
    parts = [Batch(host, 1), *batches]
    species = tuple(dict.fromkeys(name for part in parts for name in part.molecule.species))
    kinds = []
    for molecule, copies in parts:
        places = np.array([species.index(name) for name in molecule.species], dtype=np.intp)
        kinds.append(np.tile(places[molecule.kinds], copies))
    # No occupancies: a guest must clear every site of its host, however seldom that is filled.
    everything = np.vstack([host.positions, positions])
    return Sites(everything, host.cell, np.ones(3, dtype=bool), np.concatenate(kinds), species)


def _no_room(n_molecules: int, host: Sites) -> str:
    volume = abs(np.linalg.det(host.cell))
    where = "the free space of the host" if len(host) else f"{volume:,.0f} Å³, which is too dense"
    remedy = "a supercell of the host" if len(host) else "a larger cell or a lower density"
    return (
        f"found no room for {counted(n_molecules, 'molecule')} in {where}. "
        f"Try fewer molecules, {remedy}, or a shorter distance."
    )
