"""The element of each block of atoms."""

import os
import re
from contextlib import suppress
from itertools import product
from typing import NamedTuple

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.tokens import element_named, some
from bumpcheck._formats.vasp.header import Header
from bumpcheck._io.limits import MAX_BYTES
from bumpcheck._io.streams import NO_ATOM, Hints, Source, opened
from bumpcheck._io.text import bounded_lines

_TERM = re.compile(r"([A-Z][a-z]?)([0-9]{0,9})")


class Species(NamedTuple):
    elements: list[str]
    notes: tuple[str, ...] = ()
    is_from_another_file: bool = False


def species_of(header: Header, source: Source) -> Species:
    if header.names:
        return _named(header)
    n_blocks, given = len(header.counts), list(source.hints.elements)
    if NO_ATOM in given:
        raise ValueError(f"a VASP file lists only atoms, so --elements cannot have {NO_ATOM}")
    if given:
        if len(given) != n_blocks:
            raise ValueError(f"--elements names {len(given)} elements for {n_blocks} counts")
        return Species(given)
    commented = _in_comment(header.lines[0], header.counts)
    name, beside = _in_files_beside(source.path, n_blocks)
    # A POTCAR may belong to another structure of the folder, but it knows the order best.
    if beside and (len(commented) != n_blocks or sorted(commented) == sorted(beside)):
        return Species(beside, (f"the elements {some(beside)} were taken from {name}",), True)
    if len(commented) >= n_blocks:
        elements = commented[:n_blocks]
        return Species(elements, (f"the elements {some(elements)} were taken from the comment",))
    raise ValueError(
        "the file has no line of species, and neither its comment nor a POTCAR beside it tells "
        f"them; give an element for each of its {n_blocks} counts with --elements"
    )


def _named(header: Header) -> Species:
    names, spare = header.names[: len(header.counts)], header.names[len(header.counts) :]
    elements = []
    for name in names:
        element = None if name.isdigit() else element_named(name)
        if not element:
            raise ValueError(f"the species {name!r:.40} is no element")
        elements.append(element)
    notes = (f"species without a count were skipped: {some(spare)}",) if spare else ()
    return Species(elements, notes)


def _in_comment(comment: str, counts: list[int]) -> list[str]:
    """From words such as "Ga As" or "TiO2"; none if the formula has another order."""
    terms = []
    for word in re.split(r"[\s_,.=:()-]+", comment[:1000]):
        found = _TERM.findall(word)
        if not _TERM.sub("", word) and all(symbol in ELEMENTS for symbol, _ in found):
            terms += found
    amounts = [int(digits or 1) for _, digits in terms]
    if _are_in_ratio(sorted(amounts), sorted(counts)) and not _are_in_ratio(amounts, counts):
        return []
    return [symbol for symbol, _ in terms]


def _are_in_ratio(first: list[int], second: list[int]) -> bool:
    if len(first) != len(second):
        return False
    return all(a * sum(second) == b * sum(first) for a, b in zip(first, second, strict=True))


def _in_files_beside(path: str, n_blocks: int) -> tuple[str, list[str]]:
    for stem, suffix in product(("POTCAR", "OUTCAR"), ("", ".gz", ".bz2", ".xz")):
        with suppress(OSError, EOFError, ValueError):
            elements = _potentials(os.path.join(os.path.dirname(path), stem + suffix))
            if len(elements) == n_blocks and all(elements):
                return stem + suffix, elements
    return "", []


def _potentials(path: str) -> list[str]:
    potentials = Potentials()
    with opened(path, Hints()) as source, source.text() as text:
        for line in bounded_lines(text, MAX_BYTES):
            potentials.note(line)
            if "ions per type" in line:  # the rest of an OUTCAR is long, and names none
                break
    return potentials.elements()


class Potentials:
    """Those that the lines of a POTCAR or an OUTCAR name."""

    def __init__(self) -> None:
        self._titles: list[str] = []
        self._echoes: list[str] = []

    def note(self, line: str) -> None:
        if "TITEL" in line:
            self._titles += line.partition("=")[2].split()[1:2]
        elif "POTCAR:" in line:
            self._echoes += line.split()[2:3]

    def elements(self) -> list[str]:
        names = self._titles or self._echoes[: len(self._echoes) // 2]  # each is echoed twice
        return [element_named(name) or "" for name in names]
