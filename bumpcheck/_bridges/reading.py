"""pymatgen and ASE objects to arrays. Neither library is imported: the caller has done that."""

import sys
from collections.abc import Callable
from functools import lru_cache
from itertools import zip_longest
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.disorder_columns import GROUP, PRESSURE, add_disorder
from bumpcheck._bridges.occupancies import added_since_cif, new_since_pdb
from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES, SYMBOLS, species_name, split_species
from bumpcheck._chemistry.formula_limits import element_records
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.bumps import Bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.inputs import PairRule
from bumpcheck._kernels.pairs.tally import lengths_of
from bumpcheck._kernels.reading.objects import DirectSearch, SiteReader, Snapshot
from bumpcheck._kernels.reading.tables import distinct_numbers

if TYPE_CHECKING:
    from ase import Atoms
    from pymatgen.core import IMolecule, IStructure

AnyStructure: TypeAlias = "IStructure | IMolecule | Atoms"

# What can stand on a site: the name of its kind, and the share of each of its species.
_Occupant: TypeAlias = tuple[str, tuple[float, ...]]


def is_atoms(structure: object) -> bool:
    kind: type = structure.__class__
    return _reader_of(kind) is _from_atoms


def to_sites(structure: Any) -> Sites:
    """A copy of the structure, which later changes to it leave alone."""
    reader = _reader_of(structure.__class__)
    if reader is not None:
        return reader(structure)
    raise TypeError(
        "expected a pymatgen Structure or Molecule, or ASE Atoms, not "
        f"{type(structure).__name__} {structure!r:.60}; for files, use bumpcheck.screen"
    )


@lru_cache(maxsize=64)
def _reader_of(kind: type) -> Callable[[Any], Sites] | None:
    if "ase.atoms" in sys.modules and issubclass(kind, sys.modules["ase.atoms"].Atoms):
        return _from_atoms
    pymatgen = sys.modules.get("pymatgen.core.structure")
    return _from_pymatgen if pymatgen and issubclass(kind, pymatgen.SiteCollection) else None


def direct_search(analysis: Analysis) -> DirectSearch:
    """Straight from an ordered structure's own arrays, where the analysis allows that."""
    potential, strategy = analysis.search.potential, analysis.search.strategy
    is_plain = not (analysis.merges_duplicates or potential.contacts)
    return DirectSearch(
        PairRule(potential.by_number, potential.inner, potential.outer),
        strategy,
        elements=element_records() if analysis.by_composition else None,
        for_scores=_plain_number if potential.tells_ions_apart else _ordered_number,
        for_reports=_plain_number,
        special_keys=("occupancy", GROUP, PRESSURE),
        enabled=is_plain and strategy.method != "sap",
    )


def findings_in(snapshot: Snapshot, analysis: Analysis) -> Findings:
    """The same as the longer way gives."""
    positions, cell, pbc, numbers = snapshot.arrays()
    present, kinds = _elements_among(numbers)
    if snapshot.labels is not None:  # a Structure's species are in the order of their first sites
        present = list(dict.fromkeys(numbers.tolist()))
        kinds = np.argsort(present)[kinds]
    species = tuple(SYMBOLS[number] for number in present)
    sites = Sites(positions, cell, pbc, kinds, species, labels=snapshot.labels)
    potential = analysis.for_sites(sites).search.potential
    close = ClosePairs(snapshot.pairs, lengths_of(snapshot.pairs, kinds, potential.table(species)))
    return Findings(Bumps(sites, close, potential), snapshot.energy, len(sites))


def _from_atoms(atoms: "Atoms") -> Sites:
    numbers = atoms.arrays["numbers"]
    present, kinds = _elements_among(numbers)
    positions = np.array(atoms.arrays["positions"], dtype=float, order="C")
    cell, pbc = np.array(atoms.cell.array, dtype=float, order="C"), np.array(atoms.pbc, dtype=bool)
    sites = Sites(positions, cell, pbc, kinds, tuple([SYMBOLS[number] for number in present]))

    table = atoms.info.get("occupancy")
    if isinstance(table, dict):  # as ASE's CIF reader leaves it
        rows = atoms.arrays.get("spacegroup_kinds", atoms.get_tags())
        first_row = table.get("0", table.get(0)) or {}
        if "spacegroup_kinds" in atoms.arrays and list(first_row.values()) != [1]:
            rows = np.where(added_since_cif(atoms), -1, rows)
        distinct, kinds = np.unique(np.column_stack([rows, numbers]), axis=0, return_inverse=True)
        occupants = [
            _listed_occupant(table.get(str(row), table.get(row)), SYMBOLS[number])
            for row, number in distinct.tolist()
        ]
        sites = _assemble(positions, cell, pbc, kinds.ravel(), occupants)
    if "occupancy" in atoms.arrays:  # as its PDB reader does
        listed = _checked(np.array(atoms.arrays["occupancy"], dtype=float))
        otherwise = 1.0 if sites.occupancies is None else sites.occupancies
        sites.occupancies = np.where(new_since_pdb(atoms), otherwise, listed)
    if GROUP in atoms.arrays:
        add_disorder(sites, atoms.arrays)
    if atoms.info:
        sites.pressure = _pressure_in(atoms.info)
    return sites


