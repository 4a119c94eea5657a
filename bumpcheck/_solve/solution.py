"""One result of the search."""

import os
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import NDArray

from bumpcheck._io.cif.write import CifRow, cif_text
from bumpcheck._solve.problem import Problem

if TYPE_CHECKING:
    from matplotlib.axes import Axes
    from pymatgen.core import Structure


@dataclass(frozen=True, eq=False)
class Solution:
    """The free coordinates x, the paper's D, B and E there, and how many runs found them."""

    problem: Problem = field(repr=False)
    x: NDArray[np.float64]
    D: float
    B: float
    E: float
    count: int

    @property
    def structure(self) -> "Structure":
        return self.problem.model.structure(self.x)

    def write_cif(self, path: str | os.PathLike[str]) -> None:
        """The independent atoms, with their space group."""
        model = self.problem.model
        comment = f"Solved by bumpcheck: D = {self.D:.4f}, B = {self.B:.4f}, E = {self.E:.4f}"
        operators = model._expansion.operators
        text = cif_text("solution", model._cell, operators, self._rows(), comment)
        Path(path).write_text(text, encoding="utf-8")

    def plot(self, ax: "Axes | None" = None) -> "Axes":
        """Draw the observed intensities above the axis and the calculated ones below."""
        from bumpcheck._plots.intensities import draw_intensities

        problem = self.problem
        return draw_intensities(
            problem.d_spacings, problem._wavelength, problem.observed, problem.calculated(self.x),
            f"D = {self.D:.4f}, B = {self.B:.4f}", ax,
        )  # fmt: skip

    def _rows(self) -> list[CifRow]:
        model = self.problem.model
        points = model._expansion.fractions(self.x)[model._expansion.independent] % 1
        return list(map(CifRow, model._labels, model._written, points))
