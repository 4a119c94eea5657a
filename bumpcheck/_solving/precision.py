"""How closely the intensities fix each site, from their slopes and the misfit that is left."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.diffraction import Diffraction

_STEP = 0.01  # Å
_PRIOR = 1.0  # Å; it keeps a direction finite on which no intensity depends
_FLOOR = 0.3  # of the mean intensity; weaker ones are known no better than that one
# An atom is light if its f² is under this share of the heaviest's, and all of its species
# together have under this share of the cell's.
_WEAK, _LIGHT = 0.25, 0.2


def light_sites(diffraction: Diffraction) -> NDArray[np.bool_]:
    """Whether each site is of a species that adds little to the intensities."""
    crystal = diffraction.crystal
    powers = (np.abs(diffraction.factors) ** 2).sum(axis=1)[crystal.expansion.atom_sites]
    shares = np.bincount(crystal.kinds, powers) / powers.sum()
    is_weak = powers < _WEAK * powers.max()
    return (is_weak & (shares[crystal.kinds] < _LIGHT))[crystal.expansion.independent]


def uncertainties(diffraction: Diffraction, x: NDArray[np.float64]) -> dict[str, float]:
    """By label: each site's standard uncertainty in Å, in its worst direction."""
    crystal, observed = diffraction.crystal, diffraction.observed
    if not crystal.n_free:
        return {}
    moves = np.hstack([position.matrix for position in crystal.positions]).T @ crystal.cell
    lengths, sigmas = np.linalg.norm(moves, axis=1), np.sqrt(observed + _FLOOR * observed.mean())
    calculated = diffraction.evaluate(x, 0)[1]
    slopes = [
        (diffraction.evaluate(x + step, 0)[1] - diffraction.evaluate(x - step, 0)[1]) / (2 * _STEP)
        for step in np.diag(_STEP / lengths)
    ]
    trend = calculated / diffraction.spacings**2
    design = np.array([*slopes, calculated, trend]) / sigmas
    n_spare = max(len(observed) - len(design), 1)
    variance = (((observed - calculated) / sigmas) ** 2).sum() / n_spare + 1e-12
    normal = design @ design.T / variance + np.eye(len(design)) / _PRIOR**2
    covariance = np.linalg.inv(normal)[:-2, :-2]

    # Along a polar axis the origin is free, so there a site is placed against the heaviest.
    rotations = crystal.expansion.operators[:, :, :3].mean(axis=0)
    polar = np.linalg.inv(crystal.cell) @ rotations.T @ crystal.cell
    sites = np.arange(len(crystal.labels))[:, None] == crystal.expansion.free_sites
    shifts = sites[:, :, None] * moves / lengths[:, None]
    shifts = shifts - shifts[np.abs(diffraction.factors).sum(axis=1).argmax()] @ polar
    errors = np.sqrt(np.linalg.eigvalsh(shifts.mT @ covariance @ shifts)[:, -1].clip(0))
    return dict(zip(crystal.labels, errors.tolist(), strict=True))
