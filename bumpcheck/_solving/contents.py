"""What a cell holds, from a formula or from its sites."""

import re
from collections import Counter
from collections.abc import Sequence
from typing import Any

from bumpcheck._base.checks import whole_number
from bumpcheck._base.errors import LimitError
from bumpcheck._bridges.composition import amounts_of
from bumpcheck._chemistry.elements import ELEMENTS, split_species
from bumpcheck._solving.crystal import Crystal
from bumpcheck._symmetry.given_sites import GivenSites

_MOST_ATOMS = 5000
_SEEN = 0.2  # the share of the electrons from which hydrogen is searched for, as in LiH
_DEUTERIUM = re.compile(r"D(?![a-z])")
_STAND_IN = "Og"  # the formula parser takes D for H, which neutrons do not


def contents_of(formula: Any, z: Any) -> dict[str, int]:
    """The number of atoms of each element in the cell. Deuterium stays D."""
    if isinstance(formula, str):
        formula = _DEUTERIUM.sub(_STAND_IN, formula)
    units = whole_number(z, "Z")
    counts = {name.replace(_STAND_IN, "D"): n * units for name, n in amounts_of(formula).items()}
    if sum(counts.values()) > _MOST_ATOMS:
        raise LimitError(f"the formula times Z is more than {_MOST_ATOMS:,} atoms")
    if any(abs(count - round(count)) > 1e-6 or count < 0.5 for count in counts.values()):
        raise ValueError(
            f"the formula times Z must be whole numbers of atoms, not {counts}; "
            "partial occupancies are not solved"
        )
    return {name: round(count) for name, count in counts.items()}


def elements_in(crystal: Crystal) -> Counter[str]:
    elements: Counter[str] = Counter()
    for name, count in zip(crystal.written, crystal.expansion.multiplicities.tolist(), strict=True):
        elements[split_species(name)[0]] += count
    return elements


def without_hydrogen(
    contents: dict[str, int], sites: Sequence[str], setting: str
) -> tuple[dict[str, int], int]:
    """The contents without the H and D that are on no given site, and how many that is."""
    left = GivenSites(sites, setting, contents).left
    unseen = Counter({name: left[name] for name in ("H", "D")})
    rest = Counter(contents) - unseen
    electrons = sum(ELEMENTS[split_species(name)[0]].number * n for name, n in contents.items())
    is_light_hydride = unseen.total() > _SEEN * electrons and rest.keys().isdisjoint("CNO")
    return (contents, 0) if is_light_hydride else (dict(rest), unseen.total())
