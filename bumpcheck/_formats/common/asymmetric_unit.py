"""The atoms that a file with symmetry has to list, for the formats that give a line to each."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change


class Listed(NamedTuple):
    atom: int  # in the repaired structure
    row: int  # among the atoms that the source lists
    operation: int  # that made it from the row; 0 is the identity


def atoms_to_list(change: Change, with_symmetry: bool) -> list[Listed]:
    """The independent atoms, followed by one symmetry copy after another if those are needed."""
    listing = change.after.listing
    if listing is None:
        return [Listed(atom, row, 0) for atom, row in enumerate(change.kept.tolist())]
    atoms = np.lexsort((listing.rows, listing.operations))
    if with_symmetry:
        atoms = atoms[listing.operations[atoms] == 0]
    table = np.column_stack([atoms, listing.rows[atoms], listing.operations[atoms]])
    return [Listed(*entry) for entry in table.tolist()]


def listed_rows(sites: Sites) -> NDArray[np.intp]:
    return np.arange(len(sites)) if sites.listing is None else sites.listing.rows


def site_orders(sites: Sites) -> NDArray[np.float64]:
    """For each atom, how many operators leave it where it is."""
    if sites.listing is None:
        return np.ones(len(sites))
    rows = sites.listing.rows
    return len(sites.listing.operators) / np.bincount(rows)[rows]


def occupants(sites: Sites, atom: int) -> Iterator[tuple[str, float]]:
    """Each element on a site, with its occupancy."""
    elements = elements_on(sites.species[sites.kinds[atom]])
    if sites.shares is not None:
        return zip(elements, sites.shares[atom].tolist(), strict=False)
    total = 1.0 if sites.occupancies is None else float(sites.occupancies[atom])
    return ((element, total / len(elements)) for element in elements)


def group_numbers(sites: Sites) -> NDArray[np.intp]:
    """For each atom, its disorder group, counted from 1 in each assembly. The sign is kept."""
    numbers, listing = np.zeros(len(sites), dtype=np.intp), sites.listing
    if listing is None or listing.groups is None or listing.assemblies is None:
        return numbers
    groups, assemblies = listing.groups[listing.rows], listing.assemblies[listing.rows]
    for assembly in np.unique(assemblies):
        members = (assemblies == assembly) & (groups != 0)
        numbers[members] = np.unique(abs(groups[members]), return_inverse=True)[1] + 1
    return numbers * np.sign(groups)


def right_handed_fractions(sites: Sites) -> NDArray[np.float64]:
    """Six cell parameters mean right-handed axes, which must not mirror the structure."""
    volume = np.linalg.det(sites.cell)
    if not sites.pbc.any() or abs(volume) < 1e-9:
        raise ValueError("this format needs a periodic cell of three vectors; try .extxyz")
    return np.sign(volume) * sites.positions @ np.linalg.inv(sites.cell)
