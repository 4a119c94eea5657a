"""A file as `fix` needs it: its structures, and a way to write it again with them changed."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._bridges.disorder_columns import STALE_ONCE_ORDERED
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.sites import Sites

if TYPE_CHECKING:
    from ase import Atoms

_LEAST_MOVE = 1e-9  # Å


@dataclass(kw_only=True)
class StoredStructure(ConstrainedSites):
    """One structure of a file."""

    name: str | None
    # What another format may be able to hold: values for each atom, by ASE's names for them.
    columns: Mapping[str, NDArray[Any]] = field(default_factory=dict)
    extras: tuple[str, ...] = ()  # all else that the file holds, in words: "k-points"
    info: Callable[[], dict[str, Any]] = dict  # those of the extras that Atoms.info can hold
    atoms: "Atoms | None" = None  # if ASE read the file
    has_editable_symmetry: bool = False  # whether `rewrite` can give it other operators


@dataclass
class Change:
    """What a repair made of one structure. A writer adds its own notes."""

    original: StoredStructure
    after: Sites  # with a listing if the original has one
    kept: NDArray[np.intp]  # for each of its atoms, the number in the original
    keeps_symmetry: bool = True  # if not, every atom of a listing must be written, in P 1
    notes: list[str] = field(default_factory=list)
    is_remade: bool = False  # if so, the file must be written anew, and `kept` may repeat atoms
    actions: tuple[str, ...] = ()  # what was done and why, for the formats that have comments

    @property
    def has_new_cell(self) -> bool:
        return not np.array_equal(self.original.sites.cell, self.after.cell)

    @property
    def has_new_operators(self) -> bool:
        old, new = self.original.sites.listing, self.after.listing
        return bool(old and new and not np.array_equal(old.operators, new.operators))

    @property
    def has_fewer_atoms(self) -> bool:
        return len(self.after) < len(self.original.sites)

    @property
    def is_moved(self) -> NDArray[np.bool_]:
        """For each atom that is kept: whether its Cartesian position is new."""
        steps = self.after.positions - self.original.sites.positions[self.kept]
        return np.linalg.norm(steps, axis=1) > _LEAST_MOVE

    @property
    def columns(self) -> dict[str, NDArray[Any]]:
        """The original's, for the atoms that are kept."""
        stale = () if self.after.is_disordered or not self.is_remade else STALE_ONCE_ORDERED
        given = self.original.columns
        return {name: np.asarray(given[name])[self.kept] for name in given if name not in stale}

    @property
    def is_empty(self) -> bool:
        return not (
            self.is_remade
            or self.has_new_cell
            or self.has_new_operators
            or len(self.after) != len(self.original.sites)
            or self.is_moved.any()
        )


class Document(NamedTuple):
    structures: list[StoredStructure]
    # Given a change for each, the file with nothing else altered. Text has newlines alone, and is
    # then saved as the source was. None if the file can only be converted.
    rewrite: Callable[[list[Change]], str | bytes] | None = None
    keeps_suffix: bool = False  # whether the result suits only a name with the source's suffix
    only_moves: bool = False  # whether `rewrite` can change nothing but positions


def only_change(changes: list[Change], what: str, other_format: str) -> Change:
    """For a format that holds one structure. `what` is like "a POSCAR"."""
    if len(changes) != 1:
        raise ValueError(f"{what} holds one structure, not {len(changes):,}; try {other_format}")
    return changes[0]
