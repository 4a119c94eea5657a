"""The simulation box, and the unit of length."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.documents import Change

# Å in the unit of length of each style of the command `units`.
_LENGTHS = {
    "metal": 1.0,
    "real": 1.0,
    "electron": 0.529177210903,
    "nano": 10.0,
    "micro": 1e4,
    "cgs": 1e8,
    "si": 1e10,
}
_TILTS = ([1, 2, 2], [0, 0, 1])  # where xy, xz and yz stand in the cell


class SimulationBox(NamedTuple):
    """In the file's unit."""

    cell: NDArray[np.float64]
    origin: NDArray[np.float64]
    is_general: bool = False  # else a lies along x, and b in the xy plane

    @property
    def tilts(self) -> NDArray[np.float64]:
        return self.cell[_TILTS]

    @property
    def is_tilted(self) -> bool:
        return bool(abs(self.tilts).max() > 1e-12 * abs(self.cell).max())

    @property
    def edges(self) -> NDArray[np.float64]:
        """A row of lo and hi for each axis."""
        return np.column_stack([self.origin, self.origin + self.cell.diagonal()])


def box_from(edges: NDArray[np.float64], tilts: NDArray[np.float64]) -> SimulationBox:
    cell = np.diag(edges[:, 1] - edges[:, 0])
    cell[_TILTS] = tilts
    return SimulationBox(cell, edges[:, 0])


def overhang(tilts: NDArray[np.float64]) -> NDArray[np.float64]:
    """How far the bounds that a dump gives lie beyond the edges of a tilted box."""
    xy, xz, yz = tilts
    reaches = [(0, xy, xz, xy + xz), (0, yz), (0,)]
    return np.array([[min(reach), max(reach)] for reach in reaches])


def unit_length(units: str | None) -> tuple[float, tuple[str, ...]]:
    """In Å, with a note if it is assumed."""
    if units is None:
        return 1.0, ("the file names no units, so lengths were taken to be in Å",)
    if units not in _LENGTHS:
        raise ValueError(f"the units {units!r:.40} give no length in Å, so nothing can be judged")
    return _LENGTHS[units], ()


def box_after(
    box: SimulationBox, unit: float, change: Change
) -> tuple[SimulationBox, NDArray[np.float64]]:
    """The box and the positions after a repair, in the file's unit."""
    cell, positions = change.after.cell / unit, change.after.positions / unit
    if not change.has_new_cell:
        return box, positions
    if not box.is_general:
        turn = _upright_turn(cell)
        cell, positions = cell @ turn, positions @ turn
    origin = box.origin @ np.linalg.pinv(box.cell) @ cell  # it is strained as the atoms were
    return SimulationBox(cell, origin, box.is_general), positions


def new_box(sites: Sites) -> tuple[SimulationBox, NDArray[np.float64]]:
    """A box for any cell, and the positions turned with it."""
    cell, positions = sites.cell.copy(), sites.positions
    if np.linalg.det(cell) < 0:  # the same lattice, right-handed, around the same atoms
        cell[2], positions = -cell[2], positions - cell[2]
    turn = _upright_turn(cell)
    return SimulationBox(np.tril(cell @ turn), np.zeros(3)), positions @ turn


def _upright_turn(cell: NDArray[np.float64]) -> NDArray[np.float64]:
    turn, triangle = np.linalg.qr(cell.T)
    return turn * np.where(triangle.diagonal() < 0, -1, 1)
