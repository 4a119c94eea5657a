"""What the elements can do: how many bonds each has, and the rings of three that are real.

The numbers are the octet rule and its textbook exceptions.
"""

from collections.abc import Sequence

from bumpcheck._chemistry.elements import ELEMENTS

# To other non-metals. The heavier elements are hypervalent, and may have six or more.
MOST_BONDS = {"H": 1, "B": 4, "C": 4, "N": 4, "O": 3, "F": 1, "Cl": 1, "Br": 1, "I": 1}
USUAL_BONDS = {"N": 3, "O": 2}  # a bond beyond these is dative, or makes an ion
MOST_WITH_A_DOUBLE_BOND = {"B": 3, "C": 3, "N": 3, "O": 1, "S": 1, "Se": 1}  # neighbours
HYPERVALENT = 7  # bonds, as in IF7 and in a borane's apex

HALOGENS = ("F", "Cl", "Br", "I")
SELDOM_BONDED = ("O", *HALOGENS)  # to each other, so two such sites are more often alternatives
CAGE_FORMERS = ("B", "Si", "Ge", "P", "As", "Sb", "Se", "Te")  # their clusters have triangles
NO_LONE_PAIR = ("B", "C", "Si")  # so the directions of their bonds add up to nothing
BORONS_IN_A_CAGE = 3  # the fewest beside a carbon of a carborane

X_RAY_SHORTENING = 0.12  # Å by which X-rays put an H nearer to its parent: C–H 0.97 for 1.09
# Å by which a side of a ring of three differs from a single bond: cyclopropene's is 1.30.
_RING_SIDES = -0.22, 0.12


def most_bonds(element: str, neighbours: Sequence[str] | None = None) -> int:
    """With these elements as its neighbours; without them, in any likely compound."""
    if element in ("B", "C", "H") and neighbours is not None:
        n_borons = sum(each == "B" for each in neighbours)
        if element == "H" and n_borons == len(neighbours):  # it bridges them
            return 2
        if (element == "B" and n_borons) or (element == "C" and n_borons >= BORONS_IN_A_CAGE):
            return HYPERVALENT
    elif element == "B":
        return HYPERVALENT
    elif element in HALOGENS[1:] and all(each in SELDOM_BONDED for each in neighbours or ()):
        return HYPERVALENT  # as in perchlorate and triiodide
    return MOST_BONDS.get(element, HYPERVALENT)


def is_cage_face(elements: Sequence[str]) -> bool:
    """Whether these three may be a triangle of a cluster."""
    return "B" in elements or sum(each in CAGE_FORMERS for each in elements) >= 2


def is_ring_side(first: str, second: str, length: float) -> bool:
    """Whether it could be one in a ring of three, such as an epoxide's."""
    if "H" in (first, second) or (first in SELDOM_BONDED and second in SELDOM_BONDED):
        return False
    stretch = length - ELEMENTS[first].single - ELEMENTS[second].single
    return _RING_SIDES[0] < stretch < _RING_SIDES[1]
