"""The symmetry that a repair keeps: as a file lists it, or as spglib finds it."""

from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.disorder import are_duplicates, without_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import AsymmetricUnit, Sites
from bumpcheck._diagnosis.asymmetric_unit import types_of
from bumpcheck._kernels.symmetry.operators import expand
from bumpcheck._repair.moving.freedom import Symmetry

_MOST_FOR_SPGLIB = 500  # atoms


def listed_symmetry(sites: Sites) -> Symmetry | None:
    assert sites.listing is not None
    rows, operators = sites.listing.rows, sites.listing.operators
    return Symmetry(operators, rows.searchsorted(rows)) if len(operators) > 1 else None


def found_symmetry(found: Findings, columns: list[NDArray[np.intp]], symprec: float) -> Symmetry:
    """It exchanges only atoms that are of one kind and occupancy, and equal in all the columns."""
    from bumpcheck._symmetry.detection import find_symmetry

    sites = found.sites
    if (found.bumps.unsorted["distance"] < symprec).any():
        raise UnresolvedBumpsError(
            "atoms at one place leave the space group undefined. Try merge_duplicates=True, "
            "or without keep_symmetry."
        )
    types = types_of(sites, *columns)
    if len(sites) > _MOST_FOR_SPGLIB:
        from bumpcheck._repair.large_cells import LargeCell

        lattice = find_symmetry(sites.select(np.arange(1)), types[:1], symprec)
        return Symmetry(*LargeCell(sites, types, symprec).symmetry(lattice.rotations.astype(float)))
    dataset = find_symmetry(sites, types, symprec)
    operators = np.concatenate([dataset.rotations, dataset.translations[:, :, None]], axis=2)
    return Symmetry(operators, dataset.equivalent_atoms.astype(np.intp))


def without_duplicate_rows(found: Findings) -> tuple[NDArray[np.intp], Sites]:
    """The atoms that are left, and their sites. A row that meets its image goes to the middle."""
    sites, bumps, listing = found.sites, found.bumps.unsorted, found.sites.listing
    assert listing is not None
    own = bumps[are_duplicates(sites, bumps)]
    own = own[
        (listing.rows[own["i"]] == listing.rows[own["j"]]) & (listing.operations[own["i"]] == 0)
    ]
    fractions, rows = listing.fractions.copy(), listing.rows[own["i"]]
    steps = sites.vectors(own) @ np.linalg.inv(sites.cell)
    np.add.at(fractions, rows, steps / (np.bincount(rows)[rows, None] + 1))

    kept = without_duplicates(sites, bumps)
    firsts = kept[listing.operations[kept] == 0]
    chosen = fractions[listing.rows[firsts]]
    images = expand(chosen, np.zeros(chosen.shape), listing.operators, sites.cell, len(sites))
    assert images is not None
    points, origins, operations, _ = images
    fewer = sites.select(firsts[origins])
    listing = replace(listing, rows=listing.rows[firsts[origins]], operations=operations)
    return _atoms_in(sites, listing), replace(fewer, listing=listing).moved_to(
        points @ sites.cell, sites.cell
    )


def _atoms_in(sites: Sites, fewer: AsymmetricUnit) -> NDArray[np.intp]:
    """The numbers of those atoms. A row that has lost images keeps the operations of the rest."""
    assert sites.listing is not None
    order = len(fewer.operators)
    keys = [listing.rows * order + listing.operations for listing in (sites.listing, fewer)]
    return keys[0].searchsorted(keys[1])
