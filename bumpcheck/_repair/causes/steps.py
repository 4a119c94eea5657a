"""One remedy's change to the independent atoms, and the refusal of one."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.independent_atoms import listing_of
from bumpcheck._kernels.symmetry.operators import expand


class Step(NamedTuple):
    sites: Sites
    atoms: NDArray[np.intp]  # for each atom, the one before the step that it stands for
    actions: list[str]
    is_whole_cell: bool = False  # a new cell or setting, which is no move of any atom
    is_choice: bool = False  # among alternatives, which may leave loose ends


class Refusal(UnresolvedBumpsError):
    """No remedy can be trusted, whichever way the atoms are allowed to move."""


def refusal(reason: str, kind: type[UnresolvedBumpsError] = Refusal) -> UnresolvedBumpsError:
    return kind(f"could not mend the cause: {reason}")


def with_rows_at(
    sites: Sites, fractions: Mapping[int, NDArray[np.float64] | None]
) -> tuple[Sites, NDArray[np.intp]]:
    """These rows moved, or dropped for None, and each atom's number before. The rest stay put.

    A row that moves on to or off a symmetry element loses or gains atoms.
    """
    listing, counts = listing_of(sites), np.ones(len(sites), dtype=np.intp)
    listed, images = listing.fractions.copy(), {}
    for row, fraction in fractions.items():
        members = np.flatnonzero(listing.rows == row)
        if fraction is None:
            counts[members] = 0
            continue
        listed[row], *images[row] = _images(sites, members, fraction)
        counts[members[len(images[row][0]) :]] = 0
        counts[members[-1]] += max(len(images[row][0]) - len(members), 0)

    atoms = np.repeat(np.arange(len(sites)), counts)
    changed = sites.select(atoms)
    new = replace(listing_of(changed), fractions=listed)
    for row, (points, operations) in images.items():
        changed.positions[new.rows == row] = points @ sites.cell
        new.operations[new.rows == row] = operations
    return replace(changed, listing=new), atoms


def _images(
    sites: Sites, members: NDArray[np.intp], fraction: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]]:
    """The row's new place, its images and their operations."""
    listing, settled = listing_of(sites), np.array([fraction], dtype=float)
    operators, cell = np.ascontiguousarray(listing.operators), np.ascontiguousarray(sites.cell)
    images = expand(settled, np.zeros((1, 3)), operators, cell, len(operators))
    assert images is not None
    points, _, operations, _ = images
    own = listing.operations[members]
    if sorted(operations) != sorted(own):
        return settled[0], points, operations
    # Each atom makes the row's own move, from the cell in which it came.
    step = settled[0] - listing.fractions[listing.rows[members[0]]]
    moved = sites.positions[members] @ np.linalg.inv(cell) + operators[own, :, :3] @ step
    return settled[0], moved, own
