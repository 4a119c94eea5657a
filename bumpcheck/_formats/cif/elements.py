"""The element of each row of a CIF, from its type symbol, or its label and the formula."""

import math
import re
from functools import cached_property, lru_cache

from bumpcheck._chemistry.elements import ELEMENTS, ISOTOPES, species_name
from bumpcheck._formats.cif.block import DataBlock, to_numbers

DUMMY = ""

_SYMBOL = re.compile(
    r"([A-Za-z]{1,2})(?:(\d{0,2}(?:\.\d{1,6})?)([+-])|([+-])(\d{1,2}(?:\.\d{1,6})?))?", re.ASCII
)
_FORMULA_TERM = re.compile(r"([A-Z][a-z]?)(\d{1,9}\.?\d{0,9}|\.\d{1,9})?", re.ASCII)
_DUMMY_NAME = re.compile(r"q|x|lp|du|dum|dummy|bq|cg|cent|cnt|centroid|va|vac")
_WATER = re.compile(r"wat|h2o|d2o|wa(?![a-z])", re.IGNORECASE)
# In capitals these are, far more often, a hydroxyl hydrogen or an amino acid's atom.
_UNLIKELY_IN_CAPITALS = frozenset(["Ho", "He", "Hs", "Cn", "Nh", "No", "Og", "Sg", "Cf", "Cm"])
# Water, or H, C, N or O with a letter after it, unless the formula has the element.
_ALSO_WORDS = ("W", "Ho", "No", "Os", "Hf", "Hg", "Cs", "Nb", "Cd", "Cf", "Cm", "He")
# The names in a residue that start like H, C, N, O, P or S and are another element.
_IN_RESIDUES = frozenset(["CL", "CO", "CU", "NI", "PT", "SE", "SI"])
_SUPERHEAVY = frozenset(["Nh", "Hs", "Cn", "Og", "Sg", "Bh", "Db", "Ds"])


class ElementReader:
    def __init__(self, block: DataBlock, labels: list[str]) -> None:
        self._block, self._labels = block, labels
        self.guesses: dict[str, str] = {}  # the labels that could have been another element

    def species(self, symbols: list[str]) -> list[str | None]:
        """For each row a name such as "Fe3+", DUMMY, or None where nothing tells."""
        typed = {symbol: self._from_symbol(symbol) for symbol in dict.fromkeys(symbols)}
        return [
            typed[symbol] if symbol else _evident_element(label) or self._from_label(label)
            for symbol, label in zip(symbols, self._labels, strict=True)
        ]

    @cached_property
    def formula(self) -> dict[str, float]:
        """The amount of each element, where the block gives a formula."""
        tags = "_chemical_formula.sum", "_chemical_formula.moiety", "_chemical_formula.structural"
        return amounts_in(self._block.text(*tags))

    @cached_property
    def _expected(self) -> set[str]:
        types = (parse_symbol(symbol) for symbol in self._block.texts("_atom_type.symbol"))
        return {*self.formula, *(parsed[0] for parsed in types if parsed)}

    @cached_property
    def _charges(self) -> dict[str, float]:
        tag = "_atom_type.oxidation_number"
        column = self._block.raw(tag)
        if not column:
            return {}
        try:
            charges = to_numbers(column, tag)
        except ValueError:  # Roman numerals and the like: the sites are read as elements
            return {}
        pairs = zip(self._block.texts("_atom_type.symbol"), charges, strict=False)
        return {symbol: q for symbol, q in pairs if math.isfinite(q) and 0 < abs(q) < 10}

    @cached_property
    def _spelt_properly(self) -> set[str]:
        """The two-letter elements that some label writes as "Ca" rather than "CA"."""
        return {label[:2] for label in self._labels if len(label) > 1} & ELEMENTS.keys()

    def _from_symbol(self, symbol: str) -> str | None:
        parsed = parse_symbol(symbol)
        if parsed:
            return species_name(parsed[0], parsed[1] or self._charges.get(symbol))
        element = self._from_label(symbol) if symbol else None
        if element:
            self.guesses[symbol] = element
        return element

    def _from_label(self, label: str) -> str | None:
        letters = re.match(r"[\W\d_]*([A-Za-z]*)", label, re.ASCII)[1]  # type: ignore[index]
        if _WATER.match(label):  # or, in an organic compound, H2O is the hydrogen on O2
            self.guesses[label] = "H" if label[0] in "HD" and "H" in self._expected else "O"
            return self.guesses[label]
        if _DUMMY_NAME.fullmatch(letters.lower()) and letters not in ("CG", "VA"):
            return DUMMY
        long = _element(letters[:2]) if len(letters) > 1 else None
        short = None if letters[:1] in "Tt" else _element(letters[:1])  # T1: a tetrahedral site
        if short == "W" and "O" in self._expected and "W" not in self._expected:
            return "O"
        choices = [element for element in (long, short) if element]
        if len(choices) == 2:
            choices = [element for element in choices if element in self._expected] or choices
        if len(choices) < 2:
            return choices[0] if choices else self._only_element()
        if letters[:2].istitle():
            return short if long in _SUPERHEAVY else long
        is_unlikely = long in _UNLIKELY_IN_CAPITALS and (long not in self._expected or short == "H")
        spelt = self._spelt_properly
        is_spelt_otherwise = long in spelt or (bool(spelt) and long not in self._expected)
        choice = choices[is_spelt_otherwise or is_unlikely]
        self.guesses[label] = choice
        return choice

    def _only_element(self) -> str | None:
        return next(iter(self.formula)) if len(self.formula) == 1 else None


def amounts_in(formula: str) -> dict[str, float]:
    if " " in formula and (formula.isupper() or formula.islower()):
        terms = formula.split()
        formula = " ".join(term.capitalize() if _is_element(term) else term for term in terms)
    amounts: dict[str, float] = {}
    for symbol, amount in _FORMULA_TERM.findall(formula):
        element = _element(symbol)
        if element:
            amounts[element] = amounts.get(element, 0) + float(amount or 1)
    return amounts


def symbol_in_residue(atom: str, residue: str) -> str:
    """The element of an mmCIF atom, or "": CA is calcium only in the residue CA."""
    letters = atom.strip("0123456789").upper()
    if letters == residue.strip("0123456789").upper() and _element(letters):
        return letters
    if residue and letters[:2] in _IN_RESIDUES:
        return letters[:2]
    return letters[:1] if residue and letters[:1] in "CHDNOPS" else ""


@lru_cache(maxsize=4096)
def parse_symbol(symbol: str) -> tuple[str, float | None] | None:
    """The element and charge in "Fe", "FE3+" or "Fe+3"."""
    parts = _SYMBOL.fullmatch(symbol.replace(" ", ""))
    element = _element(parts[1]) if parts else None
    if parts is None or element is None:
        return None
    sign, size = parts[3] or parts[4], parts[2] or parts[5]
    return element, (float(sign + (size or "1")) or None) if sign else None


@lru_cache(maxsize=4096)
def _evident_element(label: str) -> str | None:
    """That of a label such as "C12" or "Fe2", which no formula could change."""
    symbol = label.rstrip("0123456789()")
    return symbol if symbol in ELEMENTS and symbol not in (*_SUPERHEAVY, *_ALSO_WORDS) else None


def _element(letters: str) -> str | None:
    symbol = letters.capitalize()
    return symbol if symbol in ELEMENTS else ISOTOPES.get(symbol)


def _is_element(term: str) -> bool:
    return _element(term.rstrip("0123456789.")) is not None
