"""The totals of a run, in memory that does not grow with it."""

from collections import Counter
from typing import Any

from bumpcheck._base.text import counted, printable, text_table
from bumpcheck._screening.records import Record
from bumpcheck._screening.worst import Worst

_SHOWN = 10
_SEVERITIES = ("serious", "mild")
UNDIAGNOSED = "not diagnosed"  # in format 1, or when the causes were skipped
BIN_WIDTH = 0.025


class Summary:
    """It keeps `n_kept` records each of serious faults, mild faults, findings and errors."""

    def __init__(self, n_kept: int = _SHOWN) -> None:
        self.statuses: Counter[str] = Counter()
        self.ratios: Counter[tuple[str, int]] = Counter()  # by status and bin of min_ratio
        self.causes: Counter[tuple[str, str]] = Counter()  # by cause and severity
        self.serious, self.mild = Worst(n_kept), Worst(n_kept)
        self.errors: list[Record] = []
        self.kinds: Counter[str] = Counter()  # of an audit's findings
        self.unfit: list[Record] = []  # clean, but with findings
        self._n_kept = n_kept

    def count(self, status: str, bin_: int | None, n_records: int) -> None:
        """This is all that is kept of clean records."""
        self.statuses[status] += n_records
        if bin_ is not None:
            self.ratios[status, bin_] += n_records

    def add(self, record: Record) -> None:
        status = record["status"]
        self.count(status, ratio_bin(record), 1)
        if record.get("findings"):
            self.kinds.update(record["findings"].split(","))
            if status == "clean" and len(self.unfit) < self._n_kept:
                self.unfit.append(record)
        if status == "error" and len(self.errors) < self._n_kept:
            self.errors.append(record)
        elif status == "bumping":
            self.causes[record["cause"] or UNDIAGNOSED, record["severity"] or UNDIAGNOSED] += 1
            worst = self.mild if record["severity"] == "mild" else self.serious
            worst.add(record)

    @property
    def exit_status(self) -> int:
        return 2 if self.statuses["error"] else 1 if self.statuses["bumping"] or self.kinds else 0

    @property
    def headline(self) -> str:
        counts = self.statuses
        return (
            f"{counted(counts.total(), 'structure')}: {counts['clean']:,} clean, "
            f"{counts['bumping']:,} bumping, {counted(counts['error'], 'error')}"
        )

    def __str__(self) -> str:
        parts = [self.headline]
        if self.causes:
            causes = [{name: str(cell) for name, cell in row.items()} for row in self.by_cause()]
            worst = self.serious.ranked() or self.mild.ranked()
            parts.append(text_table("By the cause of their worst fault:", causes))
            parts.append(text_table("The worst:", list(map(_row, worst[:_SHOWN]))))
        if self.kinds:
            kinds = [
                {"finding": kind, "structures": f"{n:,}"} for kind, n in self.kinds.most_common()
            ]
            parts.append(text_table("By the findings of the audit:", kinds))
        if self.errors:
            errors = self.errors[:_SHOWN]
            lines = [f"  {printable(name_of(r))}: {printable(r['message'])}" for r in errors]
            more = self.statuses["error"] - len(lines)
            parts.append(
                "\n".join(["Errors:", *lines, *([f"  and {more:,} more"] if more else [])])
            )
        return "\n\n".join(parts)

    def by_cause(self) -> list[dict[str, Any]]:
        """The counts for each cause, the commonest first."""
        totals: Counter[str] = Counter()
        for (cause, _), count in self.causes.items():
            totals[cause] += count
        return [
            {
                "cause": cause,
                **{each: self.causes[cause, each] for each in _SEVERITIES},
                "all": total,
            }
            for cause, total in totals.most_common()
        ]


def ratio_bin(record: Record) -> int | None:
    ratio = record["min_ratio"]
    return None if ratio is None else int(ratio / BIN_WIDTH)


def name_of(record: Record) -> str:
    """The file, with the block where the file's name does not already say it."""
    file, block = record["file"], record["block"]
    is_plain = not block or (record["index"] == 0 and (block == "0" or block in file))
    return file if is_plain else f"{file} [{block}]"


def _row(record: Record) -> dict[str, str]:
    return {
        "structure": name_of(record),
        "bumps": str(record["n_bumps"]),
        "worst pair": f"{record['label_1']}–{record['label_2']}",
        "d/Å": f"{record['distance']:.3f}",
        "limit/Å": f"{record['limit']:.3f}",
        "kind": record["kind"],
        "cause": record["cause"] or "",
        "severity": record["severity"] or "",
    }
