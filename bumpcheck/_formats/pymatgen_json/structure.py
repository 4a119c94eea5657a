"""The dictionary of a Structure or Molecule as sites. No class that it names is built."""

import math
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES, species_name
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.atom_rows import note_on_dummies
from bumpcheck._formats.common.tokens import DUMMY, element_named
from bumpcheck._formats.common.unit_cell import plain_sites
from bumpcheck._io.limits import too_many_atoms

_SAME_PLACE = 0.01  # Å


class ParsedSites(NamedTuple):
    sites: Sites
    real: list[int]  # for each atom, its place among the stored sites


def parse(stored: dict[str, Any], max_atoms: int) -> ParsedSites:
    listed = stored.get("sites")
    if not isinstance(listed, list) or not listed:
        raise ValueError("no atoms in the structure")
    if len(listed) > max_atoms:
        raise too_many_atoms(max_atoms)
    cell, pbc = _lattice(stored)
    occupants, positions, real = [], [], []
    for index, site in enumerate(listed):
        try:
            occupant, position = _occupant(site), position_of(site, cell)
        except ValueError as error:
            raise ValueError(f"site {index}: {error}") from None
        if occupant:
            occupants.append(occupant)
            positions.append(position)
            real.append(index)
    if not real:
        raise ValueError("no atoms in the structure, only dummy sites")

    names = ["/".join(occupant) for occupant in occupants]
    sites = plain_sites(positions, names, np.zeros((3, 3)) if cell is None else cell, pbc)
    labels = [listed[index].get("label") for index in real]
    sites.labels = [label if isinstance(label, str) else None for label in labels]
    _set_occupancies(sites, [list(occupant.values()) for occupant in occupants])
    if len(real) < len(listed):
        sites.notes += (note_on_dummies(len(listed) - len(real)),)
    if cell is not None and _disagree([listed[index].get("xyz") for index in real], sites):
        sites.notes += ("abc and xyz disagree; abc was read, as pymatgen does",)
    return ParsedSites(sites, real)


def position_of(site: dict[str, Any], cell: NDArray[np.float64] | None) -> NDArray[np.float64]:
    if cell is not None and "abc" in site:
        return _numbers(site["abc"], (3,), "abc") @ cell
    return _numbers(site.get("xyz"), (3,), "xyz")


def _lattice(stored: dict[str, Any]) -> tuple[NDArray[np.float64] | None, Any]:
    lattice = stored.get("lattice")
    if lattice is None:
        if any(isinstance(site, dict) and "abc" in site for site in stored["sites"]):
            raise ValueError("the sites have fractional coordinates, but there is no lattice")
        return None, False
    if not isinstance(lattice, dict):
        raise ValueError(f"the lattice must have a matrix, but is {lattice!r:.60}")
    pbc = _numbers(lattice.get("pbc") or [True] * 3, (3,), "pbc") != 0
    return _numbers(lattice.get("matrix"), (3, 3), "the lattice's matrix"), pbc


def _numbers(value: Any, shape: tuple[int, ...], name: str) -> NDArray[np.float64]:
    try:
        numbers = np.array(value)
    except ValueError:
        numbers = np.array(None)
    if numbers.shape != shape or numbers.dtype.kind not in "bif" or not (abs(numbers) < 1e99).all():
        raise ValueError(f"{name} must be {math.prod(shape)} numbers, not {value!r:.60}")
    return numbers.astype(float)


def _number(value: Any, name: str) -> float:
    if not isinstance(value, int | float) or not abs(value) < 1000:
        raise ValueError(f"{name} cannot be {value!r:.40}")
    return float(value)


def _occupant(site: Any) -> dict[str, float]:
    """The share of each species. A dummy species leaves its share empty."""
    listed = site.get("species") if isinstance(site, dict) else None
    if not isinstance(listed, list) or not listed or not all(isinstance(s, dict) for s in listed):
        raise ValueError("expected a list of species, each with its element")
    shares: dict[str, float] = {}
    for species in listed:
        symbol, charge = str(species.get("element")), species.get("oxidation_state")
        element, share = ISOTOPES.get(symbol, symbol), _number(species.get("occu", 1), "occu")
        if share < 0:
            raise ValueError(f"occu cannot be {share:g}")
        if element in ELEMENTS:
            charge = None if charge is None else _number(charge, "oxidation_state")
            name = species_name(element, charge)
            shares[name] = shares.get(name, 0) + share
        elif not symbol.startswith("X") and (not symbol or element_named(symbol) != DUMMY):
            raise ValueError(f"unknown element {symbol!r:.40}")
    return shares


def _set_occupancies(sites: Sites, shares: list[list[float]]) -> None:
    totals, most = np.array([sum(row) for row in shares]), max(map(len, shares))
    if (totals != 1).any():
        sites.occupancies = np.minimum(totals, 1)
    if most > 1:
        sites.shares = np.array([row + [0.0] * (most - len(row)) for row in shares])
    if not totals.all():
        sites.notes += ("sites of occupancy 0 bump into nothing",)


def _disagree(listed: list[Any], sites: Sites) -> bool:
    try:
        positions = _numbers(listed, (len(sites), 3), "xyz")
    except ValueError:  # they are optional
        return False
    return bool(abs(positions - sites.positions).max() > _SAME_PLACE)
