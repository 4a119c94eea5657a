"""A stream of CIF text, cut into data blocks so that each is read, or fails, alone."""

import re
from collections.abc import Iterator, Sequence
from typing import NamedTuple, TextIO

from bumpcheck._formats.cif.outline import headers_within, is_placeholder, rows_by_model
from bumpcheck._formats.common.raw_structures import Extent

_CHUNK = 2**16
_MOST_NOTES = 3
_LONGEST_HEADER = 200
_CIF2_START = "#\\#CIF_2.0\n"
_BOUNDARY = r"\n(?:;|[ \t\ufeff]*[dD][aA][tT][aA]_)"
_CIF1_MARK = re.compile(_BOUNDARY)
_CIF2_MARK = re.compile(_BOUNDARY + r"|\"\"\"|'''")
_HEADER = re.compile(r"(?:\n[ \t\ufeff]*)?data_([^\n]*)", re.IGNORECASE)
_HEADER_LINE = re.compile(r"\n[ \t\ufeff]*data_", re.IGNORECASE)
_ATOMS = re.compile(r"_atom_site[._]", re.IGNORECASE)
_CELL = re.compile(r"_cell[._]length", re.IGNORECASE)
_MEASUREMENTS = re.compile(r"_(?:refln|pd_meas|pd_proc)[._]", re.IGNORECASE)


class BlockText(NamedTuple):
    name: str
    body: str  # what follows the name
    line: int  # of the header in the file, from 0
    is_cif2: bool
    notes: tuple[str, ...] = ()
    model: str | None = None  # as the file numbers it, where an mmCIF block has several
    n_skipped: int = 0  # if it is past the limit on bytes: its lines, which were not held


def extent_of(block: BlockText) -> Extent:
    """Comments at its end are not its own, since they often introduce the next block."""
    body, end = block.body, len(block.body)
    while (start := body.rfind("\n", 0, end)) >= 0 and _is_remark(body[start + 1 : end]):
        end = start
    n_lines = block.n_skipped or body.count("\n", 0, end)
    return Extent(block.line + 1, block.line + 1 + n_lines, _CIF2_START if block.is_cif2 else "")


def _is_remark(line: str) -> bool:
    return line.startswith("#") or not line.strip()


class _TooLong(NamedTuple):
    start: str  # with its header
    n_lines: int


def structure_blocks(text: TextIO, max_bytes: int) -> Iterator[BlockText]:
    """The blocks that describe a structure, or set out to; one for each model of an mmCIF."""
    held: list[BlockText] = []  # until the next, since a placeholder at the end needs a note too
    skipped: list[str] = []
    placeholders: list[str] = []
    try:
        for block, has_header, has_models in _blocks(text, max_bytes):
            if not (block.n_skipped or _describes_structure(block.body, has_header)):
                if has_header and len(skipped) < _MOST_NOTES:
                    skipped.append(f"skipped the block {block.name!r:.40}: no structure")
            elif is_placeholder(block.body):
                if len(placeholders) < _MOST_NOTES:
                    placeholders.append(f"skipped the block {block.name!r:.40}: a placeholder")
            else:
                yield from held
                notes = skipped + placeholders + ([] if has_header else ["no data_ line"])
                block = _with_notes(block, notes)
                held = _models(block) if has_models else [block]
                skipped, placeholders = [], []
    except Exception:  # a fault further on does not cost the structure before it
        yield from held
        raise
    if not held:
        reasons = placeholders or ["no CIF data block has a cell or atom sites"]
        raise ValueError(f"no structure: {'; '.join(reasons)}")
    yield from held[:-1]
    yield _with_notes(held[-1], placeholders)


def _with_notes(block: BlockText, notes: list[str]) -> BlockText:
    return block._replace(notes=(*block.notes, *notes)) if notes else block


def _models(block: BlockText) -> list[BlockText]:
    models = rows_by_model(block.body)
    if len(models) < 2:
        return [block]
    return [
        _with_notes(block._replace(model=model), [f"model {model:.20} of {len(models):,}"])
        for model in models
    ]


def _blocks(text: TextIO, max_bytes: int) -> Iterator[tuple[BlockText, bool, bool]]:
    """Every block, with whether it has a header, and whether it may have models."""
    line, is_cif2, n_lines = 0, False, 0
    for piece in filter(None, _pieces(text, max_bytes)):
        line += n_lines
        if isinstance(piece, _TooLong):
            n_lines, header = piece.n_lines, _HEADER.match(piece.start)
            name = _split_header(header)[0] if header else ""
            yield BlockText(name, "", line, is_cif2, n_skipped=max(n_lines - 1, 1)), True, False
            continue
        n_lines, header = piece.count("\n"), _HEADER.match(piece)
        if header is None:
            is_cif2 = "#\\#CIF_2" in piece[:40]
        is_joined, has_models = _signs_of_several(piece)
        if is_joined:
            for block, has_header in _separated(piece, line, is_cif2):
                yield block, has_header, has_models
        else:
            name, start = _split_header(header) if header else ("", 1)
            yield BlockText(name, piece[start:], line, is_cif2), header is not None, has_models


