"""What the repair of one structure has done: the core of a RepairReport, and of a file's record."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.stale_results import Loss
from bumpcheck._repair.actions import LEAST_MOVE, RepairAction
from bumpcheck._repair.revision import Revision


@dataclass
class Outcome:
    revision: Revision
    n_bumps: int  # in the input
    n_dropped: int  # atoms that were deleted or merged
    account: tuple[str, ...]  # of the remedies, in sentences
    notes: list[str]  # a writer adds its own
    name: str | None = None  # in its file

    @classmethod
    def of(cls, given: Sites, n_bumps: int, revision: Revision, is_by_cause: bool) -> Self:
        n_kept = len(revision.sites if revision.has_new_symmetry else np.unique(revision.origins))
        account, places = tuple(map(str, revision.remedies)), given.positions[revision.origins]
        if is_by_cause and account and np.array_equal(revision.former, places):
            stays = (abs(revision.sites.positions - places) < LEAST_MOVE).all(axis=1)
            account += ("No other atom moved.",) if stays.any() else ()
        return cls(revision, n_bumps, max(len(given) - n_kept, 0), account, list(revision.notes))

    @property
    def actions(self) -> tuple[RepairAction, ...]:
        return (*self.revision.remedies, *self.revision.finishing)

    @property
    def after(self) -> Sites:
        return self.revision.sites

    @property
    def before(self) -> Sites:
        """The atoms that were kept, where they were."""
        return replace(self.after, positions=self.revision.former, cell=self.revision.former_cell)

    @property
    def has_changes(self) -> bool:
        return bool(self.n_bumps or self.n_moved or self.n_dropped or self.account)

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
        return int(np.count_nonzero(self.moves > LEAST_MOVE))

    @property
    def rms_move(self) -> float:
        return float(np.sqrt(np.mean(self.moves**2))) if self.n_moved else 0.0

    @property
    def summary(self) -> str:
        if not self.has_changes:
            return "no bumps, so nothing moved"
        if self.account:
            return " ".join(self.account)
        done = f"removed {counted(self.n_bumps, 'bump')}" if self.n_bumps else "parted molecules"
        if not self.n_moved:
            return done
        atoms = counted(len(self.moves), "atom")
        return f"{done}; moved {self.n_moved:,} of {atoms}, {self.rms_move:.3f} Å RMS"

    @property
    def full_summary(self) -> str:
        """With the atoms that were removed, for the trace in a file."""
        removals = (str(each) for each in self.revision.finishing if each.kind != "push")
        return "; ".join([self.summary, *removals])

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
            "notes": [*self.account, *self.distinct_notes],
        }
