"""Solution: one result of the search."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._api.problem import Problem, overall_b
from bumpcheck._base.faces import core_of, public
from bumpcheck._solving.diffraction import Diffraction
from bumpcheck._solving.measurement import ProfileDiffraction
from bumpcheck._solving.sample import Corrections

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pymatgen.core import Structure


@public
@dataclass(frozen=True, eq=False)
class Solution:
    """The free coordinates x, the paper's D, B and E there, and how many runs found them.

    The best solution of a search has the reasons to doubt it, if there are any, in `warnings`.
    Its `problem` has the sites, and the overall B and texture, that were found with it.
    """

    problem: Problem = field(repr=False)
    x: NDArray[np.float64]
    D: float
    B: float
    E: float
    count: int
    warnings: tuple[str, ...] = ()

    @property
    def structure(self) -> "Structure":
        return self.problem.model.structure(self.x)

    @property
    def rwp(self) -> tuple[float, float] | None:
        """For a profile: the Rwp of this model, and that of the fit with free intensities."""
        diffraction = core_of(self.problem)
        if not isinstance(diffraction, ProfileDiffraction):
            return None
        return diffraction.profile(self.x)[1], diffraction.fit.rwp

    @property
    def b_iso(self) -> float | None:
        """The overall B in Å², as fitted or given; None if each element has its own."""
        return overall_b(self.problem)

    @property
    def texture(self) -> dict[str, Any] | None:
        """The "axis" and "ratio" of the preferred orientation, if there is any."""
        _, _, axis, ratio = self._corrections
        return None if axis is None else {"axis": list(axis), "ratio": ratio}

    @property
    def slit(self) -> str:
        """It is "automatic" if the intensities rise as sin θ, and else "fixed"."""
        return "automatic" if self._corrections.has_automatic_slit else "fixed"

    @property
    def _corrections(self) -> Corrections:
        diffraction = core_of(self.problem)
        assert isinstance(diffraction, Diffraction)
        return diffraction.sample.rows[0]

    def write_cif(self, path: str | os.PathLike[str]) -> None:
        """The independent atoms, with their space group."""
        comment = f"Solved by bumpcheck: D = {self.D:.4f}, B = {self.B:.4f}, E = {self.E:.4f}"
        text = core_of(self.problem.model).as_cif(self.x, "solution", comment)
        Path(path).write_text(text, encoding="utf-8", newline="")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the observed and the calculated profile, or else the intensities back to back."""
        from bumpcheck._reports.intensities import Intensities, draw_intensities
        from bumpcheck._reports.profile import Curves, draw_profile

        diffraction, title = core_of(self.problem), f"D = {self.D:.4f}, B = {self.B:.4f}"
        assert isinstance(diffraction, Diffraction)
        if isinstance(diffraction, ProfileDiffraction):
            fit, (calculated, rwp) = diffraction.fit, diffraction.profile(self.x)
            title += f", Rwp = {rwp:.3f} (free fit {fit.rwp:.3f})"
            return draw_profile(
                Curves(fit.two_theta, fit.observed, calculated, fit.ticks), title, ax
            )
        shown = Intensities(
            diffraction.spacings, diffraction.observed, self.problem.calculated(self.x)
        )
        return draw_intensities(shown, diffraction.wavelength, title, ax)
