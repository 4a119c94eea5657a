"""The joined structure, as ASE Atoms or a pymatgen Structure."""

from collections.abc import Sequence
from copy import deepcopy
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.disorder_columns import OCCUPANCY
from bumpcheck._bridges.joining.columns import (
    DIRECTED,
    MOLECULE_COLUMN,
    RESIDUE_COLUMN,
    ColumnBlock,
    joined_columns,
)
from bumpcheck._bridges.joining.constraints import carried_constraints
from bumpcheck._bridges.joining.parts import Component, as_atoms, as_pymatgen, charge_of
from bumpcheck._bridges.molecules import columns_of
from bumpcheck._bridges.new_objects import sites_like
from bumpcheck._bridges.reading import is_atoms, to_sites

_Points = NDArray[np.float64]

_ROWS = "spacegroup_kinds"  # ASE's keys to the table of occupancies
_OF_THE_HOST_ALONE = ("spacegroup", "unit_cell", "space_group", "sites", "energy")


def joined(host: Any, guests: Sequence[Component], positions: _Points, cell: _Points) -> Any:
    """The host and then the guests, as the host's kind of object or else the first guest's."""
    parts = [Component(host, 1), *guests] if host is not None and len(host) else list(guests)
    charge = sum(part.copies * charge_of(part.structure) for part in parts)
    is_for_ase = is_atoms(guests[0].structure if host is None else host)
    convert = as_atoms if is_for_ase else as_pymatgen
    parts = [part._replace(structure=convert(part.structure)) for part in parts]
    ends = np.cumsum([len(part.structure) * part.copies for part in parts])
    turns = list(map(_turns, parts, np.split(positions, ends[:-1])))
    if is_for_ase:
        return _atoms(host, parts, turns, positions, cell, charge)
    return _structure(host, parts, turns, positions, cell, charge)


def _atoms(
    host: Any,
    parts: list[Component],
    turns: list[Any],
    positions: _Points,
    cell: _Points,
    charge: float,
) -> Any:
    from ase import Atoms
    from ase.data import atomic_masses

    blocks, constraints, first = [], [], 0
    for (one, copies, _), own_turns in zip(parts, turns, strict=True):
        columns = {k: v for k, v in one.arrays.items() if k not in ("numbers", "positions", _ROWS)}
        masses = atomic_masses[one.numbers].tolist()
        blocks.append(ColumnBlock(columns, one.get_chemical_symbols(), masses, own_turns))
        constraints += carried_constraints(one, first, copies, is_host=own_turns is None)
        first += len(one) * copies

    numbers = np.concatenate([np.tile(one.numbers, copies) for one, copies, _ in parts])
    has_cell = host is not None and host.cell.rank == 3
    pbc = host.pbc if has_cell else True
    atoms = Atoms(numbers=numbers, positions=positions, cell=cell, pbc=pbc)
    atoms.arrays |= joined_columns(blocks, [MOLECULE_COLUMN, RESIDUE_COLUMN])
    atoms.info = _still_true({} if host is None else host.info)
    _add_occupancies(atoms, parts)
    if charge or "charge" in atoms.info:
        atoms.info["charge"] = charge
    atoms.set_constraint(constraints)
    return atoms


def _add_occupancies(atoms: Any, parts: list[Component]) -> None:
    """ASE's CIF reader leaves a table, in which each atom must find its row."""
    if not any(isinstance(one.info.get(OCCUPANCY), dict) for one, *_ in parts):
        return
    table: dict[str, Any] = {}
    rows = []
    for one, copies, _ in parts:
        sites = to_sites(one)
        shares = sites.shares
        if shares is None:
            shares = (np.ones(len(one)) if sites.occupancies is None else sites.occupancies)[
                :, None
            ]
        keys, places = np.unique(
            np.column_stack([sites.kinds, shares]), axis=0, return_inverse=True
        )
        rows.append(np.tile(len(table) + places.ravel(), copies))
        for kind, *amounts in keys.tolist():
            names = sites.species[int(kind)].split("/")
            table[str(len(table))] = dict(zip(names, amounts, strict=False))
    atoms.info[OCCUPANCY], atoms.arrays[_ROWS] = table, np.concatenate(rows)


def _structure(
    host: Any,
    parts: list[Component],
    turns: list[Any],
    positions: _Points,
    cell: _Points,
    charge: float,
) -> Any:
    from pymatgen.core import Lattice, PeriodicSite, Structure

    lattice = Lattice(cell, getattr(getattr(host, "lattice", None), "pbc", (True,) * 3))
    blocks, models = [], []
    for (one, copies, _), own_turns in zip(parts, turns, strict=True):
        main = [max(site.species, key=site.species.get) for site in one]
        masses = [float(each.atomic_mass) for each in main]
        blocks.append(
            ColumnBlock(one.site_properties, [each.symbol for each in main], masses, own_turns)
        )
        own = [PeriodicSite(site.species, np.zeros(3), lattice, label=site.label) for site in one]
        models += copies * own

    fractions = lattice.get_fractional_coords(positions)
    if hasattr(host, "lattice") and len(host):
        fractions[: len(host)] = host.frac_coords
    structure = Structure(lattice, [], [])
    structure.sites = sites_like(models, fractions, lattice)
    for name, values in joined_columns(blocks, [MOLECULE_COLUMN]).items():
        structure.add_site_property(name, values.tolist())
    _relabel(structure.sites[0 if host is None else len(host) :])
    structure.properties = _still_true({} if host is None else host.properties)
    if charge or charge_of(structure):
        structure.set_charge(charge)
    return structure


def _relabel(guests: list[Any]) -> None:
    """A label such as "O1" names one site, so each copy's ends in its number."""
    plain: dict[tuple[int, str], bool] = {}  # the copies share their species
    for site in guests:
        key = id(site.species), site.label
        if key not in plain:
            plain[key] = site.label == site.species_string
        if not plain[key]:
            site.label = f"{site.label}_{site.properties[MOLECULE_COLUMN]}"


def _turns(part: Component, placed: _Points) -> _Points | None:
    """For each copy, the rotation that took the molecule's vectors to its own."""
    if part.positions is None:
        return None
    if len(part.positions) == 1 or columns_of(part.structure).keys().isdisjoint(DIRECTED):
        return np.broadcast_to(np.eye(3), (part.copies, 3, 3))
    arms = part.positions - part.positions.mean(axis=0)
    left, _, right = np.linalg.svd(arms.T @ placed.reshape(part.copies, -1, 3))
    left[:, :, 2] *= np.linalg.det(left @ right)[:, None]
    return left @ right


def _still_true(info: dict[str, Any]) -> dict[str, Any]:
    return {key: deepcopy(value) for key, value in info.items() if key not in _OF_THE_HOST_ALONE}
