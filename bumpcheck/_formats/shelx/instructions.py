"""The lines of a SHELX file as instructions, and joined files cut apart."""

import re
from collections.abc import Iterable, Iterator
from typing import NamedTuple

# Those of SHELXL, and then those that only SHELXS and SHELXD have. Any other word names an atom.
_KEYWORDS = """
    ABIN ACTA AFIX ANIS ANSC ANSR BASF BEDE BIND BLOC BOND BUMP CELL CGLS CHIV CONF CONN DAMP DANG
    DEFS DELU DFIX DISP EADP END EQIV EXTI EXYZ FEND FLAT FMAP FRAG FREE FVAR GRID HFIX HKLF HOPE
    HTAB ISOR L.S. LATT LAUE LIST LONE MERG MOLE MORE MOVE MPLA NCSY NEUT OMIT PART PLAN PRIG REM
    RESI RIGU RTAB SADI SAME SFAC SHEL SIMU SIZE SPEC STIR SUMP SWAT SYMM TEMP TIME TITL TWIN TWST
    UNIT WGHT WIGL WPDB XNPD ZERR
    DSUL EGEN ESEL FIND INIT MIND NTRY PATS PATT PHAN PLOP SEED TEXP TREF VECT
"""
KEYWORDS = frozenset(_KEYWORDS.split())


class StructureText(NamedTuple):
    """The text of one structure."""

    start: int  # the number of its first line, from 1
    lines: list[str]  # none if they are past the limit on bytes
    last: int


class Instruction(NamedTuple):
    keyword: str  # in capitals; empty for an atom
    words: list[str]  # all of them, the first included
    line: int
    n_lines: int
    is_indented: bool


def blocks_in(lines: Iterable[str], max_bytes: int) -> Iterator[StructureText]:
    """A title or a cell that follows a cell or END starts the next structure."""
    held: list[str] = []
    start, number, size, is_begun = 1, 0, 0, False
    for number, line in enumerate(lines, 1):
        line = line.lstrip("\ufeff").rstrip("\n")
        keyword = line[:4].upper()
        if is_begun and keyword in ("TITL", "CELL"):
            yield StructureText(start, held, number - 1)
            held, start, size, is_begun = [], number, 0, False
        is_begun |= keyword.rstrip() in ("CELL", "END")
        size += len(line) + 1
        held.append(line)
        if size > max_bytes + 1:
            held.clear()
    yield StructureText(start, held, number)


def code_of(line: str) -> str:
    """The line up to its comment or its sign of continuation."""
    return re.split(r"[!=]", line, maxsplit=1)[0]


def instructions_in(block: StructureText) -> Iterator[Instruction]:
    lines, index = block.lines, 0
    while index < len(lines):
        first, words = index, code_of(lines[index]).split()
        keyword = words[0][:4].upper().partition("_")[0] if words else ""
        keyword = "REM" if keyword == "REMA" else keyword
        is_indented = lines[first][:1].isspace()
        index += 1
        if keyword in ("TITL", "REM"):
            words = lines[first].split()
        else:
            while index < len(lines) and _continues(lines[index - 1], lines[index]):
                words += code_of(lines[index]).split()
                index += 1
        if words:
            known = keyword if keyword in KEYWORDS else ""
            yield Instruction(known, words, block.start + first, index - first, is_indented)


def _continues(line: str, following: str) -> bool:
    return "=" in line.partition("!")[0] and not following[:1].isalpha()
