"""One structure to one record. docs/formats.md describes the fields."""

import hashlib
import json
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeAlias

from bumpcheck import _bond_lengths
from bumpcheck._analyzer import BumpAnalyzer
from bumpcheck._bumps import closest_contact
from bumpcheck._errors import describe
from bumpcheck._io.entries import Entry
from bumpcheck._io.limits import Limits
from bumpcheck._report import BumpReport
from bumpcheck._tables import counted

Record: TypeAlias = dict[str, Any]

FORMAT_VERSION = 1
FIELDS: dict[str, type] = {
    "file": str, "block": str, "index": int, "status": str, "n_atoms": int, "n_bumps": int,
    "score": float, "min_ratio": float, "label_1": str, "label_2": str, "operation": str,
    "distance": float, "limit": float, "kind": str, "message": str, "settings": str,
    "format_version": int,
}  # fmt: skip


@dataclass(frozen=True)
class Checker:
    analyzer: BumpAnalyzer
    limits: Limits = field(default_factory=Limits)

    @cached_property
    def settings(self) -> str:
        """A digest of all that the records depend on."""
        search = self.analyzer._search
        facts = [
            search.potential._arguments(), _bond_lengths.REVISION, self.analyzer._merge_duplicates,
            search.max_pairs, self.limits.max_bytes, self.limits.max_atoms,
        ]  # fmt: skip
        # The letter keeps spreadsheets from reading it as a number.
        return "s" + hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:11]

    def check(self, entry: Entry) -> tuple[Record, BumpReport | None]:
        try:
            sites = entry.piece.read(self.limits.max_atoms)
            report = self.analyzer._report(sites)
            merged = len(sites) - report.n_atoms
            contact = closest_contact(report._bumps, self.analyzer._search, merged > 0)
        except Exception as error:  # whatever one file does, the run goes on
            return self.failed(entry, describe(error)), None
        record = self._blank(entry, "clean" if report.is_clean else "bumping")
        notes = list(sites.notes)
        if merged:
            notes.append(f"merged {counted(merged, 'duplicate atom')}")
        record.update(
            n_atoms=report.n_atoms,
            n_bumps=len(report.bumps),
            score=report.score,
            message="; ".join(notes),
        )
        if contact is not None:
            record.update(
                min_ratio=contact.ratio,
                label_1=contact.labels[0],
                label_2=contact.labels[1],
                operation=sites.operator_between(contact.i, contact.j, contact.image),
                distance=contact.distance,
                limit=contact.limit,
                kind=None if report.is_clean else contact.kind,
            )
        return record, report

    def failed(self, entry: Entry, message: str) -> Record:
        return {**self._blank(entry, "error"), "message": message}

    def _blank(self, entry: Entry, status: str) -> Record:
        record = dict.fromkeys(FIELDS)
        record.update(
            file=entry.file,
            block=entry.piece.name,
            index=entry.position,
            status=status,
            settings=self.settings,
            format_version=FORMAT_VERSION,
        )
        return record
