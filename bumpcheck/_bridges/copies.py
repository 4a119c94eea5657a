"""A copy of a Structure, Molecule or Atoms, with some atoms dropped or moved."""

import warnings
from copy import deepcopy
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.molecules import SIDE, are_film
from bumpcheck._bridges.reading import is_atoms
from bumpcheck._bridges.renumbering import renumbered_constraints
from bumpcheck._core.sites import Sites

_PLAIN = (int, float, str)


def rebuilt(structure: Any, kept: NDArray[np.intp], after: Sites) -> Any:
    """A copy that has only these atoms, at the places and in the cell that `after` gives them."""
    copy = _with_positions(with_atoms(structure, kept), after)
    if hasattr(copy, "vacuum_over_film"):
        _follow_slabs(copy, structure)
    return copy


def _follow_slabs(interface: Any, original: Any) -> None:
    """An Interface only remembers its gap and its vacuum."""
    changes = _spaces_of(interface) - _spaces_of(original)
    for name, change in zip(("gap", "vacuum_over_film"), np.nan_to_num(changes), strict=True):
        _set_field(interface, name, getattr(original, name) + float(change))


def _spaces_of(interface: Any) -> NDArray[np.float64]:
    """The heights between the substrate's top and the film, and from that to the next substrate."""
    is_film, lattice = are_film(interface.site_properties[SIDE]), interface.lattice
    if is_film.all() or not is_film.any():
        return np.full(2, np.nan)
    fractions, extents = interface.frac_coords[:, 2], []
    for own in fractions[~is_film] % 1, fractions[is_film] % 1:
        own.sort()
        gaps = np.diff(own, append=own[0] + 1)
        extents.append((own[(gaps.argmax() + 1) % len(own)], 1 - gaps.max()))
    (bottom, thickness), (start, film) = extents
    gap = (start - bottom) % 1 - thickness
    return np.array([gap, 1 - thickness - gap - film]) * lattice.d_hkl((0, 0, 1))


def with_atoms(structure: Any, kept: NDArray[np.intp]) -> Any:
    """A copy that has only these atoms, and some of them perhaps more than once."""
    drops_atoms = not np.array_equal(kept, np.arange(len(structure)))
    if not is_atoms(structure):
        copy = _copy_of_pymatgen(structure, kept.tolist())
        if drops_atoms:
            _follow_sites(copy, structure, kept.tolist())
        return copy
    copy = _copy_of_atoms(structure)
    if drops_atoms:
        constraints = renumbered_constraints(copy, kept)
        copy.set_constraint()
        copy.arrays = {name: array[kept] for name, array in copy.arrays.items()}
        copy.set_constraint(constraints)
    return copy


def with_more_sites(structure: Any, sites: list[Any]) -> None:
    """In place, also in an immutable class. A molecule gets the lowest spin that it can have."""
    _set_field(structure, "sites", type(structure.sites)([*structure.sites, *sites]))
    _forget_cached(structure)
    if not hasattr(structure, "lattice"):
        vars(structure).pop("_nelectrons", None)
        _set_field(structure, "spin_multiplicity", round(structure.nelectrons) % 2 + 1)


def _with_positions(structure: Any, moved: Sites) -> Any:
    """The structure, which must be the caller's own copy, with its atoms and cell as moved."""
    if is_atoms(structure):
        structure.cell, structure.positions = moved.cell, moved.positions
        return structure
    _forget_cached(structure)
    if not hasattr(structure, "lattice"):
        for site, position in zip(structure, moved.positions, strict=True):
            site.coords = position.copy()
        return structure
    if not np.array_equal(structure.lattice.matrix, moved.cell):
        lattice = type(structure.lattice)(moved.cell, structure.lattice.pbc)
        _set_field(structure, "lattice", lattice)
        for site in structure:
            site.lattice = structure.lattice
    positions = structure.lattice.get_cartesian_coords(structure.frac_coords.reshape(-1, 3))
    is_moved = (abs(positions - moved.positions) > 1e-11).any(axis=1)
    fractions = structure.lattice.get_fractional_coords(moved.positions)
    for index in np.flatnonzero(is_moved).tolist():
        structure[index].frac_coords = fractions[index]
    return structure


def _copy_of_atoms(atoms: Any) -> Any:
    copy = atoms.copy()
    copy.info = deepcopy(atoms.info)  # an older ASE would share its values
    return copy


