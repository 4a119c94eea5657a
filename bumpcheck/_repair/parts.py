"""Repair of one part of a file. What is written for it is read back and checked, alone."""

import os
import tempfile
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._bridges.disorder_columns import STALE_ONCE_ORDERED
from bumpcheck._bridges.new_hydrogens import INHERITED
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.losses import losses, stale_results
from bumpcheck._formats.common.parts import Filler, ObjectPart, Part, Piece, TextPart, read_back
from bumpcheck._formats.common.stale_results import Loss, note_on_dropped
from bumpcheck._formats.reading import document_of, stored_structures
from bumpcheck._formats.targets import Target
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints
from bumpcheck._repair.options import RepairSettings
from bumpcheck._repair.pipeline import repair_sites
from bumpcheck._repair.report import Outcome

_ZERO_FOR_NEW_ATOMS = "initial_magmoms", "momenta", "tags"
_SAFETY = 25  # a pair is left alone from a tenth of the margin on, and both its atoms are rounded


class UnwritableError(ValueError):
    """A structure was read, but the format asked for cannot hold it."""


class Fingerprint(NamedTuple):
    """Enough of a structure to notice that it reads otherwise among its neighbours."""

    formula: str
    volume: float

    @classmethod
    def of(cls, sites: Sites) -> "Fingerprint":
        volume = abs(np.linalg.det(sites.cell)) if sites.pbc.all() else 0.0
        return cls(sites.formula(), float(volume))


class Converted(NamedTuple):
    """A structure for a file of another format."""

    place: int  # among those of its part
    content: bytes | Change  # a whole file, or what to write beside the others


class Product(NamedTuple):
    """What a part adds to the output."""

    piece: Piece | None  # if that has the source's format
    converted: list[Converted]  # if it has another
    fingerprints: list[Fingerprint]


class _Failures(Exception):
    """Its one argument has the errors, by the places of the structures."""


