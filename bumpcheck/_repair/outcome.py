"""What the repair of one structure has done."""

from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.stale_results import Loss

_LEAST_MOVE = 1e-6  # Å; anything less is rounding


@dataclass
class Outcome:
    name: str | None
    n_bumps: int  # in the input
    before: Sites  # the atoms that were kept, where they were
    after: Sites
    notes: list[str]
    n_dropped: int = 0  # atoms that were deleted or merged
    actions: tuple[str, ...] = ()  # what was done other than pushing atoms apart

    @property
    def has_changes(self) -> bool:
        return bool(self.n_bumps or self.n_moved or self.n_dropped or self.actions)

    @property
    def has_new_cell(self) -> bool:
        return not np.array_equal(self.before.cell, self.after.cell)

    @cached_property
    def moves(self) -> NDArray[np.float64]:
        """How far each atom has gone, leaving out what the growth of the cell alone does."""
        carried, pbc = self.before.positions, self.before.pbc
        if self.has_new_cell:
            old, new = self.before.cell[pbc], self.after.cell[pbc]
            carried = carried + carried @ np.linalg.pinv(old) @ (new - old)
        return np.linalg.norm(self.after.positions - carried, axis=1)

    @property
    def n_moved(self) -> int:
        return int(np.count_nonzero(self.moves > _LEAST_MOVE))

    @property
    def rms_move(self) -> float:
        return float(np.sqrt(np.mean(self.moves**2))) if self.n_moved else 0.0

    @property
    def summary(self) -> str:
        if not self.has_changes:
            return "no bumps, so nothing moved"
        if self.actions:
            return " ".join(self.actions)
        done = f"removed {counted(self.n_bumps, 'bump')}" if self.n_bumps else "parted molecules"
        if not self.n_moved:
            return done
        atoms = counted(len(self.moves), "atom")
        return f"{done}; moved {self.n_moved:,} of {atoms}, {self.rms_move:.3f} Å RMS"

    @property
    def distinct_notes(self) -> list[str]:
        """A structure may be written more than once, and get the writer's notes each time."""
        return list(dict.fromkeys(map(str, self.notes)))

    @property
    def dropped(self) -> list[str]:
        """The names of the data that the output lacks."""
        names = [name for note in self.notes if isinstance(note, Loss) for name in note.names]
        return list(dict.fromkeys(names))

    def as_dict(self) -> dict[str, Any]:
        return {
            "block": self.name,
            "n_bumps": self.n_bumps,
            "n_moved": self.n_moved,
            "n_dropped": self.n_dropped,
            "rms_move": self.rms_move,
            "notes": [*self.actions, *self.distinct_notes],
        }
