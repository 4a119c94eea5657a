"""Elements from the names of force fields, in which CA is a carbon or else a calcium ion."""

import re
from collections import defaultdict
from collections.abc import Sequence
from functools import lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.tokens import DUMMY, element_named, some

CHARMM_IONS = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "CES": "Cs", "LIT": "Li"}
MASSLESS = re.compile(r"M|MW|OM|EPW?|LP[A-Z]?|MN[A-Z]?|MC[A-Z]")

_FORCE_FIELD_RESIDUES = re.compile(r"HI[DEP]|HS[DEP]|CY[XM]|ASH|GLH|LYN|ACE|NME|SOL|TIP\d?|SPCE?")
# In Å: the nearest neighbour of a bonded atom of these is closer, and that of a metal is not.
_LONGEST_BONDS = {"H": 1.5, "C": 1.7, "N": 1.7, "O": 1.7, "P": 1.9, "S": 1.9}
_NEVER_LIGHT = ("Cl", "Si", "Se")
_FARTHEST_DRUDE = 0.4  # Å from its atom
_DEUTERIUM = re.compile(r"D[ABGDEZHWNO]?")
_BEADS = ("BB", "SC", "GL")  # of the Martini force field
_SAMPLE = 15


def is_known_residue(name: str) -> bool:
    """Whether it is a common component of the Protein Data Bank's entries."""
    known = gemmi.find_tabulated_residue(name) if name.isascii() else None
    return known is not None and known.found()


@lru_cache(maxsize=4096)
def is_organic(residue: str) -> bool:
    if not is_known_residue(residue):
        return bool(_FORCE_FIELD_RESIDUES.fullmatch(residue))
    known = gemmi.find_tabulated_residue(residue)
    return known.is_amino_acid() or known.is_nucleic_acid() or known.is_water()


@lru_cache(maxsize=4096)
def letters_of(name: str) -> str:
    letters = re.search(r"[A-Za-z]+", name)
    return letters[0] if letters else ""


def may_be_light(letters: str) -> bool:
    """Whether a name such as HO or CA can mean its first letter as well as a metal."""
    symbol = letters.capitalize()
    is_pair = len(symbol) == 2 and symbol in ELEMENTS and symbol not in _NEVER_LIGHT
    return is_pair and symbol[0] in _LONGEST_BONDS


def bonded_or_metal(letters: str, gap: float) -> str:
    """For a name that `may_be_light`, by the `usual_gap` of its atoms."""
    light = letters[0].upper()
    return light if gap < _LONGEST_BONDS[light] else letters.capitalize()


def usual_gap(
    positions: NDArray[np.float64], atoms: Sequence[int], molecules: NDArray[np.intp] | None = None
) -> float:
    """The median distance from these atoms to their nearest, within their molecules if given."""
    gaps = []
    for atom in atoms[:: len(atoms) // _SAMPLE + 1]:
        start, end = 0, len(positions)
        if molecules is not None:  # their numbers rise
            start, end = molecules.searchsorted([molecules[atom], molecules[atom] + 1]).tolist()
        distances = np.linalg.norm(positions[start:end] - positions[atom], axis=1)
        distances[atom - start] = np.inf
        gaps.append(distances.min())
    return float(np.sort(gaps)[len(gaps) // 2])


def elements_by_name(
    names: Sequence[str],
    residues: Sequence[tuple[str, str]],
    positions: NDArray[np.float64],
    notes: list[str],
) -> list[str]:
    """DUMMY for a site that is no atom. Each atom's residue is given by its number and name."""
    if all(name in ELEMENTS for name in set(names)) and residues[0][1] != "W":
        return list(names)
    is_new = [a != b for a, b in zip(residues, [None, *residues], strict=False)]
    molecules = np.cumsum(is_new)
    are_alone = (np.bincount(molecules)[molecules] == 1).tolist()
    alike: dict[tuple[str, str, bool], list[int]] = defaultdict(list)
    for atom, name in enumerate(names):
        alike[letters_of(name), residues[atom][1], are_alone[atom]].append(atom)

    elements = [DUMMY] * len(names)
    guesses: dict[str, None] = {}  # in the order of the file
    for (letters, residue, is_alone), atoms in alike.items():
        element = _of_an_ion(letters, residue) if is_alone else None
        if element is None:
            needs_gap = may_be_light(letters) or _may_be_drude(letters)
            gap = usual_gap(positions, atoms, molecules) if needs_gap else 0
            element = _in_a_molecule(letters, residue, gap)
        if element is None:
            raise ValueError(
                f"the atom name {names[atoms[0]]!r:.40} in {residue!r:.40} tells no element; "
                "convert the file to PDB with its elements, unless the model is coarse-grained"
            )
        if element and may_be_light(letters):
            guesses[f"{letters} as {element}"] = None
        for atom in atoms:
            elements[atom] = element
    notes.append(note_on_names([*guesses]))
    return elements


def note_on_names(guesses: Sequence[str]) -> str:
    return "elements read from atom names" + (f" ({some(guesses)})" if guesses else "")


def _of_an_ion(letters: str, residue: str) -> str | None:
    if is_organic(residue) or letters == residue == "W":
        return None
    return CHARMM_IONS.get(letters.upper()) or element_named(letters)


def _may_be_drude(letters: str) -> bool:
    return letters.startswith("D") and len(letters) < 4


def _in_a_molecule(letters: str, residue: str, gap: float) -> str | None:
    capitals, symbol = letters.upper(), letters[:2].capitalize()
    if letters == residue == "W" or (capitals in _BEADS and is_organic(residue)):
        return None
    is_massless = MASSLESS.fullmatch(capitals) and (is_organic(residue) or capitals[0] != "O")
    if element_named(letters) == DUMMY or (
        is_massless and (capitals != "MN" or is_organic(residue))
    ):
        return DUMMY
    if _may_be_drude(letters) and symbol != "Dy":
        if gap < _FARTHEST_DRUDE or capitals == "DM":  # the latter stand around a metal ion
            return DUMMY
        return "H" if _DEUTERIUM.fullmatch(capitals) else None
    if may_be_light(letters):
        return capitals[0] if is_organic(residue) else bonded_or_metal(letters, gap)
    is_pair = symbol in ELEMENTS and (len(letters) == 2 or symbol in _NEVER_LIGHT)
    return symbol if is_pair else element_named(capitals[:1]) or element_named(symbol) or None
