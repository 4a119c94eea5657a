"""Cuts a PDB file into its models, or into the frames that END separates."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from bumpcheck._formats.common.raw_structures import Extent
from bumpcheck._io.limits import Limits, too_many_atoms, too_many_bytes

_AFTER_MODELS = ("CONECT", "MASTER", "END", "")


class RecordLine(NamedTuple):
    number: int  # from 1
    text: str


@dataclass
class PdbFrame:
    start: int = 0  # the number of its MODEL line, or else of its first atom
    first: int = 1  # of the lines that are its own
    last: int = 0
    crystal: dict[str, RecordLine] = field(
        default_factory=dict
    )  # CRYST1, SCALEn and MTRIXn in force
    atoms: list[RecordLine] = field(default_factory=list)
    size: int = 0
    error: ValueError | None = None  # if it passed a limit, its atoms are not all held

    @property
    def extent(self) -> Extent:
        header = "".join(line.text + "\n" for line in self.crystal.values())
        return Extent(self.first, self.last, header)

    def add(self, line: RecordLine, limits: Limits) -> None:
        self.start = self.start or line.number
        self.size += len(line.text)
        if self.size > limits.max_bytes:
            self.error = self.error or too_many_bytes(limits.max_bytes)
        elif len(self.atoms) == limits.max_atoms:
            self.error = self.error or too_many_atoms(limits.max_atoms)
        else:
            self.atoms.append(line)


def record_of(text: str) -> str:
    """The name of a line's record. Both kinds of atom are ATOM."""
    name = text[:6].rstrip().upper()
    # A long serial number may reach into the name.
    if name == "HETATM" or name.rstrip("0123456789 \t") == "ATOM":
        return "ATOM"
    return name


def frames_in(lines: Iterable[str], limits: Limits) -> Iterator[PdbFrame]:
    """A frame without a cell of its own has that of the frame before."""
    frame, has_own_cell, is_first, number = PdbFrame(), False, True, 0
    for number, text in enumerate(lines, 1):
        text = text.lstrip("\ufeff").rstrip("\n")
        record = record_of(text)
        if record == "ATOM":
            frame.add(RecordLine(number, text), limits)
            continue
        is_end = record in ("END", "ENDMDL", "MODEL", "HEADER")
        is_end |= record == "CRYST1" and has_own_cell
        if (is_end and frame.size) or (record == "ENDMDL" and frame.start):
            frame.last = number if record.startswith("END") else number - 1
            yield frame
            frame = PdbFrame(first=frame.last + 1, crystal=dict(frame.crystal))
            has_own_cell, is_first = False, False
        if number == frame.first and record in _AFTER_MODELS and not is_first:
            frame.first += 1
        elif record == "MODEL":
            frame.start = number
            frame.first = number if is_first else frame.first  # the file's header is everyone's
        elif record == "HEADER" and not has_own_cell:
            frame.crystal = {}
        elif record == "CRYST1":
            if not is_first:
                frame.crystal = {}
            frame.crystal[record], has_own_cell = RecordLine(number, text), True
        elif record[:5] in ("SCALE", "MTRIX"):
            frame.crystal[record + text[6:10].strip()] = RecordLine(number, text)
        elif text.lstrip().startswith(("ATOM  ", "HETATM")):
            frame.add(RecordLine(number, text), limits)  # to be refused, not passed over
    if frame.size or frame.start or is_first:
        frame.last = number
        yield frame
