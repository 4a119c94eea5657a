"""Independent atoms and their symmetry, as CIF text."""

import re
from collections.abc import Sequence
from typing import NamedTuple

import gemmi
import numpy as np
from gemmi import cif
from numpy.typing import NDArray

from bumpcheck._symmetry.cells import parameters_of
from bumpcheck._symmetry.operators import format_operator

CELL_TAGS = ("length_a", "length_b", "length_c", "angle_alpha", "angle_beta", "angle_gamma")
AUDIT_TAG, CHANGED = "_audit_update_record", "Changed by bumpcheck"
MAGNETIC_P1 = (
    "_space_group_magn.name_BNS 'P 1'",
    "_space_group_magn.number_BNS 1.1",
    "loop_",
    "_space_group_symop_magn_operation.id",
    "_space_group_symop_magn_operation.xyz",
    "1 x,y,z,+1",
    "loop_",
    "_space_group_symop_magn_centering.id",
    "_space_group_symop_magn_centering.xyz",
    "1 x,y,z,+1",
)


class CifRow(NamedTuple):
    label: str
    species: str
    fraction: NDArray[np.float64]
    occupancy: float = 1.0
    assembly: str = ""
    group: str = ""
    uncertainty: float = 0.0  # of the occupancy


def cif_text(
    name: str,
    cell: NDArray[np.float64] | None,
    operators: NDArray[np.float64],
    rows: Sequence[CifRow],
    comment: str,
) -> str:
    """Without a cell, the rows hold Cartesian coordinates."""
    document = cif.Document()
    block = document.add_new_block(re.sub(r"[^!-~]+", "_", name) or "structure")
    if cell is not None:
        _set_crystal(block, cell, operators)
    kind = "Cartn" if cell is None else "fract"
    tags = ["label", "type_symbol", f"{kind}_x", f"{kind}_y", f"{kind}_z", "occupancy"]
    if any(row.group for row in rows):
        tags += ["disorder_assembly", "disorder_group"]
    loop = block.init_loop("_atom_site_", tags)
    for row in rows:
        coordinates = [f"{round(value, 8) + 0.0:.8f}" for value in row.fraction]
        cells = [quoted(row.label), row.species, *coordinates, _occupancy(row)]
        cells += [quoted(name) if name else "." for name in (row.assembly, row.group)]
        loop.add_row(cells[: len(tags)])
    return f"# {comment}\n{document.as_string()}"


def _set_crystal(
    block: cif.Block, cell: NDArray[np.float64], operators: NDArray[np.float64]
) -> None:
    for tag, value in zip(CELL_TAGS, parameters_of(cell), strict=True):
        block.set_pair(f"_cell_{tag}", f"{value:.7f}")
    triplets = [format_operator(operator) for operator in operators]
    for tag, text in group_items(operators):
        block.set_pair(tag, text)
    block.init_loop("_space_group_symop_", ["operation_xyz"]).set_all_values(
        [[f"'{triplet}'" for triplet in triplets]]
    )


def _occupancy(row: CifRow) -> str:
    if not row.uncertainty:
        return f"{row.occupancy:.6g}"
    digits = max(len(f"{value:.6f}".rstrip("0")) - 2 for value in (row.occupancy, row.uncertainty))
    return f"{row.occupancy:.{digits}f}({round(row.uncertainty * 10**digits)})"


def group_items(operators: NDArray[np.float64]) -> list[tuple[str, str]]:
    """The tags and values that name the space group, if a table has it."""
    try:
        operations = gemmi.GroupOps([gemmi.Op(format_operator(each)) for each in operators])
        group = gemmi.find_spacegroup_by_ops(operations)
    except RuntimeError:  # an origin that no table has
        return []
    if not group:
        return []
    name = cif.quote(group.xhm().replace(":", " :"))
    return [("_space_group_name_H-M_alt", name), ("_space_group_IT_number", str(group.number))]


def audit_record(lines: Sequence[str]) -> str:
    """As a text field. Each line is indented, so that none can end the field."""
    return "\n".join([";", *(f" {line}" for line in lines), ";"])


def quoted(text: str) -> str:
    return cif.quote(text.encode("ascii", "backslashreplace").decode())
