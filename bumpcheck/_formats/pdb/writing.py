"""A new PDB file."""

import string
from collections.abc import Iterable, Iterator
from typing import Any

import gemmi
import numpy as np

from bumpcheck._formats.common.asymmetric_unit import (
    atoms_to_list,
    group_numbers,
    occupants,
    right_handed_fractions,
)
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.pdb.crystal import cell_columns
from bumpcheck._formats.pdb.records import coordinate_columns, hybrid_36
from bumpcheck._symmetry.operators import format_operator

_NO_CELL = "CRYST1    1.000    1.000    1.000  90.00  90.00  90.00 P 1"
_LOCATIONS = " " + string.ascii_uppercase + string.ascii_lowercase


def write(path: str, changes: Iterable[Change]) -> None:
    # ASE would take an END after ENDMDL for one more model, with no atoms.
    with open(path, "w", encoding="ascii", errors="replace", newline="") as file:
        file.writelines(line + "\n" for line in _lines(changes))


def _lines(changes: Iterable[Change]) -> Iterator[str]:
    has_cells = any(change.after.pbc.any() for change in changes)
    for number, change in enumerate(changes, 1):
        yield from change.comment_lines("REMARK  99 ")
        positions, group = change.after.positions, _group_name(change)
        if change.after.pbc.any():
            fractions = right_handed_fractions(change.after)
            columns, cell = cell_columns(change.after.cell)
            positions = fractions @ cell
            yield f"{columns} {group or 'P 1'}"
        elif has_cells:
            yield _NO_CELL
        yield f"MODEL     {number:4d}"
        yield from _atom_lines(change, positions, bool(group))
        yield "ENDMDL"


def _group_name(change: Change) -> str | None:
    """None if the operators are not those of a setting that has a name."""
    listing = change.after.listing
    if listing is None or not change.keeps_symmetry:
        return None
    try:
        operations = [gemmi.Op(format_operator(operator)) for operator in listing.operators]
        group = gemmi.find_spacegroup_by_ops(gemmi.GroupOps(operations))
    except RuntimeError:
        return None
    if group is None:
        return None
    name = {"H": "H" + group.hm[1:], "R": group.hm}.get(group.ext, group.xhm())
    return name if len(name) <= 11 else name.replace(" ", "")


def _atom_lines(change: Change, positions: Any, with_symmetry: bool) -> Iterator[str]:
    sites, serial = change.after, 0
    groups = group_numbers(sites).clip(0, len(_LOCATIONS) - 1)
    names = _column(change, "atomtypes", "", "U")
    residues = _column(change, "residuenames", "MOL", "U")
    numbers = _column(change, "residuenumbers", 1, "iu")
    b_factors = np.clip(_column(change, "bfactor", 0.0, "fi"), -99, 999)
    for atom, _, _ in atoms_to_list(change, with_symmetry):
        for element, share in occupants(sites, atom):
            serial += 1
            name = _aligned(names[atom].strip() or sites.label(atom), element)
            residue = f"{residues[atom].strip()[:4]:>3}".ljust(5)
            digits = 2 if abs(share - round(share, 2)) < 1e-6 else 3
            yield (
                f"ATOM  {hybrid_36(serial, 5)} {name}{_LOCATIONS[groups[atom]]}{residue}"
                f"{hybrid_36(max(numbers[atom], -999), 4)}    {coordinate_columns(positions[atom])}"
                f"{share:6.{digits}f}{b_factors[atom]:6.2f}          {element.upper():>2}"
            )


def _column(change: Change, name: str, default: Any, kinds: str) -> list[Any]:
    values = np.asarray(change.original.columns.get(name, ()))
    if values.shape != (len(change.original.sites),) or values.dtype.kind not in kinds:
        return [default] * len(change.after)
    return list(values[change.kept].tolist())


def _aligned(name: str, element: str) -> str:
    if len(name) > 4 or not name.isprintable() or name.endswith(("+", "-")):
        name = element
    return f" {name:<3}" if len(element) == 1 and len(name) < 4 else f"{name:<4}"
