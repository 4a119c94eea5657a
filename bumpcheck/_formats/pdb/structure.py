"""One frame to the atoms of its unit cell.

gemmi's reader is not used: it sorts atoms by residue, stops at the first END, and takes a
coordinate that it cannot read for 0.
"""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.potential import default_potential
from bumpcheck._core.disorder import ONE_PLACE
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.asymmetric_unit import listed_rows, site_orders
from bumpcheck._formats.common.atom_names import is_known_residue
from bumpcheck._formats.common.residue_labels import ResidueLabels
from bumpcheck._formats.common.tokens import some
from bumpcheck._formats.common.unit_cell import (
    IDENTITY,
    ListedAtoms,
    expanded_sites,
    numbered,
    plain_sites,
)
from bumpcheck._formats.pdb import crystal
from bumpcheck._formats.pdb.elements import elements_of
from bumpcheck._formats.pdb.frames import PdbFrame
from bumpcheck._formats.pdb.records import AtomRecord, parse_atom
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._symmetry.groups import fits, operators_of


class PdbModel(NamedTuple):
    frame: PdbFrame
    sites: Sites
    atoms: list[AtomRecord]  # for each row
    copies: list[int]  # for each row, the MTRIX operator that made it; 0 if it is in the file
    placement: crystal.FileAxes


def read_sites(frame: PdbFrame, max_atoms: int) -> Sites:
    return read_model(frame, max_atoms).sites


def read_model(frame: PdbFrame, max_atoms: int) -> PdbModel:
    if frame.error:
        raise frame.error
    notes: list[str] = []
    atoms, elements = _real_atoms(frame, notes)
    shares = _occupancies(atoms, notes)
    positions, sources, copies = _with_copies(atoms, frame, max_atoms, notes)
    atoms, elements = [atoms[row] for row in sources], [elements[row] for row in sources]

    placement, settings = crystal.FileAxes(), {"P 1": IDENTITY}
    cell = crystal.read_cell(frame.crystal.get("CRYST1"), notes)
    if cell is not None:
        placement = crystal.read_placement(frame.crystal, cell, notes)
        groups = crystal.read_settings(frame.crystal["CRYST1"], cell, notes)
        settings = {group.xhm(): operators_of(group.operations()) for group in groups}
    positions = placement.to_cell(positions)
    choices = {
        name: _sites(atoms, elements, positions, cell, operators, max_atoms)
        for name, operators in settings.items()
    }
    name = next(iter(choices))
    if len(choices) > 1:
        name = min(choices, key=lambda name: _implausibility(choices[name]))
        notes.append(f"no origin given: {name} suits the sites best")
    if cell is not None and not fits(settings[name], cell):
        notes.append("the symmetry does not fit the cell, so one of them is wrong")

    sites = choices[name]
    if len(settings[name]) > 1:
        sites.labels = _labels(atoms, elements, copies)
    elif atoms[0].residue != atoms[-1].residue:
        residues = [atom.residue for atom in atoms]
        sites.labels = ResidueLabels(residues, [atom.name for atom in atoms])
    sites.occupancies = _site_occupancies(sites, atoms, shares[sources], notes)
    sites.notes = tuple(notes)
    return PdbModel(frame, sites, atoms, copies, placement)


def _real_atoms(frame: PdbFrame, notes: list[str]) -> tuple[list[AtomRecord], list[str]]:
    atoms = [parse_atom(line) for line in frame.atoms]
    elements = elements_of(atoms, notes)
    if not any(elements):
        raise ValueError("no atoms: expected ATOM or HETATM records of real atoms")
    dummies = [atom.name.strip() for atom, real in zip(atoms, elements, strict=True) if not real]
    if dummies:
        notes.append(f"skipped {some(dummies)}: dummy")
    atoms = [atom for atom, element in zip(atoms, elements, strict=True) if element]
    return atoms, list(filter(None, elements))


