"""A new input, for a structure from another format."""

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.input_rows import vector_text


def input_text(change: Change) -> str:
    sites, blocked = change.after, change.original.blocked
    elements = [elements_on(sites.species[kind])[0] for kind in sites.kinds]
    species = list(dict.fromkeys(elements))
    lines = ["&CONTROL", "/", "&SYSTEM", "  ibrav = 0"]
    lines += [f"  nat = {len(sites)}", f"  ntyp = {len(species)}", "/", "&ELECTRONS", "/"]
    lines.append("ATOMIC_SPECIES")
    lines += [f"{name:2} {gemmi.Element(name).weight:.4f} {name}.UPF" for name in species]
    lines += ["CELL_PARAMETERS angstrom", *map(vector_text, sites.cell)]
    lines.append("ATOMIC_POSITIONS angstrom")
    for element, position, atom in zip(elements, sites.positions, change.kept, strict=True):
        flags = "" if blocked is None else _flags(blocked[atom])
        lines.append(f"{element:2} {vector_text(position)}{flags}")
    change.notes.append("pw.x still needs ecutwfc, k-points and the names of your pseudopotentials")
    return "\n".join(lines) + "\n"


def _flags(blocked: NDArray[np.float64]) -> str:
    """None unless the closed directions are Cartesian axes, which is all that if_pos can say."""
    is_fixed = np.linalg.norm(blocked, axis=0) > 1e-6
    if not is_fixed.any() or is_fixed.sum() != np.linalg.matrix_rank(blocked, tol=1e-6):
        return ""
    return "".join(" 0" if fixed else " 1" for fixed in is_fixed)
