"""A CIF's own text with the repairs made in it."""

import re
from collections.abc import Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np

from bumpcheck._formats.cif.rows import Rows
from bumpcheck._formats.cif.split import BlockText
from bumpcheck._formats.cif.syntax import repaired
from bumpcheck._formats.cif.writing import stale
from bumpcheck._formats.cif.writing.draft import Draft, edited, numbers_in, unquoted
from bumpcheck._formats.cif.writing.frames import Frames
from bumpcheck._formats.cif.writing.placing import all_atoms, independent_atoms
from bumpcheck._formats.cif.writing.site_tables import SiteTables, Written
from bumpcheck._formats.cif.writing.text import AUDIT_TAG, CHANGED, audit_record
from bumpcheck._formats.common.documents import Change, wrapped
from bumpcheck._formats.common.stale_results import lost

_MODEL = "_atom_site_pdbx_pdb_model_num"


class ChangedModel(NamedTuple):
    """One structure of a block. Only an mmCIF's blocks have several."""

    block: BlockText
    rows: Rows
    change: Change


def rewritten(text: str, models: list[ChangedModel]) -> str:
    edits = []
    for start, body, places in _bodies(text, [model.block for model in models]):
        members = [models[place] for place in places]
        if not all(model.change.is_empty for model in members):
            edits.append((start, start + len(body), _new_body(body, members)))
    return edited(text, edits)


def without_models(text: str, blocks: list[BlockText], gone: set[int]) -> str:
    """`blocks` has one for each model, and `gone` holds places among them."""
    edits = []
    for start, body, places in _bodies(text, blocks):
        if gone.issuperset(places):
            header = text[:start].lower().rindex("data_" + blocks[places[0]].name.lower())
            edits.append((header, start + len(body), ""))
        elif names := {blocks[place].model for place in gone.intersection(places)}:
            draft = Draft(body, blocks[places[0]].is_cif2)
            _drop_models(draft, names)
            edits.append((start, start + len(body), draft.text()))
    return edited(text, edits)


def _drop_models(draft: Draft, names: set[str | None]) -> None:
    ids = zip(draft.column("_atom_site_id"), draft.column(_MODEL), strict=False)
    atoms = {atom for atom, model in ids if model in names}
    for tag, values in (_MODEL, names), ("_atom_site_anisotrop_id", atoms):
        for table in draft.having(tag):
            for number, value in enumerate(table.column(tag)):
                if value in values:
                    table.replace(number, [])


def _bodies(text: str, blocks: list[BlockText]) -> Iterator[tuple[int, str, list[int]]]:
    """Where each block's body starts in the text, the body, and the places of its models."""
    line_starts = [0, *(newline.end() for newline in re.finditer("\n", text))]
    position = 0
    for (name, body, line), places in groupby(range(len(blocks)), lambda place: blocks[place][:3]):
        body = body.removeprefix("\n")  # the splitter puts one before the first line
        start = text.find(body, max(position, line_starts[max(line - 1, 0)]))
        if start < 0:
            raise ValueError(f"the block {name} cannot be edited; write another format")
        position = start + len(body)
        yield start, body, list(places)


