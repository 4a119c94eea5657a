"""Default bond lengths: the shortest normal distance d0 between two elements, in Å.

docs/bond-lengths.md gives the reason for each rule.
"""

from functools import cache

from bumpcheck._elements import ELEMENTS, Element


def _elements(symbols: str) -> frozenset[str]:
    return frozenset(symbols.split())


# Bondi, doi:10.1021/j100785a001.
_VAN_DER_WAALS = {"He": 1.40, "Ne": 1.54, "Ar": 1.88, "Kr": 2.02, "Xe": 2.16}

_LIGHT_NONMETALS = _elements("B C N O Si P S Cl") | _VAN_DER_WAALS.keys()
_NONMETALS = _LIGHT_NONMETALS | _elements("H F Ge As Se Br Sb Te I At Rn")
_MULTIPLE_BOND_DONORS = _elements("B C N O F Si P S Ge As Se Te")

_ALKALI = _elements("Li Na K Rb Cs Fr")
_S_BLOCK = _ALKALI | _elements("Mg Ca Sr Ba Ra")
_RARE_EARTHS_AND_ACTINIDES = _elements("Sc Y") | {
    symbol for symbol, e in ELEMENTS.items() if 57 <= e.number <= 71 or 89 <= e.number <= 103
}
_ACTINYL = _elements("Pa U Np Pu Am")
_GROUPS_4_TO_8 = _elements("Ti Zr Hf V Nb Ta Cr Mo W Mn Tc Re Fe Ru Os")
_GROUPS_9_AND_10 = _elements("Co Rh Ir Ni Pd Pt")
_METAL_METAL_MULTIPLE = _elements("V Nb Cr Mo W Tc Re Ru Os")

_XRAY_HYDROGEN = 0.20  # X-rays see the bonding electrons, not the proton
_LIBRATION = 0.10  # rocking sulfate and perchlorate groups refine short
_POLARITY = 0.09  # per unit of electronegativity: Schomaker and Stevenson, doi:10.1021/ja01846a007


@cache
def default_length(first: str, second: str) -> float:
    """d0 for two element symbols."""
    if first in _VAN_DER_WAALS and second in _VAN_DER_WAALS:
        return 0.8 * (_VAN_DER_WAALS[first] + _VAN_DER_WAALS[second])
    if first in _NONMETALS and second in _NONMETALS:
        return _between_nonmetals(first, second)
    if second in _NONMETALS:
        return _metal_to_nonmetal(first, second)
    if first in _NONMETALS:
        return _metal_to_nonmetal(second, first)
    return _between_metals(first, second)


def _between_nonmetals(first: str, second: str) -> float:
    a, b, pair = ELEMENTS[first], ELEMENTS[second], {first, second}
    if "H" in pair:
        return a.single + b.single - (0 if first == second else _XRAY_HYDROGEN)
    length = a.triple + b.triple
    if pair & {"S", "Cl"} and pair & {"O", "F"}:
        return length - _LIBRATION
    if pair <= _LIGHT_NONMETALS or pair & {"B", "Si", "P", "Xe", "Kr"}:
        return length
    return a.double + b.double


def _metal_to_nonmetal(metal: str, nonmetal: str) -> float:
    m, x = ELEMENTS[metal], ELEMENTS[nonmetal]
    single, double = m.single + x.single, m.double + x.double
    if metal in _S_BLOCK:
        return single - _polar_shortening(m, x) / 2
    if nonmetal == "H":
        return single - _XRAY_HYDROGEN
    if metal in _ACTINYL and nonmetal in ("O", "N"):
        return (double + m.triple + x.triple) / 2
    if metal in _RARE_EARTHS_AND_ACTINIDES or metal in ("Be", "Al"):
        return single - _polar_shortening(m, x)
    if metal in _GROUPS_4_TO_8 and nonmetal in _MULTIPLE_BOND_DONORS:
        return double
    # Past group 8 there are no terminal oxo ligands, but carbonyls and nitrosyls remain.
    if metal in _GROUPS_9_AND_10 and nonmetal in ("C", "N"):
        return (single + double) / 2
    return single


def _between_metals(first: str, second: str) -> float:
    a, b = ELEMENTS[first], ELEMENTS[second]
    if first == second and first in _METAL_METAL_MULTIPLE:
        return a.triple + b.triple
    return _contact_radius(first) + _contact_radius(second) - _polar_shortening(a, b)


def _contact_radius(metal: str) -> float:
    element = ELEMENTS[metal]
    # Cations that share an edge or a face of anions come closer than atoms do in the metal.
    if metal in _ALKALI:
        return 0.82 * element.single
    if metal in _ACTINYL:  # their f electrons bond
        return element.double
    if metal in _S_BLOCK or metal in _RARE_EARTHS_AND_ACTINIDES:
        return 0.93 * element.single
    return element.single


def _polar_shortening(a: Element, b: Element) -> float:
    return _POLARITY * abs(a.electronegativity - b.electronegativity)
