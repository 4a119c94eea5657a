"""What a repair did, as data, and the sentence for each kind of action."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._base.faces import public
from bumpcheck._base.text import counted, listed
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.evidence import NewSetting, Place, Rescaling
from bumpcheck._diagnosis.specimen import Specimen

ActionKind: TypeAlias = Literal[
    "move", "push", "add", "drop", "merge", "choose", "rescale", "set-group", "supercell"
]
LEAST_MOVE = 1e-6  # Å; anything less is rounding


@public
@dataclass(frozen=True)
class RepairAction:
    """One thing that a repair did.

    Attributes:
        kind: "move" puts atoms where they belong, and "push" only parts them. "add" gives atoms
            their hydrogens. "drop" and "merge" remove atoms, and "choose" removes alternatives.
            "rescale", "set-group" and "supercell" change the whole cell.
        atoms: The indices in the input of the atoms that were moved, removed or added to.
        description: What was done and why, in a sentence.
    """

    kind: ActionKind
    atoms: tuple[int, ...]
    description: str

    def __str__(self) -> str:
        return self.description


def action(kind: ActionKind, atoms: ArrayLike, description: str) -> RepairAction:
    """Until a revision takes it in, its atoms are numbered as in the sites that it was made for."""
    return RepairAction(kind, tuple(np.asarray(atoms, dtype=np.intp).tolist()), description)


def rescaled(correction: Rescaling) -> RepairAction:
    factor = f"{correction.factor:.6g}"
    return action(
        "rescale", [], f"The lengths were {correction.mistake}: each is now {factor} times as long."
    )


def cell_set(before: Sites, after: Sites, fault: str) -> RepairAction:
    old, new = (
        ", ".join(f"{edge:.2f}" for edge in np.linalg.norm(each.cell, axis=1))
        for each in (before, after)
    )
    words = f"{fault[0].upper()}{fault[1:]}: its edges are now {new} Å for {old} Å."
    return action("rescale", [], words)


def group_set(correction: NewSetting) -> RepairAction:
    own, new = correction.own, correction.settings[0].name
    return action("set-group", [], f"The sites did not suit {own}: the space group is now {new}.")


def tiled(repeats: Sequence[int]) -> RepairAction:
    if repeats == (1, 1, 1):
        return action("supercell", [], "Took the cell as it is, 1×1×1.")
    return action("supercell", [], f"Took a {'×'.join(map(str, repeats))} supercell.")


def repeats_dropped(specimen: Specimen, rows: list[int]) -> RepairAction:
    atoms, names = specimen.atoms_of(rows), listed(map(specimen.label_of, rows))
    return action(
        "merge", atoms, f"Dropped {counted(len(atoms), 'atom')} that repeated others: {names}."
    )


def centred(specimen: Specimen, rows: list[int]) -> RepairAction:
    names = listed(map(specimen.label_of, rows))
    words = f"Put on the special position that it lay just off: {names}."
    return action("merge", specimen.atoms_of(rows), words)


def merged(atoms: NDArray[np.intp]) -> RepairAction:
    return action("merge", atoms, f"Merged {counted(len(atoms), 'duplicate atom')}.")


def put_back(specimen: Specimen, row: int, place: Place) -> RepairAction:
    words = f"{specimen.label_of(row)} was misplaced: {change_to(specimen, row, place)}."
    return action("move", specimen.atoms_of([row]), words)


def change_to(specimen: Specimen, row: int, place: Place) -> str:
    written, proof = specimen.unit.fractions[row], "the file's bond table"
    if place.slip is None:
        distance = np.linalg.norm((place.fraction - written) @ specimen.sites.cell)
        xyz = ", ".join(f"{value:.4f}" for value in place.fraction)
        why = f"{proof} puts it" if place.is_tabulated else "its bonds make sense"
        return f"it is now at {xyz}, {distance:.2f} Å away (where {why})"
    changes = [
        f"{axis} is now {round(new, 6):g} for {round(old, 6):g}"
        for axis, new, old in zip("xyz", place.fraction, written, strict=True)
        if abs(new - old) > LEAST_MOVE
    ]
    why = f"{place.slip}, as {proof} shows" if place.is_tabulated else f"probably {place.slip}"
    return f"{' and '.join(changes)} ({why})"


def on_hydrogens(
    specimen: Specimen,
    what: Literal["stray", "surplus", "adopted", "lengthened", "placed", "turned"],
    hydrogens: list[int],
    parent: int | None = None,
    *lengths: float,
) -> RepairAction:
    """The lengths are a bond's old and new, or the farthest move."""
    label = specimen.sites.label
    sentence = {
        "stray": "Dropped {names}, which was on no atom.",
        "surplus": "Dropped {names}, as {parent} had too many bonds.",
        "adopted": "Moved {names} to {parent}, which lacked an H.",
        "lengthened": "{names} was {0:.2f} Å from {parent}: it is now {1:.2f} Å, along that bond.",
        "placed": "Moved {names} to suit the bonds of {parent}: {0:.2f} Å.",
        "turned": "Moved {names} round {parent}, to clear its neighbours: {0:.2f} Å.",
    }[what].format(
        *lengths, names=listed(map(label, hydrogens)), parent=parent is None or label(parent)
    )
    atoms = specimen.atoms_of(specimen.unit.rows[hydrogens].tolist())
    return action("drop" if what in ("stray", "surplus") else "move", atoms, sentence)