def _new_body(body: str, models: list[ChangedModel]) -> str:
    block, rows, change = next(model for model in models if not model.change.is_empty)
    before, notes = change.original.sites, change.notes
    assert before.listing is not None
    if any(not np.array_equal(model.change.after.cell, change.after.cell) for model in models):
        raise ValueError(
            f"the models of {block.name} share one cell, but would each need their own; "
            "repair them without --relax-cell, or write .extxyz"
        )
    draft = _draft_of(body, models, notes)
    frames = Frames(draft, before, change.after.cell)

    independent = [independent_atoms(model.change) for model in models]
    is_expanded = None in independent
    atoms: dict[int, list[Written]] = {}
    for model, listed in zip(models, independent, strict=True):
        places, copies = np.asarray(model.rows.places).tolist(), model.rows.copies
        atoms.update({place: [] for place in places})
        for placed in all_atoms(model.change) if is_expanded or not listed else listed:
            copy = 0 if copies is None else int(copies[placed.row])
            is_moved = placed.is_moved or copy > 0
            atoms[places[placed.row]].append(Written(placed._replace(is_moved=is_moved), copy))
    has_actions = any(model.change.actions for model in models)
    tables = SiteTables(draft, frames, before.listing.operators, is_expanded, has_actions)
    notes += tables.rewrite(atoms)

    notes += stale.retire_measurements(draft)
    if not frames.explains(draft):
        draft.fill("_atom_site_cartn_[xyz]", "?")
        notes.append(lost("the Cartesian coordinates", "whose frame is not given"))
    if change.has_new_cell:
        notes += stale.set_cell(draft, before.cell, change.after.cell)
        frames.write_matrices(draft)
    if change.has_fewer_atoms:
        notes += stale.retire_formula(draft, change, rows)
    if rows.copies is not None:
        draft.fill("_struct_ncs_oper_code", "given")
        notes.append("the NCS copies are now listed, without anisotropic displacements")
    if is_expanded:
        stale.set_p1(draft)
        notes.append("every atom of the cell is now listed, in P 1")
        if draft.drop("_struct_conn_ptnr1_symmetry|_pdbx_struct_special_symmetry_.*"):
            notes.append(lost("the links between residues", "which refer to the old symmetry"))
    elif change.has_new_operators:
        assert change.after.listing is not None
        stale.set_group(draft, change.after.listing.operators)
    elif any(note.startswith("no origin given") for note in before.notes):
        stale.list_operators(draft, before.listing.operators)  # the move could tip the guess
        notes.append("the operators of that origin are now listed")
    _add_audit_record(draft, [model.change for model in models if not model.change.is_empty])
    return draft.text()


def _add_audit_record(draft: Draft, changes: list[Change]) -> None:
    """After those of earlier updates, if the block has any."""
    lines = [line for change in changes for line in wrapped(change.account, "")]
    draft.add_first(f"# {CHANGED}")
    tables = [table for table in draft.having(AUDIT_TAG) if len(table)]
    if not tables:
        is_mmcif = draft.having("_atom_site_label_atom_id")
        draft.add_first("_audit.update_record" if is_mmcif else AUDIT_TAG, audit_record(lines))
        return
    last = len(tables[0]) - 1
    row = tables[0].row(last)
    old, field = row[AUDIT_TAG], audit_record(lines)
    if old.startswith(";") and old.endswith("\n;"):
        field = old.removesuffix("\n;") + field.removeprefix(";")
    elif old in ("?", "."):
        field = "\n" + field
    else:
        field = "\n" + audit_record([*unquoted(old).split("\n"), *lines])
    tables[0].replace(last, [row | {AUDIT_TAG: field}])


def _draft_of(body: str, models: list[ChangedModel], notes: list[str]) -> Draft:
    block = models[0].block
    draft = Draft(body, block.is_cif2)
    if all(_agrees(draft, model.rows) for model in models):
        return draft
    draft = Draft(repaired(body, block.is_cif2), block.is_cif2)
    if not all(_agrees(draft, model.rows) for model in models):
        raise ValueError(f"the atom sites of {block.name} cannot be edited; write another format")
    notes.append("the block was written with its quoting mended, and without its comments")
    return draft


def _agrees(draft: Draft, rows: Rows) -> bool:
    """Whether the coordinates stand where the reader found them."""
    pattern = f"_atom_site_{'cartn' if rows.is_cartesian else 'fract'}_(x|xyz)"
    tables = draft.having(pattern)
    if not tables or not tables[0].is_whole or max(rows.places) >= len(tables[0]):
        return False
    names = tables[0].matching(pattern)[:1]
    own = slice(None) if rows.copies is None else np.asarray(rows.copies) == 0
    places = np.asarray(rows.places)[own].tolist()
    found = [[*numbers_in(tables[0].row(place), names), 0][0] for place in places]
    return bool(np.allclose(np.nan_to_num(found), rows.coordinates[own, 0]))