def _separated(piece: str, line: int, is_cif2: bool) -> Iterator[tuple[BlockText, bool]]:
    """The blocks of a piece that may have headers in the middle of its lines."""
    starts = headers_within(piece)
    for start, end in zip([0, *starts], [*starts, len(piece)], strict=True):
        header = _HEADER.match(piece, start, end)
        name, body_start = _split_header(header) if header else ("", 1)
        yield BlockText(name, piece[body_start:end], line, is_cif2), header is not None
        line += piece.count("\n", max(start, 1), end)  # a piece starts with a newline


def _signs_of_several(piece: str) -> tuple[bool, bool]:
    """Quick tests that spare most blocks a search for further headers, and for models."""
    lowered = piece.lower()
    is_joined = " data_" in lowered or ("\t" in piece and "\tdata_" in lowered)
    return is_joined, "model_num" in lowered


def _describes_structure(body: str, has_header: bool) -> bool:
    if not has_header:
        return bool(_ATOMS.search(body) and _ATOMS.search(re.sub("#.*", "", body)))
    if "_atom_site_" in body or _ATOMS.search(body):
        return True
    return bool(_CELL.search(body) and not _MEASUREMENTS.search(body))


def _split_header(header: re.Match[str]) -> tuple[str, int]:
    """The name, which some programs write with spaces, and where the block's items start."""
    rest = re.search(r"\s(?:[_#]|loop_)", header[1])
    cut = rest.start() if rest else len(header[1])
    return header[1][:cut].strip(), header.start(1) + cut


def _pieces(text: TextIO, max_bytes: int) -> Iterator[str | _TooLong]:
    """Each starts with the newline before a header, except the first: what precedes them all."""
    held, quote, marks, ends_line = _Held(max_bytes), "", None, False
    while chunk := text.read(_CHUNK):
        is_last = len(chunk) < _CHUNK
        # Whole lines, with each newline at the start of its line.
        if not is_last and not chunk.endswith("\n"):
            chunk += text.readline(_CHUNK)
        if marks is None:
            marks = _CIF2_MARK if "#\\#CIF_2" in chunk[:40] else _CIF1_MARK
            chunk = "\n" + chunk
        elif ends_line:
            chunk = "\n" + chunk
        ends_line = chunk.endswith("\n")
        chunk = chunk.removesuffix("\n")
        # Past the last header, it is enough to count the marks of text fields.
        start, end = 0, len(chunk)
        lowered = chunk.lower()
        if marks is _CIF1_MARK and len(lowered) == end:
            end = chunk.find("\n", lowered.rfind("data_") + 1) % (end + 1)
        for mark in marks.finditer(chunk, 0, end):
            if mark[0][-1] != "_":
                quote = "" if quote == mark[0] else quote or mark[0]
            elif quote:
                held.hides_header = True
            else:
                held.add(chunk[start : mark.start()])
                yield from held.release()
                start = mark.start()
        if not is_last and chunk.count("\n;", end) % 2:
            quote = "" if quote else "\n;"
        held.add(chunk[start:])
    held.add("\n" if ends_line else "")
    yield from held.release()


class _Held:
    """The text of a block so far. Past the limit, its lines are only counted."""

    def __init__(self, max_bytes: int) -> None:
        self.hides_header = False
        self._max_bytes, self._size, self._n_lines = max_bytes, 0, 0
        self._parts: list[str] = []

    def add(self, text: str) -> None:
        self._parts.append(text)
        self._size += len(text)
        if self._size > self._max_bytes:
            whole = "".join(self._parts)
            start = whole[:_LONGEST_HEADER]
            self._n_lines += whole.count("\n", len(start))
            self._parts = [start]

    def release(self) -> Sequence[str | _TooLong]:
        whole, self._parts = "".join(self._parts), []  # so that a large block is not held twice
        pieces: Sequence[str | _TooLong] = _unswallowed(whole, self.hides_header)
        if self._size > self._max_bytes:
            pieces = [_TooLong(whole, self._n_lines + whole.count("\n"))]
        self.hides_header, self._size, self._n_lines = False, 0, 0
        return pieces


def _unswallowed(piece: str, hides_header: bool) -> list[str]:
    """A text field left open swallows the blocks after it. Whole structures are taken back."""
    if not hides_header:
        return [piece]
    starts = [0, *(header.start() for header in _HEADER_LINE.finditer(piece, 1))]
    parts = [piece[start:end] for start, end in zip(starts, [*starts[1:], None], strict=True)]
    is_open = piece.count("\n;") % 2 or parts[0].count("\n;") % 2 > parts[-1].count("\n;") % 2
    return parts if is_open and _ATOMS.search(piece, starts[1]) else [piece]
