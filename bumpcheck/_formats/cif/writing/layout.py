"""Where each value of a data block stands in its text, which gemmi does not record."""

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

_SPACE = r"\s\x00-\x1f\x7f\u200b\ufeff"
_CIF1 = (
    r"(?<=\n);(?s:.*?)(?:\n;|\Z)|\#.*"
    rf"|(?P<quote>['\"]).{{0,2048}}?(?P=quote)(?![^{_SPACE}])|[^{_SPACE}]+"
)
_CIF1_WORD = re.compile(_CIF1)
_CIF2_WORD = re.compile(r"(?P<three>\"{3}|'{3})(?s:.*?)(?:(?P=three)|\Z)|" + _CIF1)
_IN_LIST = re.compile(
    r"""(?s:\"{3}.*?\"{3}|'{3}.*?'{3}|\n;.*?\n;)|'[^'\n]*'|"[^"\n]*"|(?<=\s)\#.*|[\[\]{}]"""
)
_FRAME = re.compile(r"save_|(?:stop|global)_$", re.IGNORECASE)


class Span(NamedTuple):
    start: int
    end: int


@dataclass
class Item:
    """A loop, or a tag with its value."""

    start: int
    end: int
    is_loop: bool
    tags: list[Span] = field(default_factory=list)
    values: list[Span] = field(default_factory=list)


def items_of(text: str, is_cif2: bool) -> list[Item]:
    items: list[Item] = []
    item = None
    for span in _words(text, is_cif2):
        word = text[span.start : span.end]
        if word.lower() == "loop_":
            item = Item(span.start, span.end, is_loop=True)
            items.append(item)
        elif word[0] == "_":
            if item is None or not item.is_loop or item.values:
                item = Item(span.start, span.end, is_loop=False)
                items.append(item)
            item.tags.append(span)
        elif _FRAME.match(word):
            item = None
        elif item is not None and item.values and not item.is_loop:  # it lacks its quotes
            item.values[0] = Span(item.values[0].start, span.end)
        elif item is not None:
            item.values.append(span)
        if item is not None:
            item.end = span.end
    return [item for item in items if item.tags]


def _words(text: str, is_cif2: bool) -> Iterator[Span]:
    pattern, position = _CIF2_WORD if is_cif2 else _CIF1_WORD, 0
    lists_close = is_cif2
    while word := pattern.search(text, position):
        position = word.end()
        if lists_close and word[0][0] in "[{":
            end = _end_of_list(text, word.start())
            position, lists_close = end or position, end is not None
        if word[0][0] != "#":
            yield Span(word.start(), position)


def _end_of_list(text: str, start: int) -> int | None:
    depth = 0
    for mark in _IN_LIST.finditer(text, start):
        depth += (mark[0] in "[{") - (mark[0] in "]}")
        if depth == 0:
            return mark.end()
    return None
