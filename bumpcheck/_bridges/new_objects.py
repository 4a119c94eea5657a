"""New structures, as objects of pymatgen or ASE."""

from collections import Counter
from collections.abc import Sequence
from copy import deepcopy
from functools import cache
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.reading import is_atoms

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import Structure

MOLECULE_COLUMN = "mol-id"


def structure_of(
    cell: NDArray[np.float64],
    fractions: NDArray[np.float64],
    site_elements: Sequence[str],
    atom_sites: NDArray[np.intp],
) -> "Structure":
    """Its sites are labelled by element and number, such as "O2"."""
    from pymatgen.core import Structure

    structure, counts, models = Structure(cell, [], []), Counter[str](), []
    for element in site_elements:
        counts[element] += 1
        models.append(_model_site(element, f"{element}{counts[element]}"))
    structure.sites = sites_like(
        [models[k] for k in atom_sites.tolist()], fractions, structure.lattice
    )
    return structure


def packed_object(
    molecules: Sequence[tuple[Any, int]],
    positions: NDArray[np.float64],
    host: Any,
    cell: NDArray[np.float64],
) -> Any:
    """The host and then the molecules, as the host's kind of object or else the first one's."""
    sizes = np.repeat([len(each) for each, _ in molecules], [count for _, count in molecules])
    numbers = np.arange(1, len(sizes) + 1).repeat(sizes)
    numbers = np.append(np.zeros(0 if host is None else len(host), dtype=int), numbers)
    if is_atoms(molecules[0][0] if host is None else host):
        atoms = _packed_atoms(molecules, positions, host, cell)
        atoms.set_array(MOLECULE_COLUMN, numbers)
        return atoms
    structure = _packed_structure(molecules, positions, host, cell)
    structure.add_site_property(MOLECULE_COLUMN, numbers.tolist())
    return structure


def _packed_atoms(
    molecules: Sequence[tuple[Any, int]], positions: NDArray[np.float64], host: Any, cell: Any
) -> "Atoms":
    from ase import Atoms

    atoms = Atoms() if host is None else host.copy()
    atoms.info = deepcopy(atoms.info)
    if atoms.cell.rank < 3:
        atoms.cell, atoms.pbc = cell, True
    for molecule, count in molecules:
        one = molecule if is_atoms(molecule) else molecule.to_ase_atoms()
        copies = Atoms(numbers=np.tile(one.numbers, count))
        for name, values in one.arrays.items():
            copies.arrays[name] = np.tile(values, (count,) + (1,) * (values.ndim - 1))
        atoms.extend(copies)
    atoms.positions[len(atoms) - len(positions) :] = positions
    return atoms


def _packed_structure(
    molecules: Sequence[tuple[Any, int]], positions: NDArray[np.float64], host: Any, cell: Any
) -> "Structure":
    from pymatgen.core import Molecule, PeriodicSite, Structure

    structure = Structure(getattr(host, "lattice", cell), [], [])
    parts = [*([] if host is None else [(host, 1)]), *molecules]
    parts = [(Molecule.from_ase_atoms(one) if is_atoms(one) else one, n) for one, n in parts]
    blank = dict.fromkeys(name for one, _ in parts for name in one.site_properties)
    lattice, models = structure.lattice, []
    for one, count in parts:
        models += count * [
            PeriodicSite(
                s.species, s.coords, lattice, properties=blank | s.properties, label=s.label
            )
            for s in one
        ]
    fractions = lattice.get_fractional_coords(positions)
    if host is not None:
        own = (
            host.frac_coords if hasattr(host, "lattice") else host.cart_coords @ lattice.inv_matrix
        )
        fractions, structure.properties = np.vstack([own, fractions]), deepcopy(host.properties)
    structure.sites = sites_like(models, fractions, lattice)
    charge = sum(count * one.charge for one, count in parts)
    if charge:
        structure.set_charge(charge)
    return structure


def sites_like(models: list[Any], fractions: NDArray[np.float64], lattice: Any) -> list[Any]:
    """Copies of sites, at new places. pymatgen's constructor would take longer than the search."""
    kind, sites = type(models[0]), []
    if not {"_lattice", "_frac_coords", "properties"} <= getattr(models[0], "__dict__", {}).keys():
        return [  # for a pymatgen that names its fields otherwise
            kind(
                model.species, point, lattice, properties=dict(model.properties), label=model.label
            )
            for model, point in zip(models, fractions, strict=True)
        ]
    for model, point in zip(models, fractions, strict=True):
        site = object.__new__(kind)
        fields = site.__dict__
        fields.update(model.__dict__)
        fields["_lattice"], fields["_frac_coords"] = lattice, point
        fields["properties"] = fields["properties"].copy()
        sites.append(site)
    return sites


def mass_of(molecule: Any) -> float:
    """In atomic mass units."""
    return float(molecule.get_masses().sum() if is_atoms(molecule) else molecule.composition.weight)


@cache
def _model_site(element: str, label: str) -> Any:
    from pymatgen.core import Lattice, PeriodicSite

    return PeriodicSite(element, np.zeros(3), Lattice.cubic(1), label=label)
