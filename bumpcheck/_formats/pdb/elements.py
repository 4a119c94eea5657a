"""The element of each atom: from its own column, or else from its name."""

from collections import Counter
from collections.abc import Sequence
from functools import lru_cache

from bumpcheck._formats.common.atom_names import (
    CHARMM_IONS,
    MASSLESS,
    is_organic,
    letters_of,
    note_on_names,
)
from bumpcheck._formats.common.tokens import DUMMY, element_named
from bumpcheck._formats.pdb.records import AtomRecord

_ORGANIC = ("H", "D", "C", "N", "O", "P", "S")
# Unlike CA, HG or NE, these are hardly ever the name of an organic atom.
_PLAINLY_TWO_LETTERS = ("CL", "CU", "NI", "SE", "SI")


def elements_of(atoms: Sequence[AtomRecord], notes: list[str]) -> list[str]:
    """DUMMY for a site that is no atom."""
    # gemmi writes X for an element that it could not tell, so the name is asked too.
    stated = [element_named(atom.symbol) for atom in atoms]
    unnamed = [atom for atom, element in zip(atoms, stated, strict=True) if not element]
    if not unnamed:
        return [element or DUMMY for element in stated]

    names = {atom.name for atom in unnamed}
    is_aligned = not any(map(_is_misaligned, names))
    are_symbols = not is_aligned and all(element_named(letters_of(name)) for name in names)
    sizes = Counter(atom.residue for atom in atoms)
    elements = []
    guesses: dict[str, None] = {}  # in the order of the file
    for atom, element in zip(atoms, stated, strict=True):
        if not element:
            is_symbol = are_symbols or (sizes[atom.residue] == 1 and len(sizes) > 1)
            named = _from_name(atom.name, atom.residue_name, is_aligned, is_symbol)
            element = element if named is None else named
            if element is None:
                raise ValueError(
                    f"line {atom.line.number}: cannot tell the element of {atom.name.strip()!r}; "
                    "give it in columns 77 and 78"
                )
            letters = letters_of(atom.name)[:2]
            if element and len(letters) == 2 and element_named(letters):
                guesses[f"{letters} as {element}"] = None
        elements.append(element)
    notes.append(note_on_names([*guesses]))
    return elements


def _is_misaligned(name: str) -> bool:
    """The symbol should end in the second column, unless the name fills all four."""
    letters = letters_of(name)[:2]
    is_pair = len(letters) == 2 and bool(element_named(letters))
    if name[0].isalpha():
        return name[3] == " " and not is_pair
    is_plain_pair = is_pair and (letters[0] not in _ORGANIC or letters in _PLAINLY_TWO_LETTERS)
    return name[1] == " " or is_plain_pair


@lru_cache(maxsize=4096)
def _from_name(name: str, residue: str, is_aligned: bool, is_symbol: bool) -> str | None:
    letters = letters_of(name)
    capitals = letters.upper()
    one, two = element_named(letters[:1]), element_named(letters[:2]) if letters[1:] else None
    if element_named(letters) == DUMMY or (MASSLESS.fullmatch(capitals) and is_organic(residue)):
        return DUMMY
    if capitals in CHARMM_IONS and capitals == residue.upper():
        return CHARMM_IONS[capitals]
    if not (one and two):
        return one or two or None
    if letters[1].islower() or capitals == letters_of(residue).upper():
        return two
    if capitals[0] not in _ORGANIC or capitals[:2] in _PLAINLY_TWO_LETTERS:
        return two
    if is_organic(residue):
        return one
    starts_early = name[0].isalpha() and (name[3] == " " or (one != "H" and len(letters) == 2))
    return two if (is_aligned and starts_early) or (is_symbol and len(letters) == 2) else one
