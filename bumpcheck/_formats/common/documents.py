"""A file as `fix` needs it: its structures, and a way to write it again with them changed."""

import textwrap
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field
from itertools import islice
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import printable
from bumpcheck._base.version import VERSION
from bumpcheck._bridges.disorder_columns import STALE_ONCE_ORDERED
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.sites import Sites
from bumpcheck._formats.common.stale_results import results_among

if TYPE_CHECKING:
    from ase import Atoms

SOURCE_KEY, NOTES_KEY = "bumpcheck_source", "bumpcheck_notes"
_LEAST_MOVE = 1e-9  # Å
_WIDTH, _LONGEST_TITLE = 78, 250
_IN_ASCII = str.maketrans({"Å": "A", "×": "x", "–": "-"})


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
    actions: tuple[str, ...] = ()  # what was done other than pushing atoms apart, and why
    summary: str = ""  # all that was done, in a sentence or a few
    source: str = ""  # the file, and the structure's name in it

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
        """The original's, for the atoms that are kept, and without those that are now untrue."""
        given = self.original.columns
        stale = [] if self.is_empty else results_among(given)
        if self.is_remade and not self.after.is_disordered:
            stale += STALE_ONCE_ORDERED
        return {name: np.asarray(given[name])[self.kept] for name in given if name not in stale}

    @property
    def info(self) -> dict[str, Any]:
        """The original's, without what is now untrue, and with the trace."""
        given = self.original.info()
        stale = [] if self.is_empty else results_among(given)
        stale += ["occupancy"] if self.is_remade else []
        kept = {name: value for name, value in given.items() if name not in stale}
        source, *account = self.trace
        return kept | {SOURCE_KEY: source, NOTES_KEY: " | ".join(account)}

    @property
    def account(self) -> str:
        """What was done, and by which version. Like all of the trace, it is in ASCII."""
        return _in_ascii(f"bumpcheck {VERSION}: {self.summary}")

    @property
    def trace(self) -> list[str]:
        """For a new file that has room for it: the source, the account and the notes."""
        return [_in_ascii(self.source), self.account, *map(_in_ascii, dict.fromkeys(self.notes))]

    def comment_lines(self, prefix: str) -> list[str]:
        """The trace, for a format whose comments start with that prefix."""
        source, *rest = self.trace
        return [line for text in (f"From {source}", *rest) for line in wrapped(text, prefix)]

    @property
    def title(self) -> str:
        """The trace, for a format that has one line of free text. Readers take 255 characters."""
        source, *account = self.trace
        return f"{self.after.formula()} from {source}; {'; '.join(account)}"[:_LONGEST_TITLE]

    @property
    def is_empty(self) -> bool:
        return not (
            self.is_remade
            or self.has_new_cell
            or self.has_new_operators
            or len(self.after) != len(self.original.sites)
            or self.is_moved.any()
        )


def wrapped(text: str, prefix: str) -> list[str]:
    return textwrap.TextWrapper(_WIDTH, prefix, prefix + "  ", break_on_hyphens=False).wrap(text)


def _in_ascii(text: str) -> str:
    return printable(text).translate(_IN_ASCII).encode("ascii", "backslashreplace").decode()


class Document(NamedTuple):
    structures: list[StoredStructure]
    # Given a change for each, the file with nothing else altered. Text has newlines alone, and is
    # then saved as the source was. None if the file can only be converted.
    rewrite: Callable[[list[Change]], str | bytes] | None = None
    only_moves: bool = False  # whether `rewrite` can change nothing but positions
    remakes: bool = False  # whether it also takes a change that `is_remade`


def only_change(changes: Iterable[Change], what: str, other_format: str) -> Change:
    """For a format that holds one structure. `what` is like "a POSCAR"."""
    first, *others = islice(changes, 2)
    if others:
        count = sum(1 for _ in changes)
        raise ValueError(f"{what} holds one structure, not {count:,}; try {other_format}")
    return first
