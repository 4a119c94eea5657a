"""One structure to one record. docs/stored-files.md describes the fields."""

import hashlib
import json
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import starmap
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from bumpcheck._audit.audit import findings_of
from bumpcheck._audit.findings import AuditFinding
from bumpcheck._base.errors import describe
from bumpcheck._base.text import counted
from bumpcheck._chemistry import bond_lengths
from bumpcheck._core.analysis import Analysis
from bumpcheck._core.bumps import Bump, Bumps, closest_pair, nearest_pairs
from bumpcheck._core.findings import Findings
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import diagnose
from bumpcheck._diagnosis.faults import Fault
from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints

Record: TypeAlias = dict[str, Any]

FORMAT_VERSION, AUDITED_VERSION = 2, 3
_FORMAT_1_FIELDS: dict[str, type] = {
    "file": str,
    "block": str,
    "index": int,
    "status": str,
    "n_atoms": int,
    "n_bumps": int,
    "score": float,
    "min_ratio": float,
    "label_1": str,
    "label_2": str,
    "operation": str,
    "distance": float,
    "limit": float,
    "kind": str,
    "message": str,
    "settings": str,
    "format_version": int,
}
FIELDS = {**_FORMAT_1_FIELDS, "cause": str, "severity": str, "suspect": str}
_AUDITED_FIELDS = {
    **FIELDS,
    "findings": str,
    "details": str,
    "formula": str,
    "volume_per_atom": float,
}
FIELDS_BY_VERSION = {1: _FORMAT_1_FIELDS, FORMAT_VERSION: FIELDS, AUDITED_VERSION: _AUDITED_FIELDS}

_NO_VALUES = {version: dict.fromkeys(names) for version, names in FIELDS_BY_VERSION.items()}
_ATOMS_AT_ONCE, _STRUCTURES_AT_ONCE = 20_000, 64


class Checked(NamedTuple):
    record: Record
    findings: Findings | None  # None after an error
    faults: Sequence[Fault] = ()
    audited: Sequence[AuditFinding] = ()


@dataclass(frozen=True)
class Checker:
    """Whatever one structure does, the run goes on: any exception becomes its record."""

    analysis: Analysis
    limits: Limits = field(default_factory=Limits)
    hints: Hints = field(default_factory=Hints)
    finds_causes: bool = True
    advises_flags: bool = False  # and not Python's arguments
    audits: bool = False

    def __post_init__(self) -> None:
        if self.analysis.by_composition:
            self.analysis.search.refuse_own_limits()

    @property
    def version(self) -> int:
        return AUDITED_VERSION if self.audits else FORMAT_VERSION

    @cached_property
    def settings(self) -> str:
        """A digest of all that the records depend on."""
        return self.settings_at(bond_lengths.REVISION)

    def settings_at(self, revision: int) -> str:
        """The digest that these settings have with that revision of the default lengths."""
        search = self.analysis.search
        facts = [
            search.potential.arguments(),
            revision,
            self.analysis.merges_duplicates,
            search.strategy.max_pairs,
            self.limits.max_bytes,
            self.limits.max_atoms,
        ]
        if any(self.hints):
            facts.append(self.hints if self.hints.atom_style else self.hints[:2])
        if self.analysis.by_composition:
            facts.append("by composition")
        if not self.finds_causes:
            facts.append("without causes")
        if self.audits:
            facts.append("audited")
        # The letter keeps spreadsheets from reading it as a number.
        return "s" + hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:11]

    def check(self, entries: Iterable[Entry]) -> Iterator[Checked]:
        # Many are read before any is analysed: code that stays in the cache runs much faster.
        read: list[tuple[Entry, Sites | str]] = []
        n_atoms = 0
        for entry in entries:
            try:
                sites = entry.raw.read(self.limits.max_atoms)
            except Exception as error:
                read.append((entry, describe(error)))
                continue
            read.append((entry, sites))
            n_atoms += len(sites)
            if n_atoms > _ATOMS_AT_ONCE or len(read) >= _STRUCTURES_AT_ONCE:
                yield from starmap(self._finish, read)
                read, n_atoms = [], 0
        yield from starmap(self._finish, read)

    def _finish(self, entry: Entry, sites: Sites | str) -> Checked:
        if isinstance(sites, str):
            return Checked(self.failed(entry, sites), None)
        try:
            analysis = self.analysis.for_sites(sites)
            findings, closest = self._analyze(sites, analysis)
            faults = (
                diagnose(findings, analysis.search, self.advises_flags) if self.finds_causes else []
            )
            audited = findings_of(findings.sites, analysis.search) if self.audits else []
        except Exception as error:
            return Checked(self.failed(entry, describe(error)), None)
        record = self._record(entry, findings, closest)
        if faults:
            record.update(
                cause=faults[0].cause, severity=faults[0].severity, suspect=faults[0].labels[0]
            )
        if self.audits:
            record.update(_fields_of_audit(findings.sites, audited))
        return Checked(record, findings, faults, audited)

    def _analyze(self, sites: Sites, analysis: Analysis) -> tuple[Findings, Bump | None]:
        """Most structures are clean, and the search for their closest pair shows that."""
        if not len(sites):
            raise ValueError("; ".join(["no atoms in the structure", *sites.notes]))
        search = analysis.search
        close = nearest_pairs(sites, search)
        closest = closest_pair(sites, close, search.potential)
        if closest is None or closest.distance >= closest.limit:
            return Findings.clean(sites, search.potential), closest
        if search.potential.contacts and not analysis.merges_duplicates:  # slow to repeat
            bumps = close.within(search.potential.outer)
            found = Findings(
                Bumps(sites, bumps, search.potential), search.sum_of(bumps), len(sites)
            )
            return found, closest
        kept, findings = analysis.after_merging(sites)
        if len(kept) < len(sites):
            note = f"merged {counted(len(sites) - len(kept), 'duplicate atom')}"
            findings.sites.notes = (*sites.notes, note)
            closest = closest_pair(
                findings.sites, nearest_pairs(findings.sites, search), search.potential
            )
        return findings, closest

    def _record(self, entry: Entry, findings: Findings, closest: Bump | None) -> Record:
        sites, n_bumps = findings.sites, len(findings.bumps)
        record = self._blank(entry, "bumping" if n_bumps else "clean")
        record["n_atoms"] = len(sites)
        record["n_bumps"] = n_bumps
        record["score"] = findings.score
        record["message"] = "; ".join(sites.notes)
        if closest is not None:
            record["min_ratio"] = closest.ratio
            record["label_1"], record["label_2"] = closest.labels
            record["operation"] = sites.operator_between(closest.i, closest.j, closest.image)
            record["distance"] = closest.distance
            record["limit"] = closest.limit
            record["kind"] = closest.kind if n_bumps else None
        return record

    def failed(self, entry: Entry, message: str) -> Record:
        return {**self._blank(entry, "error"), "message": message}

    def _blank(self, entry: Entry, status: str) -> Record:
        record: Record = _NO_VALUES[self.version].copy()
        record["file"] = entry.file
        record["block"] = entry.raw.name
        record["index"] = entry.position
        record["status"] = status
        record["settings"] = self.settings
        record["format_version"] = self.version
        return record


def _fields_of_audit(sites: Sites, audited: list[AuditFinding]) -> Record:
    n_atoms, volume = sum(sites.amounts().values()), abs(float(np.linalg.det(sites.cell)))
    return {
        "findings": ",".join(finding.kind for finding in audited),
        "details": " | ".join(map(str, audited)),
        "formula": sites.formula(),
        "volume_per_atom": volume / n_atoms if sites.pbc.all() and n_atoms else None,
    }
