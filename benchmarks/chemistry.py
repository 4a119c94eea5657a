"""A test of a structure's chemistry that shares nothing with bumpcheck, but uses ASE's radii."""

from collections import Counter

import numpy as np
from ase import Atoms
from ase.data import covalent_radii
from ase.symbols import symbols2numbers
from pymatgen.optimization.neighbors import find_points_in_spheres

NONMETALS = symbols2numbers("HBCNOFSiPSClGeAsSeBrSbTeI")
MOST_BONDS = {"H": 1, "C": 4, "N": 4, "O": 3, "F": 1}


def pairs_of(atoms: Atoms, cutoff: float) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    points, cell = (
        np.ascontiguousarray(atoms.positions),
        np.ascontiguousarray(atoms.cell.complete()),
    )
    i, j, images, _ = find_points_in_spheres(
        points, points, cutoff, atoms.pbc.astype(np.int64), cell
    )
    is_pair = (i != j) | images.any(axis=1)
    return i[is_pair], j[is_pair], (points[j] + images @ cell - points[i])[is_pair]


def bonds_of(atoms: Atoms) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """From both ends: the two atoms, and the vector between them."""
    i, j, vectors = pairs_of(atoms, 3.2)
    radii = covalent_radii[atoms.numbers]
    is_bond = np.linalg.norm(vectors, axis=1) < radii[i] + radii[j] + 0.3
    is_bond &= (atoms.numbers[i] > 1) | (atoms.numbers[j] > 1)
    return i[is_bond], j[is_bond], vectors[is_bond]


def flaws(atoms: Atoms) -> dict[str, set[int]]:
    """The atoms that are orphan H, lone C, overbonded, or in a ring of three."""
    i, j, vectors = bonds_of(atoms)
    symbols, n_bonds = np.array(atoms.get_chemical_symbols()), np.bincount(i, minlength=len(atoms))
    is_covalent = np.isin(atoms.numbers[i], NONMETALS) & np.isin(atoms.numbers[j], NONMETALS)
    is_covalent &= (symbols[i] != "B") & (symbols[j] != "B")
    i, j, vectors = i[is_covalent], j[is_covalent], vectors[is_covalent]
    most = np.array([MOST_BONDS.get(symbol, 99) for symbol in symbols])
    found = {
        "orphan H": np.flatnonzero((symbols == "H") & (n_bonds == 0)),
        "lone C": np.flatnonzero((symbols == "C") & (n_bonds == 0)),
        "overbonded": np.flatnonzero(np.bincount(i, minlength=len(atoms)) > most),
        "ring of three": _in_rings_of_three(atoms, i, j, vectors),
    }
    return {name: set(map(int, members)) for name, members in found.items() if len(members)}


def _in_rings_of_three(
    atoms: Atoms, i: np.ndarray, j: np.ndarray, vectors: np.ndarray
) -> list[int]:
    radii, members = covalent_radii[atoms.numbers], []
    is_heavy = (atoms.numbers[i] > 1) & (atoms.numbers[j] > 1)
    i, j, vectors = i[is_heavy], j[is_heavy], vectors[is_heavy]
    for centre in np.flatnonzero(np.bincount(i) > 1):
        others, arms = j[i == centre], vectors[i == centre]
        gaps = np.linalg.norm(arms[:, None] - arms, axis=2) + 9 * np.eye(len(arms))
        if (gaps < radii[others][:, None] + radii[others] + 0.3).any():
            members.append(centre)
    return members


def is_of_formula(atoms: Atoms, amounts: dict[str, float]) -> bool:
    """Exactly where the amounts are whole, and else within one small molecule."""
    counts = Counter(atoms.get_chemical_symbols())
    errors = {name: abs(counts[name] - amounts.get(name, 0)) for name in {*counts, *amounts}}
    if all(abs(amount - round(amount)) < 0.05 for amount in amounts.values()):
        return max(errors.values()) < 0.1
    return errors.pop("H", 0) <= 14 and sum(errors.values()) <= 7
