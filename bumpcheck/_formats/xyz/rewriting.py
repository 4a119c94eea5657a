"""The lines of a frame after its repair."""

import re

from bumpcheck._formats.common.atom_rows import rewritten_rows, with_numbers
from bumpcheck._formats.common.documents import Change
from bumpcheck._formats.common.stale_results import is_result, note_on_dropped
from bumpcheck._formats.common.tokens import with_words
from bumpcheck._formats.xyz.comment import ITEM, PAIR, Column, usual_key
from bumpcheck._formats.xyz.structure import ParsedFrame

# As xtb and ORCA write it, or alone, as CREST does.
_ENERGY_IN_WORDS = re.compile(
    r"(?i)(?:\b(?:total )?energy|\bE)\b[\s:]{1,30}[-+]?\d+\.\d*(?:e[-+]?\d+)?|^\s*-\d+\.\d+\s*$"
)
_NUMBERS = re.compile(r"""\W*+(_JSON\W*+)?(\d|nan)""")


def edits_for(parsed: ParsedFrame, change: Change, lines: list[str]) -> dict[int, str | None]:
    """New lines by their index in the file; None for those that go."""
    frame, layout = parsed.frame, parsed.layout
    first, end = frame.line + 1, frame.line + 1 + frame.n_rows
    stale = {name: c for name, c in layout.columns.items() if c.kind == "R" and is_result(name)}
    x_at = layout.columns[layout.positions].start
    rows = rewritten_rows(lines[first:end], x_at, parsed.rows, change)

    edits: dict[int, str | None] = {
        index: row and _without(row, list(stale.values())) for index, row in enumerate(rows, first)
    }
    if change.has_fewer_atoms:
        count = len(rows) - rows.count(None)
        edits[frame.line - 1] = with_words(lines[frame.line - 1], 0, [str(count)])
    if change.has_new_cell:
        for axis in range(len(frame.vectors)):
            edits[end + axis] = with_numbers(lines[end + axis], 1, change.after.cell[axis])
    edits[frame.line] = _comment(parsed, change, stale)
    return edits


def _without(line: str, columns: list[Column]) -> str:
    if not columns:
        return line
    words = re.findall(r"\s*\S+", line.rstrip())
    for column in reversed(columns):
        del words[column.start : column.start + column.width]
    return "".join(words)


def _comment(parsed: ParsedFrame, change: Change, stale: dict[str, Column]) -> str:
    old, parts, dropped, end = parsed.frame.comment, [], [], 0
    for pair in PAIR.finditer(old):
        if not pair[2]:
            continue
        key, before = usual_key(pair[1], pair[2]), old[end : pair.start(2)]
        if key == "Lattice" and change.has_new_cell and not parsed.frame.vectors:
            parts.append(before + _lattice(pair[2], change))
        elif key == "Properties" and stale:
            kept = [item for item in parsed.layout.columns.items() if item[0] not in stale]
            listed = ":".join(f"{name}:{column.kind}:{column.width}" for name, column in kept)
            parts.append(before + (f'"{listed}"' if pair[2].startswith('"') else listed))
        elif is_result(key) and _NUMBERS.match(pair[2]):
            parts.append(old[end : pair.start()].rstrip())
            dropped.append(key)
        else:
            continue
        end = pair.end()
    new = "".join(parts) + old[end:]
    if "Properties" not in parsed.keys and _ENERGY_IN_WORDS.search(new):
        new = _ENERGY_IN_WORDS.sub("", new)
        dropped.append("the energy in the comment")
    change.notes += note_on_dropped([*dropped, *stale])
    return new.lstrip() if dropped else new


def _lattice(old: str, change: Change) -> str:
    numbers = [f"{number:z.10f}" for number in change.after.cell.ravel()]
    if len(ITEM.findall(old)) != 9:
        return f'"{" ".join(numbers)}"'
    return ITEM.sub(lambda _: numbers.pop(0), old)
