"""The Cartesian frame of a data block, before and after its cell changes."""

import re
from itertools import product

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.cif.writing.draft import Draft, as_list, decimal, number_or_nan
from bumpcheck._symmetry.cells import cell_from_parameters, parameters_of

_MATRIX = r"_atom_sites_{0}_(tran_matrix_{1}{2}|transform_mat_{1}{2}|transf_matrix\[{1}\]\[{2}\])"
_VECTOR = r"_atom_sites_{0}_(tran_vector_{1}|transform_vec_{1}|transf_vector\[{1}\])"


class Frames:
    """Axes are cell vectors as rows, in the frame of the file's Cartesian coordinates."""

    def __init__(self, draft: Draft, before: Sites, new_cell: NDArray[np.float64]) -> None:
        self.cell = cell = before.cell
        self.has_new_cell = not np.array_equal(cell, new_cell)
        stated = _stated_frame(draft) if before.pbc.any() else None
        if stated is None:
            self.old_axes, self._origin = cell, np.zeros(3)
            self._axes = cell_from_parameters(parameters_of(new_cell))
        else:
            self.old_axes, self._origin = stated
            self._axes = new_cell @ np.linalg.inv(cell) @ self.old_axes

    def cartesian(self, fraction: NDArray[np.float64]) -> NDArray[np.float64]:
        return fraction @ self._axes + self._origin

    def explains(self, draft: Draft) -> bool:
        """Whether Cartesian coordinates that stand beside fractional ones are in this frame."""
        fractions, points = (
            [list(map(number_or_nan, draft.column(f"_atom_site_{kind}_{x}"))) for x in "xyz"]
            for kind in ("fract", "cartn")
        )
        if len({len(column) for column in fractions + points}) > 1:
            return True
        errors = np.transpose(fractions) @ self.old_axes + self._origin - np.transpose(points)
        return not (abs(errors) > 0.05).any()

    def write_matrices(self, draft: Draft) -> None:
        inverse = np.linalg.inv(self._axes.T)
        for kind, matrix, vector in (
            ("cartn", self._axes.T, self._origin),
            ("fract", inverse, -inverse @ self._origin),
        ):
            for i, j in product(range(3), repeat=2):
                draft.fill(_MATRIX.format(kind, i + 1, j + 1), decimal(matrix[i, j], 10))
            for i in range(3):
                draft.fill(_VECTOR.format(kind, i + 1), decimal(vector[i], 10))
            rows = " ".join(as_list(row, 10) for row in matrix)
            draft.fill(f"_atom_sites_{kind}_transform_matrix", f"[{rows}]")
            draft.fill(f"_atom_sites_{kind}_transform_vector", as_list(vector, 10))


def _stated_frame(draft: Draft) -> tuple[NDArray[np.float64], NDArray[np.float64]] | None:
    """The axes and the origin that the block's transformation matrices give."""

    def number(pattern: str) -> float:
        return number_or_nan("".join(draft.column(pattern)[:1]))

    def listed(name: str) -> list[float]:
        return list(map(number_or_nan, re.findall(r"[^][\s]+", "".join(draft.column(name)[:1]))))

    for kind in "fract", "cartn":
        matrix = np.array([[number(_MATRIX.format(kind, i, j)) for j in "123"] for i in "123"])
        vector = np.nan_to_num([number(_VECTOR.format(kind, i)) for i in "123"])
        entries = listed(f"_atom_sites_{kind}_transform_matrix")
        if len(entries) == 9 and np.isnan(matrix).any():
            matrix = np.reshape(entries, (3, 3))
            vector = np.nan_to_num(listed(f"_atom_sites_{kind}_transform_vector") or vector)
        if np.isfinite(matrix).all() and abs(np.linalg.det(matrix)) > 1e-30:
            if kind == "cartn":
                return matrix.T, vector
            return np.linalg.inv(matrix).T, -np.linalg.solve(matrix, vector)
    return None
