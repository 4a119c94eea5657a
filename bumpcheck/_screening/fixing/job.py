"""What a worker does with one file. It writes nothing that lasts, and returns the bytes."""

import hashlib
import json
import os
import tempfile
from collections.abc import Iterator
from dataclasses import asdict, dataclass
from functools import cached_property
from pathlib import Path
from typing import NamedTuple, TypeAlias

from bumpcheck._base.errors import UnresolvedBumpsError, describe
from bumpcheck._core.analysis import Analysis
from bumpcheck._formats.cif.format import CIF
from bumpcheck._formats.common.documents import Change, Document, StoredStructure
from bumpcheck._formats.common.format import Format
from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import WholeFile, entries, whole_files
from bumpcheck._formats.folders import File
from bumpcheck._formats.reading import read_document
from bumpcheck._formats.table import format_by_name
from bumpcheck._io.limits import Limits
from bumpcheck._io.streams import Hints
from bumpcheck._repair.files import FileRepair, FileRequest, UnwritableError
from bumpcheck._repair.outcome import Outcome
from bumpcheck._repair.stored import RepairSettings
from bumpcheck._screening.fixing.names import output_name, safe_name
from bumpcheck._screening.records import Checker, Record

Task: TypeAlias = WholeFile | Entry  # an entry stands for a file that could not be opened

FORMAT_VERSION = 1
_READ_APART = "its file was read one structure at a time, so only the cell and sites are kept"


class Output(NamedTuple):
    content: bytes
    records: list[Record]  # of the structures in it
    number: int | None = None  # the structure's place in its file, if it is written alone


class Fixed(NamedTuple):
    records: list[Record]  # one for each structure
    outputs: list[Output]


@dataclass(frozen=True)
class Fixing:
    """Whatever one structure does, the run goes on: any exception becomes its record."""

    settings: RepairSettings
    limits: Limits
    hints: Hints
    suffix: str | None  # of the outputs; None for that of each source

    @cached_property
    def digest(self) -> str:
        checker = Checker(Analysis(self.settings.search), self.limits, self.hints)
        chosen = {name: value for name, value in asdict(self.settings.options).items() if value}
        facts = [checker.settings, chosen, self.settings.options.seed, self.suffix]
        facts.append(self.settings.by_composition)
        return "s" + hashlib.sha256(json.dumps(facts, sort_keys=True).encode()).hexdigest()[:11]

    def sized(self, task: Task, by_path: bool) -> Iterator[tuple[Task, int, int]]:
        for piece in [task] if by_path else self.parts([task]):
            yield piece, 1, len(getattr(piece, "content", None) or b"")

    def path_to_read(self, task: Task) -> str | None:
        return task.file.path if isinstance(task, WholeFile) and task.content is None else None

    def run(self, tasks: list[Task], folder: str) -> list[Fixed]:
        return [self._fixed(task, folder) for task in tasks]

    def parts(self, tasks: list[Task]) -> list[Task]:
        parts: list[Task] = []
        for task in tasks:
            if isinstance(task, WholeFile) and task.content is None:
                parts += whole_files(task.file, self.limits, by_path=False)
            else:
                parts.append(task)
        return parts

    def failed(self, part: Task, message: str) -> Fixed:
        return Fixed([{**self._blank(path_of(part), 0, None), "message": message}], [])

    def _fixed(self, task: Task, folder: str) -> Fixed:
        try:
            if isinstance(task, Entry):
                task.raw.read(self.limits.max_atoms)
            assert isinstance(task, WholeFile)
            with tempfile.TemporaryDirectory(prefix="bumpcheck-") as scratch:
                return self._in_scratch(task, folder, scratch)
        except Exception as error:
            return self.failed(task, describe(error))

    def _in_scratch(self, task: WholeFile, folder: str, scratch: str) -> Fixed:
        file = task.file._replace(path=os.path.join(folder, task.file.path))
        if task.content is not None:
            file = file._replace(path=os.path.join(scratch, safe_name(file.path)))
            Path(file.path).write_bytes(task.content)
        form, document, records = self._read(file, task.file.path)
        if not document.structures:
            return Fixed(records, [])
        target = os.path.join(scratch, "out", output_name(file.path, self.suffix))
        os.mkdir(os.path.dirname(target))
        request = FileRequest(file.path, target, self.limits, self.hints)
        repair, done = FileRepair(request, form, document, self.settings), []
        readable = [record for record in records if not record["message"]]
        for record, original in zip(readable, document.structures, strict=True):
            try:
                done.append((record, *repair.of_structure(original)))
            except Exception as error:
                _set_failure(record, error)
        return Fixed(records, _written(repair, done, target) if done else [])

    def _read(self, file: File, name: str) -> tuple[Format, Document, list[Record]]:
        """A table, or a file with a bad structure, can only be read as `screen` reads it."""
        try:
            form, document = read_document(file.path, self.limits, self.hints)
        except Exception:
            return self._read_apart(file, name)
        blocks = enumerate(original.name for original in document.structures)
        return form, document, [self._blank(name, index, block) for index, block in blocks]

    def _read_apart(self, file: File, name: str) -> tuple[Format, Document, list[Record]]:
        structures, records = [], []
        for entry in entries(file, self.limits):
            records.append(self._blank(name, entry.position, entry.raw.name))
            try:
                sites = entry.raw.read(self.limits.max_atoms)
                if not len(sites):
                    raise ValueError("no atoms in the structure")
            except Exception as error:
                _set_failure(records[-1], error)
                continue
            sites.notes = (*sites.notes, _READ_APART)
            structures.append(StoredStructure(sites, name=entry.raw.name))
        return format_by_name(file.path) or CIF, Document(structures), records

    def _blank(self, file: str, index: int, block: str | None) -> Record:
        return {
            "file": file,
            "block": block,
            "index": index,
            "status": "error",
            "output": None,
            "n_bumps": None,
            "n_moved": None,
            "n_dropped": None,
            "rms_move": None,
            "message": "",
            "notes": [],
            "settings": self.digest,
            "format_version": FORMAT_VERSION,
        }


def path_of(task: Task) -> str:
    return task.file if isinstance(task, Entry) else task.file.path


def _written(
    repair: FileRepair, done: list[tuple[Record, Change, Outcome]], path: str
) -> list[Output]:
    """In one file if that works, and else each in its own."""
    n_notes = [len(change.notes) for _, change, _ in done]
    try:
        repair.write([change for _, change, _ in done], path)
    except Exception as error:
        if len(done) == 1:
            _set_failure(done[0][0], error)
            return []
        alone = []
        for each, count in zip(done, n_notes, strict=True):
            del each[1].notes[count:]  # those of the writer that failed
            outputs = _written(repair, [each], path)
            alone += [output._replace(number=each[0]["index"]) for output in outputs]
        return alone
    else:
        for record, _, outcome in done:
            record.update(outcome.as_dict(), message=outcome.summary, notes=outcome.notes)
            record["status"] = "repaired" if outcome.has_changes else "unchanged"
        return [Output(Path(path).read_bytes(), [record for record, _, _ in done])]
    finally:
        Path(path).unlink(missing_ok=True)  # ASE would add to a database that is there


def _set_failure(record: Record, error: Exception) -> None:
    is_refusal = isinstance(error, UnresolvedBumpsError | UnwritableError)
    record.update(status="refused" if is_refusal else "error", message=describe(error))
