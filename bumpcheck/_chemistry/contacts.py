"""Which atoms may be bonded, and how close the others may come. docs/contacts.md gives reasons."""

from functools import cache, lru_cache
from itertools import product

import numpy as np

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.bonding import MOST_BONDS
from bumpcheck._chemistry.element_table import ElementTable
from bumpcheck._chemistry.elements import ELEMENTS, elements_on
from bumpcheck._kernels.bonding.bonds import KIND, KIND_PAIR
from bumpcheck._kernels.inputs import ContactRules

# Bondi, doi:10.1021/j100785a001; B, Ge, Sb, At and Rn from Mantina et al., doi:10.1021/jp8111556.
VAN_DER_WAALS = {
    "H": 1.20, "He": 1.40, "B": 1.92, "C": 1.70, "N": 1.55, "O": 1.52, "F": 1.47, "Ne": 1.54,
    "Si": 2.10, "P": 1.80, "S": 1.80, "Cl": 1.75, "Ar": 1.88, "Ge": 2.11, "As": 1.85, "Se": 1.90,
    "Br": 1.85, "Kr": 2.02, "Sb": 2.06, "Te": 2.06, "I": 1.98, "Xe": 2.16, "At": 2.02, "Rn": 2.20,
}  # fmt: skip

_HARD = frozenset(["O", "F"])
_POLAR = _HARD | {"N"}
_ORGANIC = _POLAR | {"H", "C"}
_COVALENT_PARTNERS = _ORGANIC | {"P", "S", "Cl", "Br", "I"}
_LEWIS_ACIDS = frozenset(["B", "Si", "Ge", "P", "As", "Sb", "S", "Se", "Te"])
_INERT = frozenset(["He", "Ne", "Ar"])
_DONORS = _POLAR | {"S", "Cl", "Br"}
_ACCEPTORS = _DONORS | {"Se", "I"}

# Boron has cages and iodine chains, which no count of neighbours can tell from a contact.
_VALENCES = {element: most for element, most in MOST_BONDS.items() if element not in ("B", "I")}
_LONGEST_BOND = 1.2  # times the sum of single-bond radii
_BEYOND_RADII = 0.02  # Å by which C–H, N–H and O–H are longer than that sum
_LONGEST_PEROXIDE = 1.58  # Å
_LONGEST_SHARED_PROTON = 1.4  # Å, in the middle of a hydrogen bond
# D–H + H···A, as a share of the van der Waals radii of D and A. Between O and F it is shortest.
_HYDROGEN_BOND, _STRONG_HYDROGEN_BOND = 0.79, 0.75
# For a metal and an atom that has all its bonds, times the sum of single-bond radii.
_METAL_TO_HYDROGEN, _METAL_TO_SATURATED = 1.0, 1.05


@lru_cache(maxsize=256)
def contact_rules(species: tuple[str, ...]) -> ContactRules:
    """For these kinds of site. One that several elements share takes the most lenient of each."""
    kind_pairs = _by_element().among(species)
    if kind_pairs is None:
        kind_pairs = np.array([[_between_sites(a, b) for b in species] for a in species], KIND_PAIR)
    return ContactRules(np.frombuffer(b"".join(map(_kind, species)), KIND), kind_pairs)


@cache
def _by_element() -> ElementTable:
    return ElementTable(_between, KIND_PAIR)


@lru_cache(maxsize=4096)
def _kind(site: str) -> bytes:
    elements = set(elements_on(site))
    valence = max(_VALENCES.get(element, np.inf) for element in elements)
    return np.array((valence, elements <= {"C", "N"}, elements == {"H"}), KIND).tobytes()


@lru_cache(maxsize=65536)
def _between_sites(first: str, second: str) -> tuple[float, ...]:
    rules = [_between(a, b) for a, b in product(elements_on(first), elements_on(second))]
    bonds, *others = zip(*rules, strict=True)
    return max(bonds), *map(min, others)


def _between(atom: str, partner: str) -> tuple[float, ...]:
    """In the order of KIND_PAIR's fields."""
    a, b = ELEMENTS[atom], ELEMENTS[partner]
    bond = _longest_bond(atom, partner)
    usual = (a.single + b.single + a.double + b.double) / 2
    if "H" in (atom, partner):
        usual = a.single + b.single + _BEYOND_RADII
    # Hydrogen belongs to a heavier non-metal if it can, and only then to hydrogen or a metal.
    handicap = 4 if partner not in NONMETALS else 2 if atom == partner == "H" else 0
    far, near = _limits(atom, partner)
    # What is refused as a bond is a contact, however few bonds lie between its atoms.
    near = max(near, min(far, bond))
    bridge = 0.0
    if atom in _DONORS and partner in _ACCEPTORS:
        share = _STRONG_HYDROGEN_BOND if {atom, partner} <= _HARD else _HYDROGEN_BOND
        bridge = share * (VAN_DER_WAALS[atom] + VAN_DER_WAALS[partner])
    return bond, usual, handicap, _load(atom, partner), far, near, bridge


def _longest_bond(first: str, second: str) -> float:
    pair = {first, second}
    if pair & _INERT:
        return 0
    if pair == {"O"}:
        return _LONGEST_PEROXIDE
    if "H" in pair and pair & _POLAR:
        return _LONGEST_SHARED_PROTON
    if not pair <= NONMETALS:  # these matter only where they excuse a contact
        return _LONGEST_BOND * _limits(first, second)[0]
    covalent = _LONGEST_BOND * (ELEMENTS[first].single + ELEMENTS[second].single)
    if pair & _LEWIS_ACIDS and pair & _POLAR:  # dative bonds have every length up to a contact's
        return max(covalent, _limits(first, second)[0])
    return covalent


def _load(atom: str, partner: str) -> float:
    """How much of an atom's valence a bond takes."""
    if partner not in NONMETALS:
        return 0.04 if atom in ("H", "C", "N") else 0  # next to nothing, but a full atom refuses
    if atom == "H":
        if partner == "H":  # H2 can still bind to a metal
            return 0.7
        return 0.5 if partner in ("B", "Si") else 1  # hydrogen bridges two of those
    if atom in ("Cl", "Br"):  # with O and F they are hypervalent
        return 1 if partner in ("H", "C", "Cl", "Br") else 0
    if atom in ("O", "F"):
        return 1 if partner in _ORGANIC else 0
    return 1 if partner in _COVALENT_PARTNERS else 0


def _limits(first: str, second: str) -> tuple[float, float]:
    """For atoms that are far apart in the graph of bonds, and for those within three bonds."""
    pair = {first, second}
    if pair <= NONMETALS:
        radii = VAN_DER_WAALS[first] + VAN_DER_WAALS[second]
        far, near = _shares_of_radii(pair)
        return far * radii, near * radii
    radii = ELEMENTS[first].single + ELEMENTS[second].single
    if "H" in pair:
        return _METAL_TO_HYDROGEN * radii, 0
    return (_METAL_TO_SATURATED * radii if pair & {"C", "N"} else 0), 0


def _shares_of_radii(pair: set[str]) -> tuple[float, float]:
    if pair == {"H"}:
        return 0.685, 0.50
    if pair == {"B"}:  # borides have B–B at every distance
        return 0, 0
    if "H" in pair:
        if pair <= _ORGANIC:
            return 0.67 if pair & _HARD else 0.71, 0.55
        return 0.70, 0
    if pair <= _POLAR:
        return 0.72, 0.65 if pair == {"O"} else 0.60
    if pair <= _ORGANIC:  # O and F approach a carbonyl's carbon
        return 0.70 if pair & _HARD else 0.75, 0
    return 0.62, 0
