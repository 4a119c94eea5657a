"""The items of a data block that a repair changes or makes untrue."""

import re

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.cif.rows import Rows
from bumpcheck._formats.cif.writing.directions import MAGNETIC_OPERATORS, MOMENT_KEY
from bumpcheck._formats.cif.writing.draft import Draft, decimal, number_or_nan
from bumpcheck._formats.cif.writing.text import CELL_TAGS, MAGNETIC_P1, group_items
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.stale_results import is_result, lost, note_on_dropped
from bumpcheck._symmetry.cells import parameters_of
from bumpcheck._symmetry.operators import format_operator

_DENSITY = r"_exptl_crystal_density_(diffrn|matthews|percent_sol)(_su|_esd)?"
_SYMMETRY = r"_(symmetry|(magnetic_|super)?space_group)_(?!entry_id).*|_cod_original_sg_.*"
_FLAGGED = {
    "the refinement statistics": r"_refine_(ls_|diff_).*|_pd_proc_ls_.*",
    "the calculated intensities": r"_refln_.*calc|_pd_calc_.*",
    "the embedded refinement files": r".*_(res|fcf|fab)_file|_iucr_refine_instructions_details",
}


def retire_measurements(draft: Draft) -> list[str]:
    """Drop or flag what was derived from the old positions. Returns the notes."""
    notes: list[str] = []
    has_tables = draft.drop(r"_geom_(bond|angle|torsion|hbond|contact)_.*|_pdbx_validate_.*")
    if draft.fill("_struct_conn_pdbx_dist_value", "?") or has_tables:
        notes.append(lost("the listed distances and angles", "which no longer hold"))
    results = [name for table in draft.tables for name in table.matching("_(tcod|dft)_.*")]
    results = list(filter(is_result, results))
    for name in results:
        draft.fill(re.escape(name), "?")
    notes += note_on_dropped(results)
    flagged = [words for words, pattern in _FLAGGED.items() if draft.having(pattern)]
    if flagged:
        notes.append(f"kept, but true only of the structure before repair: {', '.join(flagged)}")
    return notes


def set_cell(draft: Draft, old: NDArray[np.float64], new: NDArray[np.float64]) -> list[str]:
    for tag, before, after in zip(CELL_TAGS, parameters_of(old), parameters_of(new), strict=True):
        if abs(after - before) > 1e-8:
            draft.drop(f"_cell_{tag}_(su|esd)")
            if not draft.fill(f"_cell_{tag}", decimal(after, 7)):
                draft.add(f"_cell_{tag} {decimal(after, 7)}")
    notes = []
    if draft.fill("_cell_volume", decimal(abs(np.linalg.det(new)), 4)):
        notes.append("the cell's volume was calculated again")
    if draft.drop(
        _DENSITY + r"|_cell_(reciprocal_|vector_|volume_).*|_exptl_absorpt_coefficient_mu"
    ):
        notes.append(lost("what followed from the old cell", "such as the density"))
    return notes


def retire_formula(draft: Draft, change: Change, rows: Rows) -> list[str]:
    """After atoms were removed. Merging duplicates may well have made the formula true."""
    units = number_or_nan("".join(draft.column("_cell_formula_units_z")[:1]) or "1")
    stated, found = rows.elements.formula, change.after.amounts()
    errors = [abs(units * stated.get(name, 0) - found.get(name, 0)) for name in {*stated, *found}]
    if all(error < 0.02 for error in errors):
        return []
    pattern = _DENSITY + "|_exptl_crystal_f_000|_chemical_formula_(?!sum).*"
    is_dropped = draft.drop(pattern) | draft.fill("_atom_type_number_in_cell", "?")
    notes = []
    if any(rows.column("type_symbol")):
        is_dropped |= draft.drop("_chemical_formula_sum")
    elif stated:  # it tells the reader which elements the labels mean
        notes.append("the sum formula still counts the atoms that were removed")
    if is_dropped:
        notes.append(lost("the formula or density", "which counted the atoms that were removed"))
    return notes


def set_p1(draft: Draft) -> None:
    is_magnetic = draft.having(f"{MAGNETIC_OPERATORS}|{MOMENT_KEY}")
    is_mmcif = draft.having("_atom_site_label_atom_id")
    draft.drop(_SYMMETRY)
    if is_mmcif:
        draft.add("_symmetry.space_group_name_H-M 'P 1'", "_symmetry.Int_Tables_number 1")
    elif is_magnetic:
        draft.add(*MAGNETIC_P1)
    else:
        set_group(draft, np.eye(3, 4)[None])


def set_group(draft: Draft, operators: NDArray[np.float64]) -> None:
    draft.drop(_SYMMETRY)
    draft.add(*(f"{tag} {value}" for tag, value in group_items(operators)))
    list_operators(draft, operators)


def list_operators(draft: Draft, operators: NDArray[np.float64]) -> None:
    draft.drop("_space_group_symop_(id|operation_xyz)")
    triplets = [f"'{format_operator(operator)}'" for operator in operators]
    draft.add("loop_", "_space_group_symop_operation_xyz", *triplets)
