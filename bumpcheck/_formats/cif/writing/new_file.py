"""A new CIF, from the structures of another format."""

import re
from collections.abc import Iterable, Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on, split_species
from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.writing.draft import decimal
from bumpcheck._formats.cif.writing.placing import Names, Placed, all_atoms, independent_atoms
from bumpcheck._formats.cif.writing.text import (
    AUDIT_TAG,
    CHANGED,
    MAGNETIC_P1,
    CifRow,
    audit_record,
    cif_text,
    quoted,
)
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.unit_cell import IDENTITY

_LEAST_GAP, _NEW_GAP = 3.0, 10.0  # Å, between the images along an open axis


def new_blocks(changes: Iterable[Change], is_magnetic: bool) -> Iterator[str]:
    names = Names()
    for number, change in enumerate(changes):
        name = re.sub(r"[^!-~]+", "_", change.original.name or "structure")[:70]
        yield ("\n" if number else "") + _block(change, names.own(name), is_magnetic)


def _block(change: Change, name: str, is_magnetic: bool) -> str:
    sites, cell = change.after, _periodic_cell(change)
    moments = _moments(change) if is_magnetic and cell is not None else None
    listing, operators, atoms = sites.listing, IDENTITY, None
    if listing is not None and sites.pbc.all():
        atoms = independent_atoms(change) if moments is None else None
        operators = listing.operators if atoms else IDENTITY
        atoms = atoms or all_atoms(change)
    else:
        points = sites.positions if cell is None else sites.positions @ np.linalg.inv(cell)
        numbers = range(len(sites)) if listing is None else listing.rows.tolist()
        atoms = [Placed(atom, row, 0, points[atom]) for atom, row in enumerate(numbers)]

    labels = Names(sites.label(placed.atom) for placed in atoms)
    rows = [(placed.atom, row) for placed in atoms for row in _rows(sites, placed, labels)]
    comment = "Converted by bumpcheck" if change.is_empty else CHANGED
    text = cif_text(name, cell, operators, [row for _, row in rows], comment)
    lines = _oxidation_states(sorted({row.species for _, row in rows}))
    if moments is not None and cell is not None:
        components = moments @ np.linalg.inv(cell) * np.linalg.norm(cell, axis=1)
        lines += [*MAGNETIC_P1, "loop_", "_atom_site_moment.label"]
        lines += [f"_atom_site_moment.crystalaxis_{axis}" for axis in "xyz"]
        for atom, row in rows:
            lines.append(" ".join([quoted(row.label), *(decimal(m, 5) for m in components[atom])]))
    lines += [AUDIT_TAG, audit_record(change.comment_lines(""))]
    return text + "".join(line + "\n" for line in lines)


def _rows(sites: Sites, placed: Placed, labels: Names) -> list[CifRow]:
    """One for each species on the site."""
    atom, listing = placed.atom, sites.listing
    site, given = sites.species[sites.kinds[atom]], sites.label(atom)
    shares = [1.0 if sites.occupancies is None else sites.occupancies[atom]]
    if sites.shares is not None:
        shares = sites.shares[atom].tolist()
    error = 0.0 if sites.uncertainties is None else sites.uncertainties[atom]
    assembly = group = ""
    if listing is not None and listing.groups is not None and listing.groups[placed.row]:
        group = str(listing.groups[placed.row])
        assembly = "" if listing.assemblies is None else str(listing.assemblies[placed.row] or "")

    rows = []
    for species, element, share in zip(site.split("/"), elements_on(site), shares, strict=False):
        if given in ("", site) or ":" in given:  # pymatgen's labels list a site's species
            label = labels.numbered(element)
        else:
            label = labels.own(given)
        rows.append(CifRow(label, species, placed.fraction, share, assembly, group, error))
    return rows


def _oxidation_states(species: list[str]) -> list[str]:
    charges = {name: split_species(name)[1] for name in species}
    if not any(charges.values()):
        return []
    rows = [f"{name} {charge or 0:g}" for name, charge in charges.items()]
    return ["loop_", "_atom_type_symbol", "_atom_type_oxidation_number", *rows]


def _moments(change: Change) -> NDArray[np.float64] | None:
    given = change.original.columns.get("initial_magmoms")
    if given is None or not np.any(given):
        return None
    moments = np.asarray(given, dtype=float)[change.kept]
    if moments.ndim == 1:
        change.notes.append("the magnetic moments have no direction, so they were put along z")
        return np.outer(moments, [0, 0, 1])
    return moments


def _periodic_cell(change: Change) -> NDArray[np.float64] | None:
    """A CIF's cell is right-handed, and repeats along all three axes."""
    sites = change.after
    cell = sites.cell.copy()
    is_flat = np.linalg.matrix_rank(cell) < 3
    if not sites.pbc.any() and (is_flat or np.array_equal(cell, np.eye(3))):
        return None
    if is_flat:
        cell[~sites.pbc] = np.linalg.svd(cell[sites.pbc])[2][sites.pbc.sum() :]
    inverse = np.linalg.inv(cell)
    heights = 1 / np.linalg.norm(inverse, axis=0)
    extents = np.ptp(sites.positions @ inverse, axis=0) * heights
    for axis in np.flatnonzero(~sites.pbc & (heights < extents + _LEAST_GAP)):
        cell[axis] *= (extents[axis] + _NEW_GAP) / heights[axis]
        change.notes.append(f"the open axis {'abc'[axis]} was lengthened to keep its images apart")
    if np.linalg.det(cell) < 0:
        change.notes.append("the cell was left-handed, so its axes were reversed")
        return -cell
    return cell
