"""A structure as its independent atoms and their symmetry, whatever its source said of that.

So a crystal is diagnosed alike in any cell, and a supercell costs little more than the cell.
"""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import AsymmetricUnit, Sites
from bumpcheck._kernels.symmetry.operators import expand
from bumpcheck._symmetry.translations import TOLERANCE, repeated_atoms, smaller_cells

_MOST_FOR_SPGLIB = 2000  # atoms in the smallest cell; its time grows as their square
_SYMPREC = 0.01  # Å, as in `remove_bumps`
_FEW_BUMPS = 3  # so few may all lie on symmetry elements, and have no copies
_MOST_GROWTH = 12  # in the number of atoms, when rows are expanded anew


def reduced(findings: Findings, search: PairSearch) -> tuple[Findings, NDArray[np.intp]]:
    """In the smallest cell and with an asymmetric unit; and each atom's number there.

    There must be bumps. Symmetry is looked for only where they come in equal sets.
    """
    given, places = findings.sites, np.arange(len(findings.sites))
    has_bond_table = given.listing and given.statements and given.statements.bonds
    if given.has_symmetry or has_bond_table:
        return findings, places
    sites = given.without_listing()
    sites = replace(sites, cell=_completed_cell(sites))
    small = _in_smallest_cell(sites, findings)
    if small is not None:
        sites, places = small
        findings = find_bumps(sites, search)
    unit = _found_symmetry(sites, findings)
    if unit is None and small is None and given.listing is not None:
        return findings, places
    atoms = np.arange(len(sites))
    if unit is None:
        fractions = sites.positions @ np.linalg.inv(sites.cell)
        unit = AsymmetricUnit(atoms, np.zeros_like(atoms), np.eye(3, 4)[None], fractions)
    firsts = np.unique(unit.rows, return_index=True)[1].tolist()
    labels = None if sites.labels is None else [sites.labels[first] for first in firsts]
    sites = replace(sites, labels=labels, listing=unit)
    return findings._replace(bumps=findings.bumps.among(sites, atoms)), places


def types_of(sites: Sites, *columns: NDArray[np.intp]) -> NDArray[np.intp]:
    """Symmetry exchanges only atoms of one kind, occupancy and group that agree in the columns."""
    shares = sites.occupancies, sites.shares
    traits: list[NDArray[Any]] = [each.round(6) for each in shares if each is not None]
    if sites.tags is not None:
        traits += [sites.tags.groups, sites.tags.assemblies]
    if not (traits or columns):
        return sites.kinds
    table = np.column_stack([sites.kinds, *traits, *columns])
    return np.unique(table, axis=0, return_inverse=True)[1].ravel()


def _in_smallest_cell(sites: Sites, findings: Findings) -> tuple[Sites, NDArray[np.intp]] | None:
    """A translation takes a bump to one that is parallel to it, which leaves few to try."""
    bumps, types = findings.bumps.unsorted, types_of(sites)
    vectors, chosen = sites.vectors(bumps), int(bumps["distance"].argmax())
    ends = [
        bumps[end][abs(sign * vectors - vectors[chosen]).max(axis=1) < TOLERANCE]
        for end, sign in (("i", 1), ("j", -1))
    ]
    first, anchors = bumps["i"][chosen], np.unique(np.concatenate(ends))
    anchors = anchors[types[anchors] == types[first]]
    steps = (sites.positions[anchors] - sites.positions[first]) @ np.linalg.inv(sites.cell)
    steps = steps[(abs(steps[:, ~sites.pbc]) < TOLERANCE).all(axis=1)]
    if len(steps) < 2:
        return None
    for cell in smaller_cells(sites.cell, steps):
        firsts = repeated_atoms(sites.positions, types, cell, sites.pbc)
        kept, places, counts = np.unique(firsts, return_inverse=True, return_counts=True)
        if (counts == round(abs(np.linalg.det(sites.cell) / np.linalg.det(cell)))).all():
            return replace(sites.select(kept), cell=cell), places
    return None


