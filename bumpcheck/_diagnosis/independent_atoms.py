"""Sites as independent atoms and their symmetry, whatever their source said of that."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import Listing, Sites
from bumpcheck._kernels.symmetry.operators import expand

_MOST_FOR_SPGLIB = 1000  # atoms
_SYMPREC = 0.01  # Å
_MOST_GROWTH = 12  # in the number of atoms, when rows are expanded anew


def with_listing(found: Findings) -> Findings:
    """The same atoms in the same order. The symmetry is looked for if every bump has its like."""
    sites, bumps = found.sites, found.bumps
    if sites.listing is not None:
        return found
    cell, atoms = _completed_cell(sites), np.arange(len(sites))
    fractions = sites.positions @ np.linalg.inv(cell)
    plain = Listing(atoms, np.zeros_like(atoms), np.eye(3, 4)[None], fractions)
    listed = replace(sites, cell=cell, listing=plain)
    gaps = np.diff(np.sort(bumps.unsorted["distance"]))
    may_be_symmetric = (gaps < 1e-4).sum() >= max(len(gaps) / 2, 1)
    if (
        may_be_symmetric
        and sites.tags is None
        and sites.pbc.all()
        and len(sites) <= _MOST_FOR_SPGLIB
    ):
        listed = _with_found_symmetry(listed, fractions)
    return found._replace(bumps=bumps.among(listed, atoms))


def listing_of(sites: Sites) -> Listing:
    assert sites.listing is not None
    return sites.listing


def first_atoms(sites: Sites) -> NDArray[np.intp]:
    """For each row, the atom that is where the row says. 0 for a row that has lost its atoms."""
    listing = listing_of(sites)
    firsts = np.zeros(len(listing.fractions), dtype=np.intp)
    order = np.argsort(-listing.operations, kind="stable")
    firsts[listing.rows[order]] = order
    return firsts


def expanded_anew(
    sites: Sites, fractions: NDArray[np.float64], operators: NDArray[np.float64]
) -> Sites:
    """The rows at these places, under these operators."""
    listing = listing_of(sites)
    rows = np.unique(listing.rows)
    settled = np.array(fractions[rows], order="C")
    cell, most = np.ascontiguousarray(sites.cell), _MOST_GROWTH * len(sites) + 200
    if len(operators) == 1 and len(rows) == len(sites):  # whatever their order
        moved = replace(listing, fractions=fractions)
        return replace(sites, positions=fractions[listing.rows] @ cell, listing=moved)
    images = expand(settled, np.zeros(settled.shape), np.ascontiguousarray(operators), cell, most)
    if images is None:
        raise LimitError("the symmetry makes too many atoms")
    points, origins, operations, _ = images
    fractions = fractions.copy()
    fractions[rows] = settled
    listing = replace(
        listing, rows=rows[origins], operations=operations, operators=operators, fractions=fractions
    )
    return replace(
        sites.select(first_atoms(sites)[listing.rows]), positions=points @ cell, listing=listing
    )


def _completed_cell(sites: Sites) -> NDArray[np.float64]:
    """With unit vectors along the open axes, so that every atom has fractional coordinates."""
    if sites.pbc.all():
        return sites.cell
    if not sites.pbc.any():
        return np.eye(3)
    cell = sites.cell.copy()
    cell[~sites.pbc] = np.linalg.svd(sites.cell[sites.pbc])[2][sites.pbc.sum() :]
    return cell


def _with_found_symmetry(sites: Sites, fractions: NDArray[np.float64]) -> Sites:
    """The first atom of each orbit stands for it, since readers put the listed one there."""
    from bumpcheck._symmetry.detection import find_symmetry

    shares = [each.round(6) for each in (sites.occupancies, sites.shares) if each is not None]
    types = np.unique(np.column_stack([sites.kinds, *shares]), axis=0, return_inverse=True)[1]
    try:
        dataset = find_symmetry(sites, types.ravel(), _SYMPREC)
    except ValueError:  # atoms at one place
        return sites
    operators = np.concatenate([dataset.rotations, dataset.translations[:, :, None]], axis=2)
    operators = operators[np.argsort(abs(operators - np.eye(3, 4)).sum(axis=(1, 2)), kind="stable")]
    _, firsts, rows = np.unique(dataset.equivalent_atoms, return_index=True, return_inverse=True)
    operations = np.empty(len(sites), dtype=np.intp)
    for row, first in enumerate(firsts):
        steps = fractions[rows == row][:, None] - operators @ np.append(fractions[first], 1)
        gaps = np.linalg.norm((steps - steps.round()) @ sites.cell, axis=2)
        operations[rows == row] = (gaps < gaps.min(axis=1, keepdims=True) + _SYMPREC).argmax(axis=1)
    labels = None if sites.labels is None else [sites.labels[first] for first in firsts]
    listing = Listing(rows, operations, operators, fractions[firsts])
    return replace(sites, labels=labels, listing=listing)
