"""New hydrogens as further sites, and as further rows of an asymmetric unit."""

from collections.abc import Iterator
from dataclasses import replace
from itertools import count, islice

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import AsymmetricUnit, Sites
from bumpcheck._hydrogens.placing import Copies
from bumpcheck._kernels.symmetry.operators import expand

_Vectors = NDArray[np.float64]
_WithParents = tuple[Sites, NDArray[np.intp]]

_ONE_PLACE = 0.02  # Å


def no_copies(sites: Sites) -> Copies:
    return Copies(np.arange(len(sites)), np.tile(np.eye(3), (len(sites), 1, 1)), {})


def listed_copies(sites: Sites, n_new: NDArray[np.intp]) -> Copies:
    listing, cell = sites.listing, sites.cell
    assert listing is not None
    _, firsts, places, sizes = np.unique(listing.rows, True, True, True)
    leaders, inverse = firsts[places], np.linalg.inv(cell)
    turns = cell.T @ listing.operators[:, :, :3] @ inverse.T
    rotations = turns[listing.operations] @ np.linalg.inv(turns)[listing.operations[leaders]]
    own = {}
    for atom in firsts[(sizes < len(turns)) & (n_new[firsts] > 0)].tolist():
        fraction = sites.positions[atom] @ inverse
        steps = listing.operators @ np.append(fraction, 1) - fraction
        own[atom] = turns[np.linalg.norm((steps - steps.round()) @ cell, axis=1) < _ONE_PLACE]
    return Copies(leaders, rotations, own)


def with_hydrogens(sites: Sites, vectors: _Vectors, n_new: NDArray[np.intp]) -> _WithParents:
    """Every atom in its own right. `vectors` lead from each atom to its new H."""
    sites = sites.without_listing()
    parents, slots = np.nonzero(np.arange(vectors.shape[1]) < n_new[:, None])
    more = _extended(sites, parents, sites.positions[parents] + vectors[parents, slots])
    if sites.labels is not None:
        more.labels = [*sites.labels, *islice(_new_labels(sites), len(parents))]
    return more, parents


def with_rows(sites: Sites, vectors: _Vectors, n_new: NDArray[np.intp]) -> _WithParents | None:
    """With a new row for each independent H. None if the operators do not give them all."""
    listing, inverse = sites.listing, np.linalg.inv(sites.cell)
    assert listing is not None
    leaders, fractions = [], list[_Vectors]()
    for atom in np.flatnonzero((listing.operations == 0) & (n_new > 0)).tolist():
        images = np.zeros((0, 3))
        for fraction in (sites.positions[atom] + vectors[atom, : n_new[atom]]) @ inverse:
            steps = images - fraction
            if not (
                np.linalg.norm((steps - steps.round()) @ sites.cell, axis=1) < _ONE_PLACE
            ).any():
                images = np.vstack([images, listing.operators @ np.append(fraction, 1)])
                leaders.append(atom)
                fractions.append(fraction)
    settled, total = np.reshape(fractions, (-1, 3)), int(n_new.sum())
    expanded = expand(settled, np.zeros(settled.shape), listing.operators, sites.cell, total)
    if expanded is None or len(expanded[1]) != total:
        return None
    points, rows, operations, _ = expanded
    parents = _copies_of(sites, np.array(leaders)[rows], operations)
    more, blank = _extended(sites, parents, points @ sites.cell), np.zeros(len(settled), np.intp)
    more.listing = AsymmetricUnit(
        np.append(listing.rows, len(listing.fractions) + rows),
        np.append(listing.operations, operations),
        listing.operators,
        np.vstack([listing.fractions, settled]),
        None if listing.assemblies is None else np.append(listing.assemblies, blank),
        None if listing.groups is None else np.append(listing.groups, blank),
    )
    if sites.labels is not None:
        more.labels = [*sites.labels, *islice(_new_labels(sites), len(settled))]
    return more, parents


def _copies_of(
    sites: Sites, atoms: NDArray[np.intp], operations: NDArray[np.intp]
) -> NDArray[np.intp]:
    """The atom that each operation takes each of these to."""
    listing = sites.listing
    assert listing is not None
    fractions, copies = sites.positions @ np.linalg.inv(sites.cell), []
    for atom, operation in zip(atoms.tolist(), operations.tolist(), strict=True):
        orbit = np.flatnonzero(listing.rows == listing.rows[atom])
        steps = fractions[orbit] - listing.operators[operation] @ np.append(fractions[atom], 1)
        copies.append(orbit[abs(steps - steps.round()).sum(axis=1).argmin()])
    return np.array(copies, dtype=np.intp)


def _extended(sites: Sites, parents: NDArray[np.intp], positions: _Vectors) -> Sites:
    name = "H+" if all(each.endswith(("+", "-")) for each in sites.species) else "H"
    species, new = tuple(dict.fromkeys([*sites.species, name])), slice(len(sites), None)
    more = replace(sites.select(np.append(np.arange(len(sites)), parents)), species=species)
    more.positions[new], more.kinds[new] = positions, species.index(name)
    if more.shares is not None:
        more.shares[new] = np.arange(more.shares.shape[1]) == 0
    return more


def _new_labels(sites: Sites) -> Iterator[str]:
    taken = {str(label).lower() for label in sites.labels or ()}
    return (f"H{number}" for number in count(1) if f"h{number}" not in taken)
