"""The valence sums that a sound model would have, as a term that guides the search."""

from itertools import product

import numpy as np

from bumpcheck._chemistry.bond_lengths import NONMETALS
from bumpcheck._chemistry.charge_balance import STATES
from bumpcheck._chemistry.elements import split_species
from bumpcheck._chemistry.formula_limits import roles_in
from bumpcheck._chemistry.valences import valence_rules
from bumpcheck._kernels.inputs import ValenceGuide
from bumpcheck._solving.contents import elements_in
from bumpcheck._solving.crystal import Crystal
from bumpcheck._solving.terms import valence_terms

_ANIONS = {"O": 2, "S": 2, "Se": 2, "Te": 2, "N": 3, "F": 1, "Cl": 1, "Br": 1, "I": 1}
# Of a covalent compound, without its bonds to hydrogen.
_COVALENT = {"C": 4, "N": 3, "O": 2, "S": 2, "F": 1, "Cl": 1, "Br": 1, "I": 1}
_SLACK, _SLACK_IF_COVALENT = 0.1, 0.15  # as shares


def valence_guide(crystal: Crystal, n_hydrogens: int, weight: float) -> ValenceGuide | None:
    """None if the formula gives no valences, as that of an alloy does not."""
    amounts = elements_in(crystal)
    amounts["H"] += n_hydrogens
    roles = roles_in(+amounts)
    is_organic = not roles.cations and "C" in amounts
    if not (roles.cations or is_organic):
        return None
    elements = [split_species(name)[0] for name in crystal.species]
    lengths = valence_rules(crystal.species).pairs["length"].copy()
    for (a, first), (b, second) in product(enumerate(elements), repeat=2):
        if not _may_bond(first, second, roles.anions, is_organic):
            lengths[a, b] = 0

    rows = []
    hydrogens_each = n_hydrogens / max(amounts["C"] if is_organic else amounts["O"], 1)
    for name, count in zip(crystal.written, crystal.expansion.multiplicities, strict=True):
        element = split_species(name)[0]
        if is_organic:
            low, high = _in_a_molecule(element, hydrogens_each)
        else:
            low, high = _as_an_ion(element, roles.cations.get(element), hydrogens_each)
        rows.append((count * low, count * high, weight / crystal.n_atoms / max(min(high, 4), 2)))
    return ValenceGuide(
        valence_terms(crystal.expansion, crystal.cell, crystal.kinds, lengths), np.array(rows)
    )


def site_charges(element: str, means: tuple[float, float]) -> tuple[float, float]:
    """The lowest and highest on one site, for a cation whose mean charge is in this range."""
    states = STATES[element]
    low, high = np.clip(
        [np.floor(means[0] + 0.02), np.ceil(means[1] - 0.02)], states.lowest, states.highest
    )
    return low, high


def _may_bond(first: str, second: str, anions: frozenset[str], is_organic: bool) -> bool:
    if not is_organic:
        return (first in anions) != (second in anions)
    if {first, second} <= NONMETALS:
        return first != second or first in ("C", "N", "S")
    return not {first, second}.isdisjoint(_ANIONS)


def _as_an_ion(
    element: str, charges: tuple[float, float] | None, hydrogens_each: float
) -> tuple[float, float]:
    if charges is None:
        high = _ANIONS.get(element, 1)
        lacking = 0 if not hydrogens_each else 1 if hydrogens_each < 0.5 else 2
        return (1 - _SLACK) * max(high - lacking, 0), (1 + _SLACK) * high
    lowest, highest = site_charges(element, charges)
    return (1 - _SLACK) * lowest, (1 + _SLACK) * highest


def _in_a_molecule(element: str, hydrogens_each: float) -> tuple[float, float]:
    if element not in _COVALENT:
        low, high = (1, 1) if element == "H" else (STATES[element].lowest, STATES[element].highest)
    else:
        high = _COVALENT[element]
        low = max(high - np.ceil(hydrogens_each), 1) if element in ("C", "N", "O", "S") else 0
        high = {"N": 5, "S": 6, "Cl": 7}.get(element, high)
    return (1 - _SLACK_IF_COVALENT) * low, (1 + _SLACK_IF_COVALENT) * high
