"""What a user must be told about a repair that succeeded."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import counted
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._core.analysis import close_contacts
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import sound_bonds
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.tally import lengths_of
from bumpcheck._repair.sites import Repaired

_BROKEN = 1.2  # times its former length
_LABELS_SHOWN = 10


def broken_bonds(before: Sites, after: Sites, search: PairSearch) -> list[str]:
    """A note on the sound bonds between non-metals that were pulled apart, if there are any."""
    try:
        bonds = sound_bonds(before, search, search.bonds(before))[0]
    except LimitError:  # a heap of atoms has no bonds to speak of
        return []
    lengths = np.linalg.norm(after.vectors(bonds), axis=1)
    longest = lengths_of(bonds, before.kinds, contact_rules(before.species).kind_pairs["bond"])
    is_broken = lengths > np.minimum(_BROKEN * bonds["distance"], longest + 0.05)
    if not is_broken.any():
        return []
    worst = np.where(is_broken, lengths / bonds["distance"], 0).argmax()
    i, j, _, distance = bonds[worst]
    return [
        f"{counted(is_broken.sum(), 'bond')} broken: {before.label(i)} #{i} and {before.label(j)} "
        f"#{j} went from {distance:.2f} to {lengths[worst]:.2f} Å; molecules=True keeps them whole"
    ]


def contacts_left(after: Sites, search: PairSearch) -> list[str]:
    summary = close_contacts(Findings.clean(after, search.potential), search)
    return [f"left {summary}; contacts=True removes those too"] if summary else []


def note_on_deletion(given: Sites, atoms: NDArray[np.intp], left: Sites) -> str:
    deleted, names = given.select(atoms), [f"{given.label(atom)} #{atom}" for atom in atoms]
    if given.listing is not None:
        names = list(dict.fromkeys(map(given.label, atoms)))
    shown = ", ".join(names[:_LABELS_SHOWN])
    if len(names) > _LABELS_SHOWN:
        shown += f" and {len(names) - _LABELS_SHOWN:,} more"
    return (
        f"deleted {counted(len(deleted), 'atom')} ({deleted.formula()}): {shown}; "
        f"the new formula is {left.formula()}"
    )


def on_moves(repaired: Repaired) -> list[str]:
    """For an ordering, if the atoms that it chose still bumped."""
    moves = np.linalg.norm(repaired.sites.positions - repaired.revision.sites.positions, axis=1)
    if not (moves > 1e-6).any():
        return []
    farthest = repaired.sites.label(int(moves.argmax()))
    return [
        f"the chosen atoms still bumped, so {np.count_nonzero(moves > 1e-6):,} were moved apart; "
        f"{farthest} went farthest, by {moves.max():.2f} Å"
    ]