class PartRepair:
    def __init__(
        self, source: str, target: Target, limits: Limits, settings: RepairSettings
    ) -> None:
        self._source, self._target, self._limits = source, target, limits
        margin = max(settings.options.margin, _SAFETY * target.form.rounding)
        self._settings = settings._replace(options=replace(settings.options, margin=margin))

    def of(
        self, part: Part, failure: Exception | None = None
    ) -> tuple[list[Outcome | Exception], Product]:
        """For each of its structures, what was done or why it is left out; with a failure, all."""
        if isinstance(part, Filler):
            return [], Product(part.piece, [], [])
        results: dict[int, Outcome | Exception] = {}
        changes: dict[int, Change] = {}
        if failure is not None:
            results |= dict.fromkeys(range(len(part.raws)), failure)
        while True:
            failed = {place for place, each in results.items() if isinstance(each, Exception)}
            places = [place for place in range(len(part.raws)) if place not in failed]
            try:
                product = self._product(part, places, results, changes)
            except _Failures as failures:
                results |= failures.args[0]
            except Exception as error:
                results |= dict.fromkeys(places, error)
            else:
                return [results[place] for place in range(len(part.raws))], product

    def _product(
        self,
        part: TextPart | ObjectPart,
        places: list[int],
        results: dict[int, Outcome | Exception],
        changes: dict[int, Change],
    ) -> Product:
        """With only the structures at those places. It adds to the results and the changes."""
        failed = set(range(len(part.raws))) - set(places)
        left_out = tuple(part.raws[place].name for place in sorted(failed))
        if not places:
            return Product(part.left_out()._replace(left_out=left_out), [], [])
        if failed and isinstance(part, TextPart):
            part = part.without(failed, self._limits)
        document, errors = self._read(part, places), {}
        for place, original in zip(places, document.structures, strict=True):
            try:
                if place not in changes:
                    changes[place], results[place] = self._repaired(original, part.is_whole_file)
            except Exception as error:
                errors[place] = error
        if errors:
            raise _Failures(errors)
        kept = {place: changes[place] for place in places}
        if not self._target.is_same:
            return self._converted(kept, part.is_whole_file and len(part.raws) == 1)
        piece, copies = self._in_its_format(part, document, kept)
        fingerprints = [Fingerprint.of(copy.sites) for copy in copies]
        return Product(piece._replace(left_out=left_out), [], fingerprints)

    def _read(self, part: TextPart | ObjectPart, places: list[int]) -> Document:
        errors = {}
        for place, raw in zip(places, part.raws, strict=True):
            try:
                raw.read(self._limits.max_atoms)  # it knows what lay around it in the whole file
            except Exception as error:
                errors[place] = error
        if errors:
            raise _Failures(errors)
        return document_of(part, self._limits)

    def _repaired(self, original: StoredStructure, is_alone: bool) -> tuple[Change, Outcome]:
        target, settings = self._target, self._settings
        holds_it = target.is_same or target.form.holds_disorder or settings.options.order
        if original.sites.has_partial_sites and not holds_it:
            raise UnwritableError(
                "only a CIF, PDB, SHELX or CASTEP file can hold this structure's disorder; "
                "write a .cif file, or use order=True"
            )
        search = settings.search_for(original.sites)
        outcome = repair_sites(original, search, settings.options, target.form.holds_symmetry)
        outcome.name, outcome.notes = original.name, [*original.sites.notes, *outcome.notes]
        revision = outcome.revision
        can_edit = revision.keeps_symmetry and original.has_editable_symmetry
        block = "" if is_alone and original.name == "0" else f" [{original.name}]"
        kept = revision.origins
        if revision.parents:
            original, kept = _with_new_atoms(original, outcome), np.arange(len(kept))
        change = Change(
            original,
            revision.sites,
            kept,
            revision.keeps_symmetry,
            outcome.notes,
            revision.is_remade or (revision.has_new_symmetry and not can_edit),
            outcome.account,
            outcome.full_summary,
            self._source + block,
        )
        return change, outcome

    def _in_its_format(
        self, part: TextPart | ObjectPart, document: Document, changes: dict[int, Change]
    ) -> tuple[Piece, list[StoredStructure]]:
        """With the structures as they read back."""
        listed = list(changes.values())
        if all(change.is_empty for change in listed):
            return part.unchanged(), document.structures
        if isinstance(part, ObjectPart):
            assert part.replacement is not None
            piece = Piece(replacement=part.replacement(listed[0]))  # which rounds nothing
            return piece, [StoredStructure(listed[0].after, name=None)]
        if all(_is_an_edit(change, document) for change in listed):
            piece, copies = part.rewritten(document, listed, self._limits)
            self._check(changes, copies)
            return piece, copies
        content, copies = self._written_anew(changes)
        return part.written_anew(content), copies

    def _converted(self, changes: dict[int, Change], is_alone: bool) -> Product:
        converted, fingerprints, errors = [], [], {}
        for place, change in changes.items():
            try:
                content, copies = self._written_anew({place: change})
            except Exception as error:
                errors[place] = error.args[0][place] if isinstance(error, _Failures) else error
                continue
            is_a_file = is_alone or self._target.holds_one
            converted.append(Converted(place, content if is_a_file else change))
            fingerprints += [Fingerprint.of(copy.sites) for copy in copies]
        if errors:
            raise _Failures(errors)
        return Product(None, converted, fingerprints)

    def _written_anew(self, changes: dict[int, Change]) -> tuple[bytes, list[StoredStructure]]:
        """A file of these alone, and its structures. What the format loses goes into the notes."""
        target, listed = self._target, list(changes.values())
        for change in listed:
            change.notes += note_on_dropped(stale_results(change))
        with tempfile.TemporaryDirectory(prefix="bumpcheck-") as scratch:
            path = os.path.join(scratch, target.name)
            traces = [change.trace for change in listed]
            target.write(path, listed)
            copies = []
            if target.reader is None:
                listed[0].notes.append(
                    "this format cannot be read back, so the output was not checked"
                )
            else:
                found = stored_structures(path, self._limits.for_outputs(), Hints(target.reader))
                copies = read_back(lambda: list(found))
                self._check(changes, copies)
            for change, copy in zip(listed, copies, strict=False):
                if lost := losses(change, copy):
                    change.notes.append(
                        Loss(f"the new format does not hold {', '.join(lost)}", *lost)
                    )
            if traces != [change.trace for change in listed]:
                os.remove(path)  # ASE would add to a database that is there
                target.write(path, listed)
            return Path(path).read_bytes(), copies

    def _check(self, changes: dict[int, Change], written: list[StoredStructure]) -> None:
        if len(written) != len(changes):
            raise miscount(len(written), len(changes))
        errors = {}
        for (place, change), copy in zip(changes.items(), written, strict=True):
            try:
                _refuse_faults(change, copy, self._settings)
            except ValueError as error:
                errors[place] = error
        if errors:
            raise _Failures(errors)


def _with_new_atoms(original: StoredStructure, outcome: Outcome) -> StoredStructure:
    """As if the file had held them. Its other values for each atom would lack theirs."""
    revision = outcome.revision
    is_old = np.arange(len(revision.sites)) < len(revision.kept)
    columns = {
        name: np.asarray(values)[revision.origins] for name, values in original.columns.items()
    }
    for name in columns.keys() & _ZERO_FOR_NEW_ATOMS:
        columns[name][~is_old] = 0
    kept = {name: columns[name] for name in columns if name in (*INHERITED, *_ZERO_FOR_NEW_ATOMS)}
    lost = [name for name in columns if name not in (*kept, *STALE_ONCE_ORDERED)]
    if lost:
        outcome.notes.append(Loss(f"dropped {', '.join(lost)}, which the new H lack", *lost))
    grown = original.reduced_to(revision.sites, revision.origins)
    blocked = None if grown.blocked is None else grown.blocked * is_old[:, None, None]
    changes: dict[str, Any] = vars(grown) | {
        "blocked": blocked,
        "joint": None,
        "columns": kept,
        "atoms": None,
    }
    return replace(original, **changes)


def miscount(n_written: int, n_wanted: int) -> ValueError:
    return ValueError(
        f"the output would hold {n_written:,} of the {n_wanted:,} structures, "
        "so nothing was written; try .cif or .extxyz"
    )


def _is_an_edit(change: Change, document: Document) -> bool:
    if document.rewrite is None or (change.is_remade and not document.remakes):
        return False
    return not (document.only_moves and (change.has_new_cell or change.has_fewer_atoms))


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
