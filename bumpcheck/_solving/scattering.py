"""What each site of a model scatters. The factors are gemmi's."""

from collections.abc import Mapping
from typing import Any

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import real_number
from bumpcheck._chemistry.elements import symbol_of
from bumpcheck._kernels.inputs import Scatterers
from bumpcheck._symmetry.expansion import Expansion

_NEGLIGIBLE = 0.5  # electrons; less is within the error of taking an ion for a neutral atom


def scattering_factors(
    species: str,
    spacings: NDArray[np.float64],
    radiation: str,
    b_iso: float | Mapping[str, float],
    wavelength: float | None,
) -> NDArray[np.complex128]:
    """Those of the neutral atom, damped by its B in Å². A wavelength brings in its dispersion."""
    symbol = symbol_of(species)
    element = gemmi.Element(symbol)
    table: Any = element.it92 if radiation == "xray" else element.neutron92
    if not element.atomic_number or table is None or table.calculate_sf(0) == 0:
        raise ValueError(f"there is no {radiation} scattering factor for {symbol}")
    squared = 0.25 / spacings**2  # (sin θ / λ)²
    b = real_number(
        b_iso.get(symbol, 0) if isinstance(b_iso, Mapping) else b_iso, "b_iso", -20, 500
    )
    factors = np.array([table.calculate_sf(value) for value in squared], dtype=complex)
    if wavelength is not None and radiation == "xray":
        extra = complex(*gemmi.cromer_liberman(element.atomic_number, gemmi.hc / wavelength))
        factors += extra if abs(extra) > _NEGLIGIBLE else 0
    return factors * np.exp(-b * squared)


def scatterers(expansion: Expansion) -> Scatterers:
    """The fewest atoms that stand for all in a structure factor.

    Centring repeats an atom's term in an allowed reflection, and an inversion at the origin
    repeats its real part.
    """
    rotations, translations = expansion.operators[:, :, :3], expansion.operators[:, :, 3]
    is_centring = (rotations == np.eye(3)).all(axis=(1, 2))
    inverts = (rotations == -np.eye(3)).all(axis=(1, 2))
    is_real = bool((inverts & ~translations.any(axis=1)).any())
    lowest = expansion.moved(np.flatnonzero(is_centring | (inverts & is_real))).min(axis=0)
    atoms, counts = np.unique(lowest, return_counts=True)
    return Scatterers(expansion.atoms[atoms], expansion.atom_sites[atoms], counts, is_real)
