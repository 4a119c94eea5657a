"""The HTML report of a run: what goes on the page, and where the page may go."""

import os
from collections.abc import Iterable
from itertools import chain
from pathlib import Path
from typing import Any

from bumpcheck._base.text import counted
from bumpcheck._formats.folders import Walk
from bumpcheck._io.outputs import check_output_path, replacing
from bumpcheck._reports.page.document import document
from bumpcheck._reports.page.faults import shown
from bumpcheck._screening.close_ups import close_ups_for
from bumpcheck._screening.records import Checker, Record
from bumpcheck._screening.summary import UNDIAGNOSED, Summary, name_of

_MOST_ROWS = 5000  # each of serious faults, mild faults and errors
_MOST_DRAWN = 300
_PATHS_SHOWN = 3


class HtmlReport:
    """Making one checks its path. `others` are the further files that the run reads or writes."""

    def __init__(
        self, path: str, inputs: list[str], checker: Checker, others: Iterable[str | None]
    ) -> None:
        self._path, self._inputs, self._checker = path, inputs, checker
        self.summary = Summary(_MOST_ROWS)  # for the run to fill
        if not path.lower().endswith((".html", ".htm")):
            raise ValueError(f"the report's name must end in .html, not {path!r}")
        check_output_path(path, force=True)
        check_output_path(os.path.realpath(path), force=True)  # where a link leads
        used: Iterable[str] = [*inputs, *filter(None, others)]
        if os.path.exists(path):
            used = chain(used, (file.path for file in Walk(inputs, hints=checker.hints)))
        for other in used:
            if _is_one_file(path, other):
                raise ValueError(f"the report would overwrite {other}; give it another name")

    def write(
        self, results: str | None = None, jobs: int = 1, scheduler: str | None = None
    ) -> None:
        """`results` is the file that has every record, if there is one."""
        summary = self.summary
        bumping = summary.serious.ranked() + summary.mild.ranked()
        wanted = bumping[:_MOST_DRAWN]
        drawn = close_ups_for(wanted, self._inputs, self._checker, jobs, scheduler)
        listed = bumping + summary.unfit + summary.errors
        rows = [_row(record, drawn.get(k)) for k, record in enumerate(listed)]
        sentences = [_on_rows(summary, len(bumping), results), _on_close_ups(wanted, len(drawn))]
        data = {
            "source": self._source(),
            "headline": summary.headline,
            "causes": summary.by_cause(),
            "findings": ", ".join(f"{n:,} {kind}" for kind, n in summary.kinds.most_common()),
            "fields": list(rows[0]) if rows else [],
            "rows": [list(row.values()) for row in rows],
            "left_out": " ".join(sentences).strip(),
        }
        with replacing(self._path) as temporary:
            Path(temporary).write_bytes(document(data).encode())

    def _source(self) -> str:
        source = ", ".join(map(shown, self._inputs[:_PATHS_SHOWN]))
        if len(self._inputs) > _PATHS_SHOWN:
            source += f" and {len(self._inputs) - _PATHS_SHOWN:,} more"
        has_contacts = self._checker.analysis.search.potential.contacts
        return f"{source}, with contacts" if has_contacts else source


def _is_one_file(path: str, other: str) -> bool:
    try:
        return os.path.samefile(path, other)
    except OSError:  # one of them is yet to be made
        return os.path.realpath(path) == os.path.realpath(other)


def _row(record: Record, close_ups: dict[str, Any] | None) -> dict[str, Any]:
    has_no_bump = record["status"] != "bumping"
    cause = {"error": "error", "clean": "audit"}.get(record["status"], record["cause"])
    return {
        "name": shown(name_of(record)),
        "cause": shown(cause or UNDIAGNOSED),
        "severity": record["severity"],
        "suspect": record["suspect"] and shown(record["suspect"]),
        "n_atoms": record["n_atoms"],
        "n_bumps": record["n_bumps"],
        "pair": None if has_no_bump else shown(f"{record['label_1']}–{record['label_2']}"),
        "distance": None if has_no_bump else round(record["distance"], 4),
        "min_ratio": None if has_no_bump else round(record["min_ratio"], 4),
        "message": shown(record["message"] or ""),
        "findings": [shown(each) for each in (record.get("details") or "").split(" | ") if each],
        "close_ups": close_ups,
    }


def _on_rows(summary: Summary, n_bumping_rows: int, results: str | None) -> str:
    counts = summary.statuses
    if not counts["bumping"] and not counts["error"] and not summary.unfit:
        return "Nothing bumps, so there is nothing to list."
    omitted = {
        "clean structure": counts["clean"] - len(summary.unfit),
        "further bumping structure": counts["bumping"] - n_bumping_rows,
        "later error": counts["error"] - len(summary.errors),
    }
    phrases = [counted(count, noun) for noun, count in omitted.items() if count]
    if not phrases:
        return ""
    everything = f"{shown(results)} has" if results else "bumpcheck screen would write"
    return f"Left out of the table: {', '.join(phrases)}. {everything} every record."


def _on_close_ups(wanted: list[Record], n_drawn: int) -> str:
    text = f"The worst {_MOST_DRAWN} have close-ups. " if len(wanted) == _MOST_DRAWN else ""
    if n_drawn < len(wanted):
        missing = counted(len(wanted) - n_drawn, "structure")
        text += f"{missing} could not be drawn: the files or limits may have changed since."
    return text