def _found_symmetry(sites: Sites, findings: Findings) -> AsymmetricUnit | None:
    """The first atom of each orbit stands for it, since readers put the listed one there."""
    from bumpcheck._symmetry.detection import find_symmetry

    gaps = np.diff(np.sort(findings.bumps.unsorted["distance"]))
    have_copies = len(gaps) < _FEW_BUMPS or np.mean(gaps < TOLERANCE / 10) >= 0.4
    if not (have_copies and sites.pbc.all() and len(sites) <= _MOST_FOR_SPGLIB):
        return None
    try:
        dataset = find_symmetry(sites, types_of(sites), _SYMPREC)
    except ValueError:  # atoms at one place
        return None
    if len(dataset.rotations) == 1:
        return None
    operators = np.concatenate([dataset.rotations, dataset.translations[:, :, None]], axis=2)
    operators = operators[np.argsort(abs(operators - np.eye(3, 4)).sum(axis=(1, 2)), kind="stable")]
    _, firsts, rows = np.unique(dataset.equivalent_atoms, return_index=True, return_inverse=True)
    fractions = sites.positions @ np.linalg.inv(sites.cell)
    operations = np.empty(len(sites), dtype=np.intp)
    for row, first in enumerate(firsts):
        steps = fractions[rows == row][:, None] - operators @ np.append(fractions[first], 1)
        gaps = np.linalg.norm((steps - steps.round()) @ sites.cell, axis=2)
        operations[rows == row] = (gaps < gaps.min(axis=1, keepdims=True) + _SYMPREC).argmax(axis=1)
    return AsymmetricUnit(rows, operations, operators, fractions[firsts])


def _completed_cell(sites: Sites) -> NDArray[np.float64]:
    """With unit vectors along the open axes, so that every atom has fractional coordinates."""
    if sites.pbc.all():
        return sites.cell
    if not sites.pbc.any():
        return np.eye(3)
    cell = sites.cell.copy()
    cell[~sites.pbc] = np.linalg.svd(sites.cell[sites.pbc])[2][sites.pbc.sum() :]
    return cell


def unit_of(sites: Sites) -> AsymmetricUnit:
    assert sites.listing is not None
    return sites.listing


def first_atoms(sites: Sites) -> NDArray[np.intp]:
    """For each row, the atom that is where the row says. 0 for a row that has lost its atoms."""
    unit = unit_of(sites)
    firsts = np.zeros(len(unit.fractions), dtype=np.intp)
    order = np.argsort(-unit.operations, kind="stable")
    firsts[unit.rows[order]] = order
    return firsts


def with_operators(sites: Sites, operators: NDArray[np.float64]) -> Sites:
    """The same rows, under other operators."""
    unit = unit_of(sites)
    rows, fractions = np.unique(unit.rows), unit.fractions.copy()
    settled, cell = np.array(fractions[rows], order="C"), np.ascontiguousarray(sites.cell)
    most = _MOST_GROWTH * max(len(sites), len(operators))
    images = expand(settled, np.zeros(settled.shape), np.ascontiguousarray(operators), cell, most)
    if images is None:
        raise LimitError("the symmetry makes too many atoms")
    points, origins, operations, _ = images
    fractions[rows] = settled
    unit = replace(
        unit, rows=rows[origins], operations=operations, operators=operators, fractions=fractions
    )
    atoms = first_atoms(sites)[unit.rows]
    return replace(sites.select(atoms), positions=points @ cell, listing=unit)


def with_rows_at(
    sites: Sites, fractions: Mapping[int, NDArray[np.float64] | None]
) -> tuple[Sites, NDArray[np.intp]]:
    """These rows moved, or dropped for None, and each atom's number before. The rest stay put.

    A row that moves on to or off a symmetry element loses or gains atoms.
    """
    listing, counts = unit_of(sites), np.ones(len(sites), dtype=np.intp)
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
    new = replace(unit_of(changed), fractions=listed)
    for row, (points, operations) in images.items():
        changed.positions[new.rows == row] = points @ sites.cell
        new.operations[new.rows == row] = operations
    return replace(changed, listing=new), atoms


def _images(
    sites: Sites, members: NDArray[np.intp], fraction: NDArray[np.float64]
) -> tuple[NDArray[np.float64], NDArray[np.float64], NDArray[np.intp]]:
    """The row's new place, its images and their operations."""
    listing, settled = unit_of(sites), np.array([fraction], dtype=float)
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
