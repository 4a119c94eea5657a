"""Colours for structures. ASE has a table for the elements, but is slow to import."""

from bumpcheck._chemistry.elements import ELEMENTS

MARK = "#e6007e"  # no common element has this colour
INK, FAINT_INK, BOND, HALO = "#1b1f24", "#667079", "#9a9a9a", "#ffe58a"

_CUSTOMARY = {
    "H": "#c3d0dc",
    "B": "#f2a9a0",
    "C": "#6f767d",
    "N": "#3b62e0",
    "O": "#e5392d",
    "F": "#9bd45a",
    "Si": "#dcb98a",
    "P": "#f28a1e",
    "S": "#ecd22c",
    "Cl": "#35b84a",
    "Br": "#a0452a",
    "I": "#8a3aa8",
}
_OTHERS = ("#2aa6a0", "#8f7ad6", "#b8863b", "#5aa0d8", "#7f9a3c", "#c77f9b", "#3f7a8c")


def colour_of(element: str) -> str:
    return _CUSTOMARY.get(element) or _OTHERS[ELEMENTS[element].number % len(_OTHERS)]


def paler(colour: str, paleness: float) -> str:
    """Unchanged at 0, and white at 1."""
    channels = (round(value + paleness * (255 - value)) for value in bytes.fromhex(colour[1:]))
    return "#" + bytes(channels).hex()
