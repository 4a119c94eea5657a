"""Elements from the names of force fields, in which CA is a carbon or else a calcium ion."""

import re
from collections import defaultdict
from collections.abc import Iterator, Mapping, Sequence
from functools import lru_cache

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import ELEMENTS
from bumpcheck._formats.common.name_geometry import LONGEST_BONDS, Bonding, NamedAtoms
from bumpcheck._formats.common.tokens import DUMMY, element_named, some

CHARMM_IONS = {"SOD": "Na", "POT": "K", "CLA": "Cl", "CAL": "Ca", "CES": "Cs", "LIT": "Li"}
MASSLESS = re.compile(r"M|MW|OM|EPW?|LP[A-Z]?|MN[A-Z]?|MC[A-Z]")

_FORCE_FIELD_RESIDUES = re.compile(r"HI[DEP]|HS[DEP]|CY[XM]|ASH|GLH|LYN|ACE|NME|SOL|TIP\d?|SPCE?")
_WATER = re.compile(r"SOL|WAT|HOH|DOD|H2O|TIP\d?|SPCE?")
_EITHER = "?"  # in place of an element that the neighbours must settle
_NEVER_LIGHT = ("Br", "Si", "Se")
_LAST_IN_FORCE_FIELDS = 94  # plutonium; CM and NH are not curium and nihonium
_ORGANIC = frozenset("HCNOPS")
_LEAST_WITH_PREFIX = 5  # atoms, if the prefix is an element too: longer than a chain of nitrogens
_MOST_NAMES = 50  # with the same letters; more are serial numbers, and are judged together
_FARTHEST_DRUDE = 0.4  # Å from its atom
_DEUTERIUM = re.compile(r"D[ABGDEZHWNO]?")
_BEADS = ("BB", "SC", "GL")  # of the Martini force field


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


@lru_cache(maxsize=4096)
def two_readings(letters: str) -> tuple[str, str] | None:
    """The light element and the other, if a name such as HO, CLP or SOD can mean either."""
    capitals = letters.upper()
    light, other = capitals[:1], CHARMM_IONS.get(capitals, letters.capitalize())
    if capitals.startswith("CL"):
        other = "Cl"
    is_other = other in ELEMENTS and other not in (light, *_NEVER_LIGHT)
    return (light, other) if is_other and light in LONGEST_BONDS else None


class NameReader:
    """Settles by their neighbours the names that can be read in two ways."""

    def __init__(self, names: Sequence[str], geometry: NamedAtoms) -> None:
        self._names, self._geometry = names, geometry
        self._doubts: dict[str, None] = {}  # in the order of the file

    @property
    def notes(self) -> list[str]:
        doubts = some([*self._doubts])
        return [f"the distances do not settle the element of {doubts}"] if doubts else []

    def prefixed(self, atoms_by_letters: Mapping[str, list[int]]) -> dict[str, str]:
        """The elements of the names in a residue that start with a letter for its part.

        GROMOS calls a flavin's atoms FC2, FN3 and FO4. Fluorines would not be bonded together.
        """
        by_initial: dict[str, list[str]] = defaultdict(list)
        for letters in atoms_by_letters:
            if letters.isupper() and letters[1:2] in _ORGANIC and letters[0] not in "CHD":
                by_initial[letters[0]].append(letters)
        elements: dict[str, str] = {}
        for initial, members in by_initial.items():
            seconds = {letters[1] for letters in members}
            if "C" not in seconds or len(seconds) == 1:
                continue
            atoms = sorted(atom for letters in members for atom in atoms_by_letters[letters])
            n_names = len({self._names[atom] for atom in atoms})
            are_enough = n_names >= _LEAST_WITH_PREFIX or initial not in ELEMENTS
            if are_enough and self._geometry.are_bonded_together(atoms):
                elements |= {letters: letters[1] for letters in members}
        return elements

    def are_plainly_light(self, letters: str, atoms: list[int]) -> bool:
        """Whether several atoms, such as those called HO, show more than a bump could."""
        readings = two_readings(letters)
        if readings is None or len(atoms) < 2:
            return False
        bonding = self._geometry.usual_bonding(atoms, readings[0])
        return bonding != Bonding.NONE and _is_certain(bonding, readings[0])

    def settled(self, letters: str, atoms: list[int]) -> Iterator[tuple[str, list[int]]]:
        """Each element with its atoms, for letters that have `two_readings`."""
        light, other = two_readings(letters) or ("", "")
        if letters.isupper() and _is_exotic(other):
            yield light, atoms
            return
        by_name: dict[str, list[int]] = defaultdict(list)
        for atom in atoms:
            by_name[self._names[atom]].append(atom)
        if len(by_name) > _MOST_NAMES:
            by_name = {letters: atoms}
        found = {name: self._geometry.usual_bonding(by_name[name], light) for name in by_name}
        # CL1 and CL2 may differ, but an atom that bumps is best judged by its namesakes.
        certain = {bonding for bonding in found.values() if _is_certain(bonding, light)}
        for name, bonding in found.items():
            if not _is_certain(bonding, light) and len(certain) == 1:
                [bonding] = certain
            element = light if bonding >= _least_bonding(letters, other) else other
            if not _is_certain(bonding, light):
                rival = other if element == light else light
                self._doubts[f"{name} ({element}, or else {rival})"] = None
            yield element, by_name[name]


