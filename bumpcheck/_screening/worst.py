"""The worst records of a run, in memory that does not grow with it."""

from collections import defaultdict
from itertools import zip_longest
from operator import itemgetter

from bumpcheck._screening.records import Record

_RATIO = itemgetter("min_ratio")


class Worst:
    """The causes take turns, lowest d / d0 first, so that one cannot hide the others."""

    def __init__(self, most: int) -> None:
        self._most = most
        self._records: list[Record] = []

    def add(self, record: Record) -> None:
        self._records.append(record)
        if len(self._records) > 2 * self._most:
            self._records = self.ranked()

    def ranked(self) -> list[Record]:
        by_cause: dict[str | None, list[Record]] = defaultdict(list)
        for record in sorted(self._records, key=_RATIO):
            by_cause[record["cause"]].append(record)
        ranked: list[Record] = []
        for turn in zip_longest(*by_cause.values()):
            ranked += sorted(filter(None, turn), key=_RATIO)
        return ranked[: self._most]
