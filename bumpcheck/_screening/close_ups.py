"""Close-ups for the few records that get one.

Which those are is known only when a run ends, and a resumed run never saw some of them. So their
structures are read once more, and the run itself is the same with and without a report.
"""

import math
import os
from collections.abc import Iterator
from contextlib import closing
from dataclasses import dataclass, fields
from typing import Any, TypeAlias

from bumpcheck._base.errors import describe
from bumpcheck._formats.common.raw_structures import Entry
from bumpcheck._formats.entries import entries
from bumpcheck._formats.folders import Walk
from bumpcheck._io.limits import Limits
from bumpcheck._reports.page.faults import close_ups
from bumpcheck._screening.checking import records
from bumpcheck._screening.records import Checked, Checker, Record
from bumpcheck._screening.resume import place_of

_Key: TypeAlias = tuple[str, int]

_MOST_PICTURES = 900
_MOST_IN_A_STRUCTURE = 20


@dataclass(frozen=True)
class _Illustrator(Checker):
    """Its records have the further field "close_ups"."""

    most_faults: int = 1

    def _finish(self, entry: Entry, sites: Any) -> Checked:
        checked = super()._finish(entry, sites)
        if checked.findings is not None and checked.faults:
            try:
                drawn = close_ups(checked.findings, checked.faults, self.most_faults)
            except Exception as error:
                return Checked(self.failed(entry, describe(error)), None)
            checked.record["close_ups"] = drawn
        return checked


def close_ups_for(
    wanted: list[Record], paths: list[str], checker: Checker, jobs: int, scheduler: str | None
) -> dict[int, dict[str, Any]]:
    """By their index in `wanted`. A structure that has since changed or gone has none."""
    if not wanted:
        return {}
    waiting: dict[_Key, list[int]] = {}  # an archive can hold one name twice
    for index, record in enumerate(wanted):
        waiting.setdefault(_key(record["file"], record["index"]), []).append(index)
    most_faults = min(_MOST_PICTURES // len(wanted), _MOST_IN_A_STRUCTURE)
    settings = {field.name: getattr(checker, field.name) for field in fields(Checker)}
    illustrator = _Illustrator(**settings, most_faults=most_faults)
    tasks = _entries_of(wanted, Walk(paths, hints=checker.hints), checker.limits)

    drawn: dict[int, dict[str, Any]] = {}
    with closing(records(tasks, illustrator, jobs, scheduler)) as again:
        for record in again:
            for index in waiting[_key(record["file"], record["index"])]:
                if index not in drawn and _is_unchanged(wanted[index], record):
                    drawn[index] = record["close_ups"]
                    break
    return drawn


def _entries_of(wanted: list[Record], walk: Walk, limits: Limits) -> Iterator[Entry]:
    keys = {_key(record["file"], record["index"]) for record in wanted}
    last_positions = dict(sorted(keys))
    holders = {_place(path) for record in wanted for path in _with_parents(record["file"])}
    for file in walk:
        if _place(file.path) not in holders:
            continue
        for entry in entries(file, limits):
            place = _place(entry.file)
            if (place, entry.position) in keys:
                yield entry
            if entry.file == file.path and entry.position >= last_positions.get(place, 0):
                break


def _with_parents(path: str) -> Iterator[str]:
    """One of them is the archive, if the path is that of a member."""
    yield path
    while (parent := os.path.dirname(path)) != path:
        yield parent
        path = parent


def _is_unchanged(record: Record, again: Record) -> bool:
    return (
        "close_ups" in again
        and (record["n_atoms"], record["n_bumps"]) == (again["n_atoms"], again["n_bumps"])
        and math.isclose(record["distance"], again["distance"], abs_tol=1e-4)
    )


def _key(file: str, position: int) -> _Key:
    return _place(file), position


def _place(path: str) -> str:
    return place_of(path, os.getcwd())