def _copy_of_pymatgen(structure: Any, kept: list[int]) -> Any:
    """No constructor is run, as each class's own copy() sorts, shifts or forgets something."""
    copies: dict[int, Any] = {}  # deepcopy's memo: the sites are many, and quicker done by hand
    lattice = getattr(structure, "lattice", None)
    if lattice is not None:
        copies[id(lattice)] = type(lattice)(lattice.matrix, lattice.pbc)
    sites, twins = structure.sites, []
    for site in map(sites.__getitem__, kept):
        twin = object.__new__(type(site))
        fields = vars(twin)
        for name, value in vars(site).items():
            if name == "_species" or value is None:  # immutable
                fields[name] = value
            elif name == "_lattice" and lattice is not None:
                fields[name] = copies[id(lattice)]
            elif isinstance(value, np.ndarray):
                fields[name] = value.copy()
            elif name == "properties":
                fields[name] = {
                    key: each if type(each) in _PLAIN else _own(each, copies)
                    for key, each in value.items()
                }
            else:
                fields[name] = _own(value, copies)
        copies[id(site)] = twin
        twins.append(twin)
    copies[id(sites)] = type(sites)(twins)
    copy = object.__new__(type(structure))
    copies[id(structure)] = copy
    vars(copy).update(deepcopy(vars(structure), copies))
    if copy.sites is not copies[id(sites)]:
        raise _unknown_fields(structure, "sites")
    return copy


def _own(value: Any, copies: dict[int, Any]) -> Any:
    """A deep copy, with a short cut for what most sites hold."""
    if isinstance(value, _PLAIN):
        return value
    if type(value) is list and set(map(type, value)).issubset(_PLAIN):
        return value.copy()
    return deepcopy(value, copies)


def _forget_cached(structure: Any) -> None:
    for name in list(vars(structure)):
        if isinstance(getattr(type(structure), name, None), cached_property):
            del vars(structure)[name]


def _follow_sites(structure: Any, original: Any, kept: list[int]) -> None:
    """Bring what depends on the sites into line with them."""
    _forget_cached(structure)
    follow_charge(structure, original)
    if not hasattr(structure, "lattice"):
        _adjust_spin(structure, original.nelectrons)
    if hasattr(structure, "equivalent_indices"):
        _renumber_orbits(structure, kept)


def follow_charge(structure: Any, original: Any, n_cells: int = 1) -> None:
    """One that was the sum of the oxidation states stays so. Any other is kept for each cell."""
    if vars(original).get("_charge", 0) is None:  # pymatgen then sums them itself
        return
    follows_ions = np.isclose(_charge_of(original), _charge_of_ions(original))
    charge = _charge_of_ions(structure) if follows_ions else n_cells * _charge_of(original)
    if _charge_of(structure) != charge:
        _set_field(structure, "charge", charge)


def _set_field(structure: Any, name: str, value: Any) -> None:
    """The immutable classes have no setters, so this sets the private field behind a property."""
    setattr(structure, f"_{name}", value)
    shown = _charge_of(structure) if name == "charge" else getattr(structure, name)
    if shown is not value and shown != value:
        raise _unknown_fields(structure, name)


def _unknown_fields(structure: Any, name: str) -> ValueError:
    return ValueError(
        f"cannot set the {name} of a copy of this {type(structure).__name__}, as this version of "
        "pymatgen stores it in a way that bumpcheck does not know; convert it to ASE Atoms"
    )


def _charge_of(structure: Any) -> float:
    with warnings.catch_warnings(action="ignore"):  # of a charge that is not that of the ions
        return structure.charge


def _charge_of_ions(structure: Any) -> float:
    return sum(
        (getattr(species, "oxi_state", 0) or 0) * share
        for site in structure
        for species, share in site.species.items()
    )


def _adjust_spin(molecule: Any, electrons_before: float) -> None:
    """Keep the multiplicity if the electrons allow it, else take the next lower that they do."""
    vars(molecule).pop("_nelectrons", None)
    protons = sum(species.Z * n for species, n in molecule.composition.items())
    if not np.isclose(molecule.nelectrons, protons - molecule.charge):
        raise _unknown_fields(molecule, "nelectrons")
    electrons = round(molecule.nelectrons)
    if electrons < 0:
        raise ValueError(f"the atoms that are left cannot have the charge {molecule.charge:+g}")
    unpaired = molecule.spin_multiplicity - 1
    if (round(electrons_before) - electrons) % 2:
        unpaired = abs(unpaired - 1)
    _set_field(molecule, "spin_multiplicity", min(unpaired, electrons) + 1)


def _renumber_orbits(structure: Any, kept: list[int]) -> None:
    """Bring a SymmetrizedStructure's lists into line with its sites."""
    new_index = {old: new for new, old in enumerate(kept)}
    orbits = [
        [new_index[old] for old in orbit if old in new_index]
        for orbit in structure.equivalent_indices
    ]
    orbits = [orbit for orbit in orbits if orbit]
    letters = [structure.wyckoff_letters[old] for old in kept]
    structure.site_labels = [structure.site_labels[old] for old in kept]
    structure.equivalent_indices = orbits
    structure.equivalent_sites = [[structure[index] for index in orbit] for orbit in orbits]
    structure.wyckoff_letters = letters
    structure.wyckoff_symbols = [f"{len(orbit)}{letters[orbit[0]]}" for orbit in orbits]
