"""The structures that are joined, each as the kind of object that the result is."""

import warnings
from numbers import Real
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.reading import is_atoms

_ASE_NAMES = {"magmom": "initial_magmoms", "charge": "initial_charges"}
_HYDROGENS = {"D": 2.014102, "T": 3.016049}  # their masses


class Component(NamedTuple):
    structure: Any
    copies: int
    positions: NDArray[np.float64] | None = None  # of a molecule that is whole; None for the host


def as_atoms(structure: Any) -> Any:
    if is_atoms(structure):
        return structure
    from pymatgen.core import Molecule

    # ASE cannot take a column with gaps, so those are carried over by hand.
    given = structure.site_properties
    columns = {name: own for name, own in given.items() if any(value is None for value in own)}
    whole = {name: given[name] for name in given if name not in columns}
    species = [site.species for site in structure]
    plain = Molecule(species, structure.cart_coords, site_properties=whole, charge_spin_check=False)
    atoms, names = plain.to_ase_atoms(), [site.specie.name for site in structure]
    if "oxi_states" in atoms.arrays:
        columns["oxi_states"] = atoms.arrays.pop("oxi_states").tolist()
    for name, values in columns.items():
        atoms.arrays[_ASE_NAMES.get(name, name)] = np.fromiter(values, object, len(values))
    if not _HYDROGENS.keys().isdisjoint(names):
        atoms.set_masses([_HYDROGENS.get(name) for name in names])
    return atoms


def as_pymatgen(structure: Any) -> Any:
    from pymatgen.core import Element, Molecule
    from pymatgen.io.ase import AseAtomsAdaptor

    if not is_atoms(structure):
        return structure
    atoms = structure.copy()  # without the results of its calculator
    molecule = AseAtomsAdaptor.get_structure(atoms, cls=Molecule, charge_spin_check=False)
    for site, mass in zip(molecule, atoms.get_masses(), strict=True):
        for name, isotope in _HYDROGENS.items():
            if site.specie.symbol == "H" and abs(mass - isotope) < 0.05:
                site.species = Element(name)
    return molecule


def charge_of(structure: Any) -> float:
    if not is_atoms(structure):
        with warnings.catch_warnings(action="ignore"):  # of a charge that is not that of the ions
            return structure.charge
    stated = structure.info.get("charge", getattr(structure, "charge", None))
    if isinstance(stated, Real):
        return round(float(stated)) if stated % 1 == 0 else float(stated)
    total = float(structure.get_initial_charges().sum())
    return round(total) if abs(total - round(total)) < 0.02 else total
