"""The wall that guards a fitted potential, and how far the model is believed behind it.

A pair's depth t is 0 where the wall begins, and 1 a fifth of that distance further in.
docs/guard.md gives the reasons for this form.
"""

from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import Sites

SHARE = 0.85  # of a pair's limit, at which the wall begins
_WIDTH = 0.2
_HEIGHT = 40.0  # eV, at t = 1
_FADE = 0.75, 1.25  # the depths between which the model goes from believed to ignored
# eV. If the model's energy were further above the reference, the fade would outpull the wall.
_MOST_ABOVE = _HEIGHT

_Values = NDArray[np.float64]
_ROWS, _COLUMNS = [0, 1, 2, 1, 0, 0], [0, 1, 2, 2, 2, 1]  # Voigt's order


def wall(distances: _Values, onsets: _Values | float) -> tuple[_Values, _Values]:
    """The energy of each pair, and the force that pushes it apart.

    It goes as t⁴, and from t = 1 on as a gentle parabola: a stiff one misleads BFGS for long,
    and a straight line makes it divide by zero.
    """
    depths = np.maximum(1 - distances / onsets, 0) / _WIDTH
    t, beyond = np.minimum(depths, 1), np.maximum(depths - 1, 0)
    energies = _HEIGHT * (t**4 + 4 * beyond + beyond**2)
    return energies, _HEIGHT * (4 * t**3 + 2 * beyond) / (_WIDTH * onsets)


class Wall:
    """The wall in one structure, whose energy is then w E + (1 - w) reference + wall.

    E is the model's energy, and the trust w is a product of a smooth step for each pair.
    """

    def __init__(self, sites: Sites, close: ClosePairs, ratio: float) -> None:
        """The wall begins at d / d0 = `ratio`."""
        self.sites, self.close = sites, close
        distances, onsets = close.pairs["distance"], ratio * close.lengths
        self.energies, self.pushes = wall(distances, onsets)
        span = _FADE[1] - _FADE[0]
        outside = np.minimum((_FADE[1] - (1 - distances / onsets) / _WIDTH) / span, 1)
        self.trust, self._trust_slopes = 0.0, np.zeros(len(distances))
        if outside.min() > 0:
            self.trust = float(np.prod(outside**2 * (3 - 2 * outside)))
            logarithmic = 6 * (1 - outside) / (outside * (3 - 2 * outside))
            self._trust_slopes = self.trust * logarithmic / (span * _WIDTH * onsets)

    def reference_after(self, reference: float | None, energy: float) -> float:
        """It stays as it is while the model fades, so that dynamics conserves energy."""
        if reference is None or self.trust == 1 or energy > reference + _MOST_ABOVE:
            return energy
        return reference

    def added_to(self, results: Mapping[str, Any] | None, reference: float) -> dict[str, Any]:
        """The model's results behind the wall. None stands for a model that is not believed."""
        trust, pushes = 0.0, self.pushes
        if results is not None:
            trust, pushes = (
                self.trust,
                pushes - (results["energy"] - reference) * self._trust_slopes,
            )
        own = self._own_results(pushes, (1 - trust) * reference)
        if results is None:
            return own
        if np.shape(results.get("stress", ())) == (3, 3) and "stress" in own:
            own["stress"] = own["stress"][[[0, 5, 4], [5, 1, 3], [4, 3, 2]],]
        sums = {name: trust * results[name] + own[name] for name in own.keys() & results.keys()}
        return {**results, **sums}

    def _own_results(self, pushes: _Values, base: float) -> dict[str, Any]:
        pairs, n = self.close.pairs, len(self.sites)
        vectors = self.sites.vectors(pairs)
        directions = vectors.copy()
        coincide = pairs["distance"] < 1e-9
        directions[coincide] = np.random.default_rng(0).normal(size=(coincide.sum(), 3))
        pair_forces = directions * (pushes / np.linalg.norm(directions, axis=1))[:, None]
        pair_virials = -pair_forces[:, _ROWS] * vectors[:, _COLUMNS]
        energies, forces, virials = np.full(n, base / n), np.zeros((n, 3)), np.zeros((n, 6))
        for atoms, sign in (pairs["i"], -1), (pairs["j"], 1):
            np.add.at(energies, atoms, self.energies / 2)
            np.add.at(forces, atoms, sign * pair_forces)
            np.add.at(virials, atoms, pair_virials / 2)
        energy = base + float(self.energies.sum())
        own = {"energy": energy, "free_energy": energy, "energies": energies, "forces": forces}
        if volume := abs(np.linalg.det(self.sites.cell)):
            own |= {"stress": virials.sum(axis=0) / volume, "stresses": virials / volume}
        return own