def _occupancies(atoms: list[AtomRecord], notes: list[str]) -> NDArray[np.float64]:
    shares = np.array([atom.occupancy for atom in atoms])
    if not shares.any():
        notes.append("every occupancy is 0: taken as 1")
        return np.ones(len(atoms))
    if shares.min() < 0:
        notes.append("the occupancy column has negative numbers: every occupancy taken as 1")
        return np.ones(len(atoms))
    is_alternative = np.array([bool(atom.location) for atom in atoms])
    is_wrong = (shares == 0) & ~is_alternative
    for chosen, remark in (
        (is_wrong, "occupancy 0 taken as 1"),
        ((shares == 0) & is_alternative, "alternative locations with occupancy 0 not checked"),
        (shares > 1, "occupancy above 1 taken as 1"),
    ):
        if chosen.any():
            names = [atoms[row].name.strip() for row in np.flatnonzero(chosen)]
            notes.append(f"{remark}: {some(names)}")
    return np.where(is_wrong, 1, np.minimum(shares, 1))


def _with_copies(
    atoms: list[AtomRecord], frame: PdbFrame, max_atoms: int, notes: list[str]
) -> tuple[NDArray[np.float64], list[int], list[int]]:
    """The positions, with the atom and the MTRIX operator that each comes from."""
    listed = np.array([atom.position for atom in atoms])
    blocks, sources, copies = [listed], list(range(len(atoms))), [0] * len(atoms)
    for operator in crystal.operators_to_apply(frame.crystal):
        images = listed @ operator[:, :3].T + operator[:, 3]
        new = np.flatnonzero(np.linalg.norm(images - listed, axis=1) > ONE_PLACE)
        if len(sources) + len(new) > max_atoms:
            raise too_many_atoms(max_atoms)
        if len(new):
            sources += new.tolist()
            copies += [len(blocks)] * len(new)
            blocks.append(images[new])
    if len(blocks) > 1:
        notes.append("added the copies that the non-crystallographic (MTRIX) operators stand for")
    return np.vstack(blocks), sources, copies


def _sites(
    atoms: list[AtomRecord],
    elements: list[str],
    positions: NDArray[np.float64],
    cell: NDArray[np.float64] | None,
    operators: NDArray[np.float64],
    max_atoms: int,
) -> Sites:
    has_locations = any(atom.location for atom in atoms)
    if len(operators) == 1 and not has_locations:
        if len(atoms) > max_atoms:
            raise too_many_atoms(max_atoms)
        vectors = np.zeros((3, 3)) if cell is None else cell
        return plain_sites(positions, elements, vectors, cell is not None)
    axes = np.eye(3) if cell is None else cell
    fractions = positions @ np.linalg.inv(axes)
    listed = ListedAtoms(elements, *numbered(elements), fractions, lambda: 0 * fractions)
    if has_locations:
        groups = numbered(["", *(atom.location for atom in atoms)])[1][1:]
        listed = listed._replace(assemblies=np.zeros_like(groups), groups=groups)
    sites = expanded_sites(listed, operators, axes, max_atoms)
    return replace(sites, labels=None, pbc=np.full(3, cell is not None))


def _implausibility(sites: Sites) -> tuple[float, int]:
    energy = PairSearch(default_potential(), threads=1).energy(sites)
    return round(energy / len(sites), 6), len(sites)


def _labels(atoms: list[AtomRecord], elements: list[str], copies: list[int]) -> Sequence[str]:
    """With symmetry, an atom's number no longer leads to its line, so each label is distinct."""
    residues = [atom.residue for atom in atoms]
    counts = Counter((atom.residue, atom.name) for atom in atoms)
    names = []
    for atom, element, copy in zip(atoms, elements, copies, strict=True):
        name = atom.name.strip()
        name = element if name.upper() in ("", element.upper()) else name
        location = atom.location if counts[atom.residue, atom.name] > 1 else ""
        names.append(".".join(filter(None, [name, location, str(copy or "")])))
    return ResidueLabels(residues, names) if len(set(residues)) > 1 else names


def _site_occupancies(
    sites: Sites, atoms: list[AtomRecord], shares: NDArray[np.float64], notes: list[str]
) -> NDArray[np.float64] | None:
    """In the Protein Data Bank, a water that fills a twofold axis has an occupancy of 0.5."""
    rows, orders = listed_rows(sites), site_orders(sites)
    fills = (orders > 1) & (abs(shares[rows] - 1 / orders) < 0.007)
    full = [row for row in np.unique(rows[fills]) if is_known_residue(atoms[row].residue_name)]
    if full:
        shares[full] = 1
        names = [atoms[row].name.strip() for row in full]
        notes.append(f"taken to fill their special positions: {some(names)}")
    return shares[rows] if (shares < 1).any() else None
