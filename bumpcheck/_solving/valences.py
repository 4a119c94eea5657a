"""Bond-valence sums of a model, from the tabulated lengths for oxides, fluorides and chlorides."""

from collections import Counter
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import split_species
from bumpcheck._chemistry.formula_limits import roles_in
from bumpcheck._chemistry.valences import tabulated_lengths
from bumpcheck._core.bonding import within
from bumpcheck._core.sites import Sites
from bumpcheck._solving.contents import elements_in
from bumpcheck._solving.crystal import Crystal

ANIONS = {"O": -2, "F": -1, "Cl": -1}  # in the order of the table's columns
SOFTNESS, REACH = 0.37, 3.8  # Å


class Valences(NamedTuple):
    sums: NDArray[np.float64]  # for each site; negative for an anion
    error: float  # the mean over the atoms, as a share of the charge that suits each best


def valences_of(crystal: Crystal, x: NDArray[np.float64], n_hydrogens: int = 0) -> Valences | None:
    """None where the table lacks a bond. `n_hydrogens` are on no site, and bond to the anions."""
    elements = [split_species(name)[0] for name in crystal.written]
    anions = [site for site, element in enumerate(elements) if element in ANIONS]
    cations = [site for site in range(len(elements)) if site not in anions]
    amounts = elements_in(crystal) + Counter(H=n_hydrogens)
    if not (anions and cations) or roles_in(amounts).anions - ANIONS.keys():
        return None
    columns = [list(ANIONS).index(elements[site]) for site in anions]
    closeness, multiplicities = _closeness(crystal, x), crystal.expansion.multiplicities
    sums = np.zeros(len(elements))
    charges = np.array([ANIONS.get(element, 0) for element in elements])
    for site in cations:
        bonds = {
            charge: closeness[site, anions] * np.exp(lengths[columns] / SOFTNESS)
            for charge, lengths in tabulated_lengths().get(elements[site], {}).items()
        }
        misfits = {charge: abs(each.sum() / charge - 1) for charge, each in bonds.items()}
        known = [charge for charge in bonds if np.isfinite(misfits[charge])]
        if not known:
            return None
        charges[site] = charge = min(known, key=misfits.__getitem__)
        sums[site] = bonds[charge].sum()
        sums[anions] -= bonds[charge] * multiplicities[site] / multiplicities[anions]
    # The hydrogens make up what the anions lack, as far as they go.
    lacking, with_hydrogens = np.maximum(sums - charges, 0)[anions], sums.copy()
    with_hydrogens[anions] -= lacking * min(
        n_hydrogens / (lacking @ multiplicities[anions] + 1e-9), 1
    )
    errors = abs(with_hydrogens / charges - 1)
    return Valences(sums, float(np.average(errors, weights=multiplicities)))


def _closeness(crystal: Crystal, x: NDArray[np.float64]) -> NDArray[np.float64]:
    """For each two sites, exp(-d / softness) summed around one atom of the first."""
    expansion = crystal.expansion
    positions = expansion.fractions(x) @ crystal.cell
    sites = Sites(positions, crystal.cell, np.ones(3, dtype=bool), crystal.kinds, crystal.species)
    near = within(sites, REACH)
    totals = np.zeros((len(crystal.written),) * 2)
    ends = expansion.atom_sites[near.i], expansion.atom_sites[near.j]
    np.add.at(totals, ends, np.exp(-near.distances / SOFTNESS))
    return totals / expansion.multiplicities[:, None]
