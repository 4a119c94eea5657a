"""The totals of a run, in memory that does not grow with it."""

import heapq
from collections import Counter, defaultdict

from bumpcheck._base.text import counted, printable, text_table
from bumpcheck._screening.records import Record

_SHOWN = 10
_SEVERITIES = ("serious", "mild")
_UNDIAGNOSED = "not diagnosed"  # in format 1
BIN_WIDTH = 0.025


class Summary:
    def __init__(self) -> None:
        self.statuses: Counter[str] = Counter()
        self.ratios: Counter[tuple[str, int]] = Counter()  # by status and bin of min_ratio
        self.causes: Counter[tuple[str, str]] = Counter()  # by cause and severity
        self._worst: dict[tuple[str, str], list[tuple[float, int, Record]]] = defaultdict(list)
        self._errors: list[Record] = []

    def add(self, record: Record) -> None:
        status, ratio = record["status"], record["min_ratio"]
        self.statuses[status] += 1
        if ratio is not None:
            self.ratios[status, int(ratio / BIN_WIDTH)] += 1
        if status == "error" and len(self._errors) < _SHOWN:
            self._errors.append(record)
        elif status == "bumping":
            kind = record["cause"] or _UNDIAGNOSED, record["severity"] or _UNDIAGNOSED
            self.causes[kind] += 1
            heapq.heappush(self._worst[kind], (-ratio, -self.statuses[status], record))
            if len(self._worst[kind]) > _SHOWN:
                heapq.heappop(self._worst[kind])

    @property
    def exit_status(self) -> int:
        return 2 if self.statuses["error"] else 1 if self.statuses["bumping"] else 0

    @property
    def headline(self) -> str:
        counts = self.statuses
        return (
            f"{counted(counts.total(), 'structure')}: {counts['clean']:,} clean, "
            f"{counts['bumping']:,} bumping, {counted(counts['error'], 'error')}"
        )

    def __str__(self) -> str:
        parts = [self.headline]
        if self._worst:
            parts.append(text_table("By the cause of their worst fault:", self._cause_rows()))
            parts.append(text_table("The worst:", list(map(_row, self._worst_records()))))
        if self._errors:
            lines = [f"  {printable(name_of(r))}: {printable(r['message'])}" for r in self._errors]
            more = self.statuses["error"] - len(lines)
            parts.append(
                "\n".join(["Errors:", *lines, *([f"  and {more:,} more"] if more else [])])
            )
        return "\n\n".join(parts)

    def _cause_rows(self) -> list[dict[str, str]]:
        totals: Counter[str] = Counter()
        for (cause, _), count in self.causes.items():
            totals[cause] += count
        return [
            {
                "cause": cause,
                **{each: str(self.causes[cause, each]) for each in _SEVERITIES},
                "all": str(total),
            }
            for cause, total in totals.most_common()
        ]

    def _worst_records(self) -> list[Record]:
        """The causes take turns, so that one cannot hide the others. Mild faults come last."""
        ranked = [
            (severity == "mild", place, -negative_ratio, -negative_order, record)
            for (_, severity), heap in self._worst.items()
            for place, (negative_ratio, negative_order, record) in enumerate(
                sorted(heap, reverse=True)
            )
        ]
        is_any_serious = any(severity != "mild" for _, severity in self._worst)
        shown = [entry[-1] for entry in sorted(ranked) if not (entry[0] and is_any_serious)]
        return shown[:_SHOWN]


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
