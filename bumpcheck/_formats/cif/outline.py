"""What can be told of a block from its text, without the memory that parsing it takes."""

import re
from collections import Counter
from collections.abc import Iterator

_CHUNK = 2**20
_WORD = re.compile(
    r"""^;(?s:.*?)(?:\n;|\Z)|\#.*|'{3}(?s:.*?)(?:'{3}|\Z)|"{3}(?s:.*?)(?:"{3}|\Z)"""
    r"""|'.{0,2048}?'(?!\S)|".{0,2048}?"(?!\S)|\S+""",
    re.MULTILINE,
)
_COORDINATE = re.compile(r"_(?i:atom_site[._](?:fract|cartn)_x(?:yz)?)(?!\S)")
_FILLED_LOOP = re.compile(r"_atom_site_fract_x(?:\s+_\S+){0,99}\s+[A-Z]")  # the usual case
_UNKNOWN_CELL = re.compile(r"_cell[._]length_a\s+\?", re.IGNORECASE)
_KEYWORD = re.compile(r"(?<!\S)(?:_|loop_|save_|stop_)", re.IGNORECASE)
_HEADER = re.compile(r"data_\S+(?=[ \t]*(?:\n|\Z)|[ \t]+(?:[_#]|loop_))", re.IGNORECASE)
_MODEL_TAG = "_atom_site_pdbx_pdb_model_num"


def headers_within(body: str) -> list[int]:
    """Where further blocks start in the middle of a line."""
    starts, previous = [], ""
    for word in _words(body, 0):
        if previous and previous[0] != "_" and _HEADER.match(body, word.start()):
            starts.append(word.start())
        previous = word[0].lstrip("\ufeff")
    return starts


def is_placeholder(body: str) -> bool:
    """Whether the block is a blank form, with question marks for its sites or its cell."""
    if "?" not in body or _FILLED_LOOP.search(body):
        return False
    has_sites = False
    for tag in _COORDINATE.finditer(body):
        end = _end_of_blanks(body, tag.end())
        if end is None:
            return False
        if not _COORDINATE.search(body, end):
            return True
        has_sites = True
    return has_sites or bool(_UNKNOWN_CELL.search(body))


def rows_by_model(body: str) -> Counter[str]:
    """How many sites each model lists, in the file's order. Without models, the one name is ""."""
    tags, start = _site_loop(body)
    counts: Counter[str] = Counter()
    if not tags:
        return counts
    has_models = _MODEL_TAG in tags
    column = tags.index(_MODEL_TAG) if has_models else 0
    seen = 0
    for values in _loop_values(body, start):
        cells = values[(column - seen) % len(tags) :: len(tags)]
        counts.update(cells if has_models else {"": len(cells)})
        seen += len(values)
    models: Counter[str] = Counter()
    for written, count in counts.items():
        models["" if written in ("?", ".") else written.strip("'\"")] += count
    return models


def _words(body: str, start: int) -> Iterator[re.Match[str]]:
    return (word for word in _WORD.finditer(body, start) if word[0][0] != "#")


def _end_of_blanks(body: str, start: int) -> int | None:
    """Where the values after a tag end, if they are a few blanks that start with "?"."""
    has_values = False
    for count, word in enumerate(_words(body, start)):
        if count > 500:
            return None
        if _KEYWORD.match(word[0]):
            if has_values:
                return word.start()
        elif word[0] == "?" or (has_values and word[0] == "."):
            has_values = True
        else:
            return None
    return len(body) if has_values else None


def _site_loop(body: str) -> tuple[list[str], int]:
    """The tags of the loop with coordinates, undotted, and where its values start."""
    tags: list[str] | None = None
    for word in _words(body, 0):
        if word[0].lower() == "loop_":
            tags = []
        elif tags is not None and word[0][0] == "_":
            tags.append(word[0].lower().replace(".", "_"))
        elif tags and any(map(_COORDINATE.match, tags)):
            return tags, word.start()
        else:
            tags = None
    return [], 0


def _loop_values(body: str, start: int) -> Iterator[list[str]]:
    """The values of a loop, some lines at a time."""
    while start < len(body):
        end = _line_end(body, start + _CHUNK)
        if body.count("\n;", start, end) % 2:  # a text field is not cut in two
            end = _line_end(body, body.find("\n;", end) % (len(body) + 1) + 1)
        chunk, start = body[start:end], end
        if any(mark in chunk for mark in "'\"#;"):
            values = [value for value in _WORD.findall(chunk) if value[0] != "#"]
        else:
            values = chunk.split()
        if "_" in chunk and _KEYWORD.search(chunk):
            for count, value in enumerate(values):
                if _KEYWORD.match(value):
                    yield values[:count]
                    return
        yield values


def _line_end(body: str, start: int) -> int:
    end = body.find("\n", start)
    return len(body) if end < 0 else end
