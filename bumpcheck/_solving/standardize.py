"""The space group, Wyckoff sites and free coordinates of a structure, through spglib."""

from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.reading import is_atoms, to_sites
from bumpcheck._chemistry.elements import ISOTOPES, species_name, split_species
from bumpcheck._symmetry.cells import parameters_of
from bumpcheck._symmetry.detection import find_symmetry, reference_hall_number
from bumpcheck._symmetry.groups import operators_of
from bumpcheck._symmetry.wyckoff import Position, wyckoff_positions


def standard_sites(
    structure: Any, symprec: float
) -> tuple[list[float], int, list[str], NDArray[np.float64]]:
    """The cell parameters, the group's number, the sites and their free coordinates."""
    sites = to_sites(structure)
    if sites.is_disordered or any("/" in name for name in sites.species):
        raise ValueError("a Wyckoff model needs an ordered structure, with every site full")
    species = _with_isotopes(structure, [sites.species[kind] for kind in sites.kinds])
    distinct = list(dict.fromkeys(species))
    kinds = np.array([distinct.index(name) for name in species])
    number = find_symmetry(sites, kinds, symprec).number
    found = find_symmetry(sites, kinds, symprec, reference_hall_number(number))
    group = gemmi.get_spacegroup_reference_setting(number)
    operators, positions = operators_of(group.operations()), wyckoff_positions(group)

    names: list[str] = []
    free: list[float] = []
    for atom in np.unique(found.crystallographic_orbits):
        copy = (found.std_mapping_to_primitive == found.mapping_to_primitive[atom]).argmax()
        images = operators[:, :, :3] @ found.std_positions[copy] + operators[:, :, 3]
        # The letters run from the most special position to the general one.
        fitting = ((letter, _free_coordinates(p, images)) for letter, p in positions.items())
        letter, values = next((letter, values) for letter, values in fitting if values is not None)
        multiplicity = positions[letter].multiplicity(operators)
        names.append(f"{species[atom]} {multiplicity}{letter}")
        free.extend(values)
    return parameters_of(found.std_lattice), number, names, np.array(free)


def _with_isotopes(structure: Any, species: list[str]) -> list[str]:
    """Bumps take D and T for H, but neutrons tell them apart."""
    if is_atoms(structure):
        symbols = _ase_hydrogens(structure)
    else:
        symbols = [_pymatgen_hydrogen(site.specie) for site in structure]
    elements_and_charges = map(split_species, species)
    return [
        species_name(symbol if element == "H" else element, charge)
        for symbol, (element, charge) in zip(symbols, elements_and_charges, strict=True)
    ]


def _pymatgen_hydrogen(species: Any) -> str:
    # The symbol of the element D is "H"; only its name is "D".
    name = getattr(species, "element", species).name
    return name if name in ISOTOPES else "H"


def _ase_hydrogens(atoms: Any) -> list[str]:
    """ASE has isotopes as masses, or in the table of occupancies that its CIF reader leaves."""
    symbols = [{2: "D", 3: "T"}.get(mass, "H") for mass in atoms.get_masses().round()]
    table = atoms.info.get("occupancy")
    if isinstance(table, dict):
        for atom, row in enumerate(atoms.arrays.get("spacegroup_kinds", ())):
            listed = table.get(str(row), ())
            symbols[atom] = next((name for name in listed if name in ISOTOPES), symbols[atom])
    return symbols


def _free_coordinates(
    position: Position, images: NDArray[np.float64]
) -> NDArray[np.float64] | None:
    free = images[:, list(position.axes)]
    misfits = free @ position.matrix.T + position.offset - images
    on_it = (abs(misfits - misfits.round()) < 1e-6).all(axis=1)
    return free[on_it.argmax()] % 1 if on_it.any() else None
