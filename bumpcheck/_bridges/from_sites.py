"""Sites that were read from a file, as a pymatgen Structure or Molecule."""

from functools import lru_cache
from typing import Any

import numpy as np
from pymatgen.core import Composition, Element, Lattice, Molecule, PeriodicSite, Species, Structure

from bumpcheck._bridges.disorder_columns import OCCUPANCY, PRESSURE, columns_for
from bumpcheck._bridges.new_objects import sites_like
from bumpcheck._chemistry.elements import split_species
from bumpcheck._core.sites import Sites


class _PartlyOccupied:
    """pymatgen refuses to give partial sites to ASE. This does; stored, it is the plain class."""

    def to_ase_atoms(self: Any, **options: Any) -> Any:
        if any(len(site.species) > 1 for site in self):
            raise ValueError("ASE cannot hold a site of several species; try remove_disorder")
        whole = _plain(self).copy()
        for site in whole:
            [(species, site.properties[OCCUPANCY])] = site.species.items()
            site.species = species
        return whole.to_ase_atoms(**options)

    def as_dict(self, *arguments: Any, **options: Any) -> Any:
        return _plain(self).as_dict(*arguments, **options)

    def __reduce_ex__(self, protocol: Any) -> Any:
        return object.__new__, (type(self).__bases__[1],), vars(self)


class PartlyOccupiedStructure(_PartlyOccupied, Structure):
    pass


class PartlyOccupiedMolecule(_PartlyOccupied, Molecule):
    pass


def object_of(sites: Sites, properties: dict[str, Any]) -> Any:
    """Rows that share a site stay sites of their own, each with its label and group."""
    sites = sites.without_listing()
    if sites.occupancies is not None:
        sites = sites.select(np.flatnonzero(sites.occupancies > 0))
    if sites.pressure is not None:
        properties = {**properties, PRESSURE: sites.pressure}
    shares = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
    shares = shares[:, None] if sites.shares is None else sites.shares
    contents = [
        (sites.species[kind], *row)
        for kind, row in zip(sites.kinds.tolist(), shares.tolist(), strict=True)
    ]
    columns = {name: column.tolist() for name, column in columns_for(sites).items()}
    labels = [None] * len(sites) if sites.labels is None else list(sites.labels)
    if not sites.pbc.any():
        species = [_model_site(each).species for each in contents]
        kind: Any = PartlyOccupiedMolecule if sites.has_partial_sites else Molecule
        return kind(
            species,
            sites.positions,
            charge=sites.charge or 0,
            spin_multiplicity=sites.spin_multiplicity,
            site_properties=columns,
            labels=labels,
            properties=properties,
            charge_spin_check=False,
        )

    kind = PartlyOccupiedStructure if sites.has_partial_sites else Structure
    structure = kind(
        Lattice(_with_three_vectors(sites), tuple(sites.pbc.tolist())),
        [],
        [],
        properties=properties,
    )
    fractions = structure.lattice.get_fractional_coords(sites.positions)
    structure.sites = sites_like(list(map(_model_site, contents)), fractions, structure.lattice)
    for site, label, *values in zip(structure.sites, labels, *columns.values(), strict=True):
        site.label = label
        site.properties.update(zip(columns, values, strict=True))
    return structure


def _plain(structure: Any) -> Any:
    """The same sites, in pymatgen's own class."""
    plain: Any = object.__new__(type(structure).__bases__[1])
    vars(plain).update(vars(structure))
    return plain


@lru_cache(maxsize=4096)
def _model_site(contents: tuple[Any, ...]) -> PeriodicSite:
    names, *shares = contents
    amounts = {
        pymatgen_species(name): share for name, share in zip(names.split("/"), shares, strict=False)
    }
    total = max(sum(amounts.values()), 1)
    composition = Composition({species: share / total for species, share in amounts.items()})
    return PeriodicSite(composition, np.zeros(3), Lattice.cubic(1))


def pymatgen_species(name: str) -> Any:
    element, charge = split_species(name)
    return Element(element) if charge is None else Species(element, charge)


def _with_three_vectors(sites: Sites) -> Any:
    """An open axis of no length gets one that spans the atoms."""
    cell = sites.cell.copy()
    if np.linalg.matrix_rank(cell) < 3:
        normals = np.linalg.svd(cell[sites.pbc])[2][sites.pbc.sum() :]
        cell[~sites.pbc] = normals * (np.ptp(sites.positions @ normals.T, axis=0)[:, None] + 1)
    return cell
