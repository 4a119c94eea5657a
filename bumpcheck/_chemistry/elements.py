"""The elements: symbols, names of species, and published radii."""

import re
from collections.abc import Iterable
from typing import NamedTuple

# Symbol; covalent radii in pm for single, double and triple bonds; Pauling electronegativity.
# Radii: Pyykkö and Atsumi, doi:10.1002/chem.200800987 and doi:10.1002/chem.200901472;
# Pyykkö, Riedel and Patzschke, doi:10.1002/chem.200401299. All as tabulated by mendeleev 1.3.
_TABLE = """
H   32   -   - 2.20 | He  46   -   -    - | Li 133 124   - 0.98 | Be 102  90  85 1.57
B   85  78  73 2.04 | C   75  67  60 2.55 | N   71  60  54 3.04 | O   63  57  53 3.44
F   64  59  53 3.98 | Ne  67  96   -    - | Na 155 160   - 0.93 | Mg 139 132 127 1.31
Al 126 113 111 1.61 | Si 116 107 102 1.90 | P  111 102  94 2.19 | S  103  94  95 2.58
Cl  99  95  93 3.16 | Ar  96 107  96    - | K  196 193   - 0.82 | Ca 171 147 133 1.00
Sc 148 116 114 1.36 | Ti 136 117 108 1.54 | V  134 112 106 1.63 | Cr 122 111 103 1.66
Mn 119 105 103 1.55 | Fe 116 109 102 1.83 | Co 111 103  96 1.88 | Ni 110 101 101 1.91
Cu 112 115 120 1.90 | Zn 118 120   - 1.65 | Ga 124 117 121 1.81 | Ge 121 111 114 2.01
As 121 114 106 2.18 | Se 116 107 107 2.55 | Br 114 109 110 2.96 | Kr 117 121 108    -
Rb 210 202   - 0.82 | Sr 185 157 139 0.95 | Y  163 130 124 1.22 | Zr 154 127 121 1.33
Nb 147 125 116 1.60 | Mo 138 121 113 2.16 | Tc 128 120 110 2.10 | Ru 125 114 103 2.20
Rh 125 110 106 2.28 | Pd 120 117 112 2.20 | Ag 128 139 137 1.93 | Cd 136 144   - 1.69
In 142 136 146 1.78 | Sn 140 130 132 1.96 | Sb 140 133 127 2.05 | Te 136 128 121 2.10
I  133 129 125 2.66 | Xe 131 135 122 2.60 | Cs 232 209   - 0.79 | Ba 196 161 149 0.89
La 180 139 139 1.10 | Ce 163 137 131 1.12 | Pr 176 138 128 1.13 | Nd 174 137   - 1.14
Pm 173 135   -    - | Sm 172 134   - 1.17 | Eu 168 134   -    - | Gd 169 135 132 1.20
Tb 168 135   -    - | Dy 167 133   - 1.22 | Ho 166 133   - 1.23 | Er 165 133   - 1.24
Tm 164 131   - 1.25 | Yb 170 129   -    - | Lu 162 131 131 1.00 | Hf 152 128 122 1.30
Ta 146 126 119 1.50 | W  137 120 115 1.70 | Re 131 119 110 1.90 | Os 129 116 109 2.20
Ir 122 115 107 2.20 | Pt 123 112 110 2.20 | Au 124 121 123 2.40 | Hg 133 142   - 1.90
Tl 144 142 150 1.80 | Pb 144 135 137 1.80 | Bi 151 141 135 1.90 | Po 145 135 129 2.00
At 147 138 138 2.20 | Rn 142 145 133    - | Fr 223 218   - 0.70 | Ra 201 173 159 0.90
Ac 186 153 140 1.10 | Th 175 143 136 1.30 | Pa 169 138 129 1.50 | U  170 134 118 1.70
Np 171 136 116 1.30 | Pu 172 135   - 1.30 | Am 166 135   -    - | Cm 166 136   -    -
Bk 168 139   -    - | Cf 168 140   -    - | Es 165 140   -    - | Fm 167   -   -    -
Md 173 139   -    - | No 176   -   -    - | Lr 161 141   -    - | Rf 157 140 131    -
Db 149 136 126    - | Sg 143 128 121    - | Bh 141 128 119    - | Hs 134 125 118    -
Mt 129 125 113    - | Ds 128 116 118    - | Rg 121 116 118    - | Cn 122 137 130    -
Nh 136   -   -    - | Fl 143   -   -    - | Mc 162   -   -    - | Lv 175   -   -    -
Ts 165   -   -    - | Og 157   -   -    -
"""


class Element(NamedTuple):
    """Radii are in Å. A multiple-bond radius is never longer than the one before it."""

    number: int
    single: float
    double: float
    triple: float
    electronegativity: float


def _read_table() -> dict[str, Element]:
    elements = {}
    for number, entry in enumerate(re.split(r"[|\n]", _TABLE.strip()), start=1):
        symbol, *radii, pauling = entry.split()
        single, double, triple = (9.0 if pm == "-" else int(pm) / 100 for pm in radii)
        # The value matters only for the f-block, where the missing ones lie near 1.2.
        electronegativity = 1.2 if pauling == "-" else float(pauling)
        elements[symbol] = Element(
            number, single, min(single, double), min(single, double, triple), electronegativity
        )
    return elements


ELEMENTS = _read_table()
SYMBOLS = ("X", *ELEMENTS)  # by atomic number; 0 is ASE's dummy atom
NUMBERS = {symbol: element.number for symbol, element in ELEMENTS.items()}
ISOTOPES = {"D": "H", "T": "H"}

SPECIES_PATTERN = r"[A-Z][a-z]?(?:(?:\d+(?:\.\d+)?)?[+-])?"


def symbol_of(name: str) -> str:
    """A species without its charge, as written: D stays D."""
    return name.rstrip("0123456789.+-")


def split_species(name: str) -> tuple[str, float | None]:
    """The element and the oxidation state in a name such as "Fe", "Fe3+" or "Cl-"."""
    if isinstance(name, str) and re.fullmatch(SPECIES_PATTERN, name):
        symbol = symbol_of(name)
        element = ISOTOPES.get(symbol, symbol)
        if element in ELEMENTS:
            if symbol == name:
                return element, None
            return element, float(name[-1] + (name[len(symbol) : -1] or "1"))
    raise ValueError(f"unknown element or species {name!r}; write it like 'Fe' or 'Fe3+'")


def elements_on(site: str) -> list[str]:
    """The elements of a kind of site, such as "Fe3+" or the shared "Cl/Br"."""
    return [site] if site in ELEMENTS else [split_species(name)[0] for name in site.split("/")]


def species_name(element: str, charge: float | None) -> str:
    """The one spelling used as a key: "Fe", "Fe3+", "Cl-"."""
    if charge is None:
        return element
    size = "" if abs(charge) == 1 else f"{round(abs(charge), 3):g}"
    return f"{element}{size}{'-' if charge < 0 else '+'}"


def atomic_numbers(species: Iterable[str]) -> list[int] | None:
    """None unless all are plain elements."""
    try:
        return [NUMBERS[name] for name in species]
    except KeyError:
        return None