def _pressure_in(properties: Any) -> float | None:
    pressure = properties.get(PRESSURE)
    return float(pressure) if isinstance(pressure, int | float) else None


def _elements_among(numbers: NDArray[Any]) -> tuple[list[int], NDArray[np.intp]]:
    found = distinct_numbers(numbers)
    if found is None or (found[0] and not 0 < found[0][0] <= found[0][-1] < len(SYMBOLS)):
        atom = np.flatnonzero((numbers <= 0) | (numbers >= len(SYMBOLS)))[0]
        name = "'X'" if numbers[atom] == 0 else f"number {numbers[atom]}"
        raise ValueError(f"atom {atom} is of the unknown element {name}")
    return found


def _listed_occupant(shares: dict[str, Any] | None, symbol: str) -> _Occupant:
    amounts = {ISOTOPES.get(name, name): share for name, share in (shares or {}).items()}
    if symbol not in amounts:  # the atom was added or changed after reading
        return symbol, (1.0,)
    known = {name: 1.0 if share in ("?", ".") else float(share) for name, share in amounts.items()}
    if known[symbol] < max(known.values()):  # changed, as ASE gives a site its main element
        return symbol, (1.0,)
    return "/".join(known), tuple(known.values())


def _from_pymatgen(structure: Any) -> Sites:
    try:
        fields = _ELEMENT_READER.gather_elements(structure, SYMBOLS)
    except AttributeError:
        fields = None
    sites = _from_any_sites(structure) if fields is None else Sites(*fields)
    listed = structure.sites
    if listed and (GROUP in listed[0].properties or GROUP in listed[-1].properties):
        add_disorder(sites, structure.site_properties)
    if structure.properties:
        sites.pressure = _pressure_in(structure.properties)
    return sites


def _from_any_sites(structure: Any) -> Sites:
    occupants: dict[_Occupant, int] = {}

    def kind_of(composition: Any) -> int:
        if not composition:
            raise ValueError("a site holds no species")
        name = "/".join(name_of(species) for species in composition)
        return occupants.setdefault((name, tuple(composition.values())), len(occupants))

    lattice = getattr(structure, "lattice", None)
    try:
        positions, kinds, labels = SiteReader(kind_of).gather(structure)
    except AttributeError:  # a Molecule, or a pymatgen that names its fields otherwise
        positions = np.array([site.coords for site in structure], dtype=float).reshape(-1, 3)
        kinds = np.array([kind_of(site.species) for site in structure], dtype=np.intp)
        labels = [site.label for site in structure]
    cell, pbc = (
        (np.zeros((3, 3)), [False] * 3) if lattice is None else (lattice.matrix, lattice.pbc)
    )
    sites = _assemble(positions, cell, pbc, kinds, list(occupants))
    sites.labels = labels
    return sites


def _plain_number(composition: Any) -> int:
    """The atomic number of a site that one uncharged element fills, else 0."""
    name = "/".join(map(name_of, composition))
    return ELEMENTS[name].number if name in ELEMENTS and composition.num_atoms == 1 else 0


_ELEMENT_READER = SiteReader(_plain_number, zero_declines=True)


def _ordered_number(composition: Any) -> int:
    """The atomic number of a site that one element or ion fills, else 0."""
    if len(composition) != 1 or composition.num_atoms != 1:
        return 0
    return ELEMENTS[split_species(name_of(*composition))[0]].number


_NAMES: dict[tuple[str, float | None], str] = {}


def name_of(species: Any) -> str:
    # An Element answers an unknown attribute slowly, and only a Species has this one.
    key = species.symbol, species.oxi_state if hasattr(type(species), "oxi_state") else None
    if key not in _NAMES:
        _NAMES[key] = species_name(split_species(key[0])[0], key[1])
    return _NAMES[key]


def _assemble(
    positions: NDArray[np.float64],
    cell: Any,
    pbc: Any,
    kinds: NDArray[np.intp],
    occupants: list[_Occupant],
) -> Sites:
    species = tuple(dict.fromkeys(name for name, _ in occupants))
    totals = [sum(amounts) for _, amounts in occupants]
    occupancies = shares = None
    if any(total != 1 for total in totals):
        occupancies = _checked(np.array(totals)[kinds])
    if any(len(amounts) > 1 for _, amounts in occupants):
        columns = zip_longest(*(amounts for _, amounts in occupants), fillvalue=0.0)
        shares = np.array(list(columns)).T[kinds]
    if len(species) < len(occupants):
        kinds = np.array([species.index(name) for name, _ in occupants])[kinds]
    cell, pbc = np.array(cell, dtype=float, order="C"), np.array(pbc, dtype=bool)
    return Sites(positions, cell, pbc, kinds, species, occupancies, shares=shares)


def _checked(occupancies: NDArray[np.float64]) -> NDArray[np.float64]:
    is_possible = occupancies >= 0
    if not is_possible.all():
        atom = is_possible.argmin()
        raise ValueError(f"atom {atom} has the occupancy {occupancies[atom]}")
    return np.minimum(occupancies, 1)
