"""The volume that a cell's contents are likely to fill. docs/building.md gives the rules."""

from collections.abc import Mapping

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.contacts import VAN_DER_WAALS
from bumpcheck._chemistry.formula_limits import roles_in

# Medians over relaxed inorganic compounds, and over molecular crystals.
_PER_CUBED_LIMIT = 1.4
_ORGANIC_ATOM, _HYDROGEN = 13.5, 4.05  # Å³
# Per cubed van der Waals radius: of the solid elements, and of oxides and halides of non-metals.
_MOLECULAR, _POLAR = 4.5, 3.3
_CARBON = 7.8  # Å³, between diamond and the fullerenes
_METAL_ORGANIC, _WITH_OPEN_NODES = 1.15, 1.55  # the most porous frameworks have Zr or Al
_MOLECULE_FORMERS = VAN_DER_WAALS.keys() - {"B", "Si", "Ge"}


def likely_volume(contents: Mapping[str, int], limits: NDArray[np.float64]) -> float:
    """In Å³. `limits` are those from the formula, between the elements in their order."""
    counts = np.array(list(contents.values()), dtype=float)
    packed = _PER_CUBED_LIMIT * float(counts @ limits**3 @ counts) / counts.sum()
    if contents.keys() == {"C"}:
        return max(packed, _CARBON * counts.sum())

    # The limits of a molecular compound are those of its bonds, but its molecules keep apart.
    hydrogens, carbons = contents.get("H", 0), contents.get("C", 0)
    organic_share = min(2 * (hydrogens + carbons) / counts.sum(), 1)
    molecular = organic_share * (_ORGANIC_ATOM * (counts.sum() - hydrogens) + _HYDROGEN * hydrogens)
    metals = {name: n for name, n in contents.items() if name not in VAN_DER_WAALS}
    if contents.keys() <= _MOLECULE_FORMERS:
        factor = _POLAR if roles_in(contents).cations else _MOLECULAR
        spheres = sum(n * VAN_DER_WAALS[name] ** 3 for name, n in contents.items())
        molecular += (1 - organic_share) * factor * spheres
    elif metals and carbons > 2 * sum(metals.values()):
        open_share = (metals.get("Zr", 0) + metals.get("Al", 0)) / sum(metals.values())
        molecular *= _METAL_ORGANIC * _WITH_OPEN_NODES**open_share
    return max(packed, molecular)
