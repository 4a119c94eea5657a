"""What the elements can do: how many bonds each has, and the rings of three that are real.

The numbers are the octet rule and its textbook exceptions.
"""

from collections.abc import Sequence
from functools import lru_cache

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS, elements_on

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


# Å, by neutron diffraction: Allen and Bruno, doi:10.1107/S0108768110012048.
_NEUTRON_LENGTHS = {"B": 1.19, "C": 1.09, "N": 1.02, "O": 0.98, "Si": 1.5, "P": 1.42, "S": 1.34}
# Å, single and double: Allen and others, doi:10.1039/P298700000S1. Others are sums of radii.
_LENGTHS = {
    "C-C": (1.53, 1.33), "C-N": (1.46, 1.28), "C-O": (1.42, 1.21), "C-S": (1.81, 1.62),
    "N-N": (1.44, 1.24), "N-O": (1.43, 1.2), "O-S": (1.6, 1.42), "O-P": (1.62, 1.47),
    "N-P": (1.7, 1.55), "P-S": (2.1, 1.93), "Cl-O": (1.65, 1.42), "N-S": (1.7, 1.52),
}  # fmt: skip


def neutron_length(element: str) -> float:
    """Of its bond to H."""
    return _NEUTRON_LENGTHS.get(element, ELEMENTS[element].single + ELEMENTS["H"].single)


@lru_cache(maxsize=256)
def bond_orders(species: tuple[str, ...]) -> NDArray[np.float64]:
    """Two tables over these kinds: the lengths of a single bond, and of a double."""

    def lengths(first: str, second: str) -> tuple[float, float]:
        single = ELEMENTS[first].single + ELEMENTS[second].single
        return _LENGTHS.get("-".join(sorted((first, second))), (single, single - 0.2))

    elements = [elements_on(name)[0] for name in species]
    return np.array([[lengths(a, b) for b in elements] for a in elements]).T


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