def alternatives_dropped(sites: Sites, atoms: NDArray[np.intp]) -> RepairAction:
    words = (
        "Alternatives were listed as fully present, and one of each stays. Dropped "
        f"{counted(len(atoms), 'atom')} {described(sites, atoms)}."
    )
    return action("choose", atoms, words)


def chosen(n_sites: int, kept: NDArray[np.intp], is_random: bool) -> RepairAction:
    how = "among the alternatives at random" if is_random else "the likeliest of the alternatives"
    words = f"Chose {how}, and kept {len(kept):,} atoms of {counted(n_sites, 'site')}."
    return action("choose", np.setdiff1d(np.arange(n_sites), kept), words)


def balanced_by_a_metal(charge: float, ions: list[str]) -> RepairAction:
    words = f"With {', '.join(ions)} the charge is {charge:+.3g}, which a mixed valence makes up."
    return action("choose", [], words)


def hydrogens_added(sites: Sites, parents: NDArray[np.intp]) -> RepairAction:
    names = listed(map(sites.label, parents.tolist()))
    return action("add", parents, f"Added {len(parents):,} H, on {names}.")


def set_to_neutron_lengths(before: Sites, after: Sites) -> RepairAction:
    moves = np.linalg.norm(after.positions[: len(before)] - before.positions, axis=1)
    atoms = np.flatnonzero(moves > LEAST_MOVE)
    return action("move", atoms, f"Set {counted(len(atoms), 'bond')} to H to the neutron length.")


def deleted(
    sites: Sites, atoms: NDArray[np.intp], left: Sites, numbers: NDArray[np.intp]
) -> RepairAction:
    """`numbers` are those that the atoms have in the input."""
    names = [sites.label(atom) + f" #{numbers[atom]}" * (sites.listing is None) for atom in atoms]
    words = (
        f"deleted {counted(len(atoms), 'atom')} ({sites.select(atoms).formula()}): "
        f"{listed(names)}; the new formula is {left.formula()}"
    )
    return action("drop", atoms, words)


def pushed(
    before: Sites, after: Sites, why: str = "The atoms bumped", how: str = "apart"
) -> RepairAction:
    moves = np.linalg.norm(after.positions - before.positions, axis=1)
    atoms = np.flatnonzero(moves > LEAST_MOVE)
    what = f"moved {counted(len(atoms), 'atom')} {how}, by up to {moves.max():.2g} Å"
    return action("push", atoms, f"{why[0].upper()}{why[1:]}: {what}.")


def described(sites: Sites, atoms: NDArray[np.intp]) -> str:
    if not len(atoms):
        return "nothing"
    return f"({sites.select(atoms).formula()}): {listed(map(sites.label, atoms.tolist()))}"
