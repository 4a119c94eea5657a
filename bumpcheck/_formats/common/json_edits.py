"""Edits of single values in a JSON text, which leave the rest as it was written."""

import json
import re
from collections.abc import Collection
from typing import Any, TypeAlias

Path: TypeAlias = tuple[str | int, ...]  # the keys and indices that lead to a value
_Span: TypeAlias = tuple[int, int]

_BETWEEN = re.compile(r"[\s,:]*")
_DECODER = json.JSONDecoder()


class Editor:
    """The text must be valid JSON, and the edits must not overlap."""

    def __init__(self, text: str) -> None:
        self._text = text
        self._members: dict[Path, dict[str | int, _Span]] = {}
        self._edits: dict[_Span, str] = {}

    def replace(self, path: Path, value: Any) -> None:
        self._edits[self._members_of(path[:-1])[path[-1]]] = json.dumps(value)

    def replace_items(self, path: Path, values: list[Any]) -> None:
        for index, value in enumerate(values):
            self.replace((*path, index), value)

    def delete_items(self, path: Path, keys: Collection[str | int]) -> None:
        """From a list or a dictionary, of which something must be left."""
        members = self._members_of(path)
        opening = self._members_of(path[:-1])[path[-1]][0] if path else self._next(0)
        previous_end, follows_kept = opening + 1, False
        for key, (_, end) in members.items():
            if key not in keys:
                follows_kept = True
            elif follows_kept:
                self._edits[previous_end, end] = ""
            else:
                self._edits[self._next(previous_end), self._next(end)] = ""
            previous_end = end

    def result(self) -> str:
        parts, done = [], 0
        for (start, end), new in sorted(self._edits.items()):
            parts += [self._text[done:start], new]
            done = end
        return "".join(parts) + self._text[done:]

    def _members_of(self, path: Path) -> dict[str | int, _Span]:
        if path not in self._members:
            start = self._members_of(path[:-1])[path[-1]][0] if path else self._next(0)
            self._members[path] = self._scan(start)
        return self._members[path]

    def _scan(self, start: int) -> dict[str | int, _Span]:
        members: dict[str | int, _Span] = {}
        place = self._next(start + 1)
        while self._text[place] not in "]}":
            key = len(members)
            if self._text[start] == "{":
                key, end = _DECODER.raw_decode(self._text, place)
                place = self._next(end)
            end = _DECODER.raw_decode(self._text, place)[1]
            members[key] = place, end
            place = self._next(end)
        return members

    def _next(self, place: int) -> int:
        return _BETWEEN.match(self._text, place).end()  # type: ignore[union-attr]
