"""The records of a run of repairs."""

import errno
import json
import os
from collections import Counter
from collections.abc import Iterator
from contextlib import suppress

from bumpcheck._base.errors import UnresolvedBumpsError, describe
from bumpcheck._repair.parts import UnwritableError
from bumpcheck._repair.report import Outcome
from bumpcheck._screening.records import Record

RECORDS = "records.jsonl"
FORMAT_VERSION = 2
STATUSES = ("unchanged", "repaired", "refused", "error")
_FAILURES_KEPT = 10
_NO_ROOM = (errno.ENOSPC, errno.EFBIG, errno.EDQUOT)


def new_record(file: str, index: int, block: str | None, settings: str) -> Record:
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
        "settings": settings,
        "format_version": FORMAT_VERSION,
        "dropped": [],
        "retry": False,
    }


def fields_of(result: Outcome | Exception) -> Record:
    if isinstance(result, Exception):
        is_refusal = isinstance(result, UnresolvedBumpsError | UnwritableError)
        may_pass = isinstance(result, OSError) and result.errno is not None
        return {
            "status": "refused" if is_refusal else "error",
            "message": describe(result) + ("; --resume tries it again" if may_pass else ""),
            "dropped": [],
            "retry": may_pass,
        }
    return result.as_dict() | {
        "status": "repaired" if result.has_changes else "unchanged",
        "message": result.summary,
        "notes": result.distinct_notes,
        "dropped": result.dropped,
    }


def stored_records(path: str) -> Iterator[tuple[Record, bytes]]:
    """Each whole record, with the fields of the present version, and its line."""
    with open(path, "rb") as lines:
        for number, line in enumerate(lines, start=1):
            if line.endswith(b"\n"):
                yield _parsed(line, f"{path}, line {number}"), line


def _parsed(line: bytes, where: str) -> Record:
    with suppress(ValueError, KeyError, TypeError, RecursionError):
        record = json.loads(line)
        if record["format_version"] == 1:
            had_no_room = any(os.strerror(code) in record["message"] for code in _NO_ROOM)
            record |= {"dropped": [], "retry": record["status"] == "error" and had_no_room}
        is_ours = record["status"] in STATUSES and isinstance(record["file"], str)
        is_ours &= {"index", "settings", "retry", "n_dropped"} <= record.keys()
        is_ours &= isinstance(record["output"], str | None)
        is_ours &= all(isinstance(name, str) for name in record["dropped"])
        if is_ours and record["format_version"] in range(1, FORMAT_VERSION + 1):
            return record
    raise ValueError(f"{where}: not a record of a repair, or that of a later bumpcheck")


class RepairTally:
    """What the summary of a run says."""

    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.dropped: Counter[str] = Counter()  # for how many structures, by what was dropped
        self.failures: list[Record] = []  # the first few

    def add(self, record: Record) -> None:
        self.statuses[record["status"]] += 1
        if record["output"] is not None:
            self.dropped.update(record["dropped"] + ["atoms"] * bool(record["n_dropped"]))
        elif len(self.failures) < _FAILURES_KEPT:
            self.failures.append(record)