def _is_certain(bonding: Bonding, light: str) -> bool:
    """A carbon with one bond is a methyl group without its hydrogens, or else a bump."""
    if bonding == Bonding.TERMINAL:
        return light in "HOF"
    return bonding in (Bonding.NONE, Bonding.BRANCHED)


def _least_bonding(letters: str, other: str) -> Bonding:
    """What it takes to prefer the light element."""
    if other == "Cl" or (letters == other and letters[0] not in "HO"):
        return Bonding.BRANCHED
    return Bonding.TERMINAL if letters == other else Bonding.SQUEEZED


def _is_exotic(element: str) -> bool:
    return ELEMENTS[element].number > _LAST_IN_FORCE_FIELDS


def elements_by_name(
    names: Sequence[str],
    residues: Sequence[tuple[str, str]],
    positions: NDArray[np.float64],
    cell: NDArray[np.float64],
    notes: list[str],
) -> list[str]:
    """DUMMY for a site that is no atom. Each atom's residue is given by its number and name."""
    if _are_symbols(names, residues):
        return list(names)
    is_new = [a != b for a, b in zip(residues, [None, *residues], strict=False)]
    molecules = np.cumsum(is_new)
    are_alone = (np.bincount(molecules)[molecules] == 1).tolist()
    all_letters = list(map(letters_of, names))
    alike: dict[tuple[str, bool], dict[str, list[int]]] = defaultdict(lambda: defaultdict(list))
    for atom, letters in enumerate(all_letters):
        alike[residues[atom][1], are_alone[atom]][letters].append(atom)

    geometry = NamedAtoms(all_letters, positions, cell[cell.any(axis=1)], molecules)
    reader = NameReader(names, geometry)
    elements = [DUMMY] * len(names)
    guesses: dict[str, None] = {}  # in the order of the file
    for (residue, is_alone), atoms_by_letters in alike.items():
        prefixed = {} if is_organic(residue) else reader.prefixed(atoms_by_letters)
        for letters, atoms in atoms_by_letters.items():
            named = _of_an_ion(letters, residue) if is_alone else prefixed.get(letters)
            if named is None:
                gap = geometry.usual_gap(atoms) if _may_be_drude(letters) else 0
                named = _in_a_molecule(letters, residue, gap)
            if named is None:
                raise ValueError(
                    f"the atom name {names[atoms[0]]!r:.40} in {residue!r:.40} tells no element; "
                    "convert the file to PDB with its elements, unless the model is coarse-grained"
                )
            readings = reader.settled(letters, atoms) if named == _EITHER else [(named, atoms)]
            for element, members in readings:
                if element and (two_readings(letters) or letters in prefixed):
                    guesses[f"{letters} as {element}"] = None
                for atom in members:
                    elements[atom] = element
    notes += [note_on_names([*guesses]), *reader.notes]
    return elements


def _are_symbols(names: Sequence[str], residues: Sequence[tuple[str, str]]) -> bool:
    """Not so for Ca in a glycine, or for the water bead of a coarse-grained model."""
    distinct = set(names)
    if not distinct <= ELEMENTS.keys() or residues[0][1] == "W":
        return False
    doubtful = set(filter(two_readings, distinct))
    pairs = zip(names, residues, strict=True)
    return not any(name in doubtful and _is_biopolymer(residue) for name, (_, residue) in pairs)


@lru_cache(maxsize=4096)
def _is_biopolymer(residue: str) -> bool:
    """Without water, and the bases whose one letter is as likely to name a crystal's element."""
    return is_organic(residue) and len(residue) > 1 and not _WATER.fullmatch(residue)


def note_on_names(guesses: Sequence[str]) -> str:
    return "elements read from atom names" + (f" ({some(guesses)})" if guesses else "")


def _of_an_ion(letters: str, residue: str) -> str | None:
    if is_organic(residue) or letters == residue == "W":
        return None
    element = CHARMM_IONS.get(letters.upper()) or element_named(letters)
    is_named_so = letters == element or letters.upper() == letters_of(residue).upper()
    return None if element and _is_exotic(element) and not is_named_so else element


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
    if readings := two_readings(letters):
        light, other = readings
        is_organic_name = _is_biopolymer(residue) or (is_organic(residue) and light in "HO")
        return light if is_organic_name and other not in ("Cl", "Fe") else _EITHER
    is_pair = symbol in ELEMENTS and (len(letters) == 2 or symbol in _NEVER_LIGHT)
    return symbol if is_pair else element_named(capitals[:1]) or element_named(symbol) or None
