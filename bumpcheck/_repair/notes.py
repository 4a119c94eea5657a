"""What a user must be told about a repair that succeeded."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted, listed
from bumpcheck._core.analysis import close_contacts
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import diagnose
from bumpcheck._repair.chemistry import damage
from bumpcheck._repair.options import Options
from bumpcheck._repair.sites import Repaired

_FLAGS = {
    "misplaced-atom": "by_cause=True",
    "hydrogen": "by_cause=True",
    "unmarked-disorder": "by_cause=True",
    "symmetry": "by_cause=True",
    "cell": "by_cause=True",
    "occupancy": "order=True",
    "overlapping-molecules": "molecules=True",
}


def on_hidden_faults(found: Findings, search: PairSearch, options: Options) -> list[str]:
    """For a repair that only pushed atoms apart or deleted them, where another would suit."""
    mended = []
    if options.delete or options.molecules is not False:
        mended.append("overlapping-molecules")
        if options.delete or found.sites.listing is None:  # stacked molecules look like it
            mended.append("unmarked-disorder")
    for fault in diagnose(found, search):
        flag = _FLAGS.get(fault.cause)
        if fault.severity == "serious" and flag and fault.cause not in mended:
            what = fault.advice.partition(". ")[0]
            return [f"this hides a fault ({fault.cause}): {what}. {flag} mends its cause"]
    return []


def broken_bonds(before: Sites, after: Sites, search: PairSearch) -> list[str]:
    broken = damage(before, after, search)
    return [f"{broken}; molecules=True keeps them whole"] if broken else []


def contacts_left(after: Sites, search: PairSearch) -> list[str]:
    summary = close_contacts(Findings.clean(after, search.potential), search)
    return [f"left {summary}; contacts=True removes those too"] if summary else []


def note_on_deletion(given: Sites, atoms: NDArray[np.intp], left: Sites) -> str:
    deleted, names = given.select(atoms), [f"{given.label(atom)} #{atom}" for atom in atoms]
    if given.listing is not None:
        names = list(map(given.label, atoms))
    return (
        f"deleted {counted(len(deleted), 'atom')} ({deleted.formula()}): {listed(names)}; "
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
