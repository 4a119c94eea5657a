"""Formulas, and the objects of pymatgen and ASE, as amounts of elements."""

from collections import Counter
from collections.abc import Mapping
from typing import Any

from bumpcheck._bridges.reading import is_atoms
from bumpcheck._chemistry.elements import ISOTOPES
from bumpcheck._chemistry.formula import element_amounts, parse_formula


def amounts_of(composition: Any) -> dict[str, float]:
    """A site counts by its occupancy."""
    if isinstance(composition, str):
        return parse_formula(composition)
    if is_atoms(composition):
        return element_amounts(_terms_of_atoms(composition))
    amounts = getattr(composition, "composition", composition)
    if not isinstance(amounts, Mapping):  # pymatgen's Composition is one
        raise ValueError(
            "expected a formula, a mapping of amounts, a pymatgen Composition, Structure or "
            f"Molecule, or ASE Atoms, not {type(composition).__name__} {composition!r:.60}"
        )
    return element_amounts(amounts.items())


def _terms_of_atoms(atoms: Any) -> list[tuple[str, float]]:
    symbols = atoms.get_chemical_symbols()
    table = atoms.info.get("occupancy")
    if not isinstance(table, dict):
        return list(Counter(symbols).items())
    # ASE's CIF reader keeps one element of a shared site, and lists them all in this table.
    rows = atoms.arrays.get("spacegroup_kinds", atoms.get_tags()).tolist()
    terms = []
    for (row, symbol), count in Counter(zip(rows, symbols, strict=True)).items():
        listed = table.get(str(row), table.get(row)) or {}
        if symbol not in (ISOTOPES.get(name, name) for name in listed):  # changed after reading
            listed = {symbol: 1.0}
        for name, occupancy in listed.items():
            terms.append((name, count * (1.0 if occupancy in ("?", ".") else float(occupancy))))
    return terms


def mass_of(molecule: Any) -> float:
    """In atomic mass units."""
    if is_atoms(molecule):
        return float(molecule.get_masses().sum())
    return float(molecule.composition.weight)
