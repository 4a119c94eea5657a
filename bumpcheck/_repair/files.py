"""Repair of a file: read it, repair each structure, write it again, and check what was written."""

import os
import shutil
from dataclasses import replace
from pathlib import Path
from typing import NamedTuple

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._formats.common.ase_atoms import ase_format_for, ase_reads
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.losses import losses
from bumpcheck._formats.reading import read_document
from bumpcheck._formats.table import format_to_write, suffix_of
from bumpcheck._formats.via_ase.format import ANY_THAT_ASE_READS
from bumpcheck._io.archives import is_compressed
from bumpcheck._io.limits import Limits
from bumpcheck._io.outputs import compress, replacing
from bumpcheck._io.streams import Hints, opened
from bumpcheck._io.text import saved_like
from bumpcheck._repair.outcome import Outcome
from bumpcheck._repair.stored import RepairSettings, repair_structure

_HEAD_BYTES = 2**16  # enough to tell how a file was saved
_SAFETY = 25  # a pair is left alone from a tenth of the margin on, and both its atoms are rounded


class UnwritableError(ValueError):
    """A structure was read, but the format asked for cannot hold it."""


class FileRequest(NamedTuple):
    source: str
    target: str
    limits: Limits
    hints: Hints


def repair_file(request: FileRequest, settings: RepairSettings) -> list[Outcome]:
    """The target is written whole or not at all."""
    repair = FileRepair(request, *_read(request), settings)
    structures, changes, outcomes = repair.document.structures, [], []
    for original in structures:
        try:
            change, outcome = repair.of_structure(original)
        except ValueError as error:
            if len(structures) > 1:
                error.args = (f"in the structure {original.name}: {error}",)
            raise
        changes.append(change)
        outcomes.append(outcome)
    with replacing(request.target) as final:
        path = final.rpartition(".")[0] if is_compressed(final) else final
        repair.write(changes, path)
        compress(path, final)
    return outcomes


class FileRepair:
    """A file that has been read, and the format that it is to have."""

    def __init__(
        self, request: FileRequest, form: Format, document: Document, settings: RepairSettings
    ) -> None:
        self._request, self.document = request, document
        self._form = format_to_write(request.target, request.source, form)
        self._is_same = self._form is form and _can_rewrite(request, document)
        if not self._is_same:
            refuse_unwritable(request.target, self._form)
        margin = max(settings.options.margin, _SAFETY * self._form.rounding)
        self._settings = settings._replace(options=replace(settings.options, margin=margin))

    def of_structure(self, original: StoredStructure) -> tuple[Change, Outcome]:
        holds_it = self._is_same or self._form.holds_disorder or self._settings.options.order
        if original.sites.has_partial_sites and not holds_it:
            raise UnwritableError(
                "only a CIF, PDB, SHELX or CASTEP file can hold this structure's disorder; "
                "write a .cif file, or use order=True"
            )
        return repair_structure(original, self._settings, self._form.holds_symmetry)

    def write(self, changes: list[Change], path: str) -> None:
        """The source's own text is edited if it can be, which needs all of its structures."""
        request, settings = self._request, self._settings
        is_whole = len(changes) == len(self.document.structures)
        if not (self._is_same and is_whole and all(map(self._is_an_edit, changes))):
            refuse_unwritable(path, self._form)
            _convert(request, self._form, changes, path, settings)
        elif all(change.is_empty for change in changes):
            with opened(request.source, request.hints) as source, open(path, "wb") as output:
                shutil.copyfileobj(source.stream, output)
        else:
            _rewrite(request, self.document, changes, path)
            hints = request.hints._replace(format=request.hints.format or self._form.name)
            _check(_read_back(path, request, hints), changes, settings)

    def _is_an_edit(self, change: Change) -> bool:
        is_more_than_moves = change.has_new_cell or change.has_fewer_atoms
        return not (change.is_remade or (is_more_than_moves and self.document.only_moves))


def _read(request: FileRequest) -> tuple[Format, Document]:
    try:
        return read_document(request.source, request.limits, request.hints)
    except ValueError as error:
        error.args = (f"{request.source}: {error}",)
        raise


def _can_rewrite(request: FileRequest, document: Document) -> bool:
    if document.rewrite is None:
        return False
    return not document.keeps_suffix or suffix_of(request.source) == suffix_of(request.target)


def refuse_unwritable(target: str, form: Format) -> None:
    if form is ANY_THAT_ASE_READS:
        ase_format_for(target)
    if form.write is None:
        raise ValueError(f"cannot write {form.name} anew; try .cif or .extxyz")


def _rewrite(request: FileRequest, document: Document, changes: list[Change], path: str) -> None:
    assert document.rewrite is not None
    content = document.rewrite(changes)
    if isinstance(content, str):
        with opened(request.source, request.hints) as source:
            content = saved_like(content, source.stream.read(_HEAD_BYTES))
    Path(path).write_bytes(content)


def _convert(
    request: FileRequest, form: Format, changes: list[Change], path: str, settings: RepairSettings
) -> None:
    assert form.write is not None
    form.write(path, changes)
    name = ase_format_for(path) if form is ANY_THAT_ASE_READS else form.name
    if form is ANY_THAT_ASE_READS and not ase_reads(name):
        changes[0].notes.append("this format cannot be read back, so the output was not checked")
        return
    written = _read_back(path, request, Hints(name))
    _check(written, changes, settings)
    for change, copy in zip(changes, written, strict=True):
        lost = losses(change, copy)
        if lost:
            change.notes.append(f"the new format does not hold {', '.join(lost)}")


def _read_back(path: str, request: FileRequest, hints: Hints) -> list[StoredStructure]:
    limits = replace(
        request.limits, max_bytes=max(request.limits.max_bytes, 4 * os.path.getsize(path))
    )
    try:
        return read_document(path, limits, hints)[1].structures
    except ValueError as error:
        raise ValueError(
            f"the output cannot be read back, so nothing was written: {error}"
        ) from None


def _check(written: list[StoredStructure], changes: list[Change], settings: RepairSettings) -> None:
    if len(written) != len(changes):
        raise ValueError(
            f"the output would hold {len(written):,} of the {len(changes):,} structures, "
            "so nothing was written; try .cif or .extxyz"
        )
    for change, copy in zip(changes, written, strict=True):
        _refuse_faults(change, copy, settings)


def _refuse_faults(change: Change, written: StoredStructure, settings: RepairSettings) -> None:
    wanted, found = change.after.amounts(), written.sites.amounts()
    # Some formats keep only two decimals of an occupancy.
    slack = 0.006 * len(change.after) if change.after.has_partial_sites else 1e-6
    if any(abs(wanted.get(name, 0) - found.get(name, 0)) > slack for name in wanted | found):
        raise ValueError(
            f"the output would read back as {written.sites.formula()} and not "
            f"{change.after.formula()}, so nothing was written; try another format"
        )
    bumps = find_bumps(written.sites, settings.search_for(change.original.sites)).bumps
    if bumps:
        lost, worst = losses(change, written), bumps[0]
        cause = f"it does not hold {', '.join(lost)}" if lost else "it rounds or drops something"
        raise UnresolvedBumpsError(
            f"the output would not check clean: {worst.labels[0]} and {worst.labels[1]} would be "
            f"{worst.distance:.3f} Å apart, as {cause}. Try another format."
        )
