"""Which atoms a repaired CIF lists, and where."""

from collections.abc import Iterable
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._formats.common.documents import Change
from bumpcheck._kernels.symmetry.operators import expand


class Placed(NamedTuple):
    """An atom to be written."""

    atom: int  # in the repaired structure
    row: int  # of the listing
    operation: int  # what made it from that row
    fraction: NDArray[np.float64]
    is_moved: bool = True  # in fractional coordinates
    has_new_multiplicity: bool = False
    species: str = ""


def independent_atoms(change: Change) -> list[Placed] | None:
    """One for each row that is left. None if the operators do not give the structure from them."""
    before, after = change.original.sites, change.after
    listing = after.listing
    assert listing is not None
    assert before.listing is not None
    if not change.keeps_symmetry:
        return None
    rows, atoms, counts = np.unique(listing.rows, return_index=True, return_counts=True)
    steps = after.positions[atoms] @ np.linalg.inv(after.cell)
    steps -= before.positions[change.kept[atoms]] @ np.linalg.inv(before.cell)
    rotations = listing.operators[listing.operations[atoms], :, :3]
    steps = np.linalg.solve(rotations, steps[:, :, None])[:, :, 0]
    fractions = before.listing.fractions[rows] + steps

    # A row may have lost some of its copies, or come to lie on a symmetry element.
    exact = np.zeros(fractions.shape)
    most = max(len(before), len(after))
    images = expand(fractions.copy(), exact, listing.operators, after.cell, most)
    if images is None or not np.array_equal(np.bincount(images[1]), counts):
        return None
    is_moved = np.linalg.norm(steps @ after.cell, axis=1) > 1e-8
    is_recounted = (counts != np.bincount(before.listing.rows)[rows]) | change.has_new_operators
    species = [after.species[kind] for kind in after.kinds.tolist()]
    return [
        Placed(atom, row, 0, fractions[k], is_moved[k], is_recounted[k], species[atom])
        for k, (atom, row) in enumerate(zip(atoms.tolist(), rows.tolist(), strict=True))
    ]


def all_atoms(change: Change) -> list[Placed]:
    listing = change.after.listing
    assert listing is not None
    fractions = change.after.positions @ np.linalg.inv(change.after.cell)
    species = [change.after.species[kind] for kind in change.after.kinds.tolist()]
    origins = zip(listing.rows.tolist(), listing.operations.tolist(), strict=True)
    return [
        Placed(atom, row, operation, fractions[atom], species=species[atom])
        for atom, (row, operation) in enumerate(origins)
    ]


class Names:
    """Hands out names that differ in more than case, and none of the reserved ones to a copy."""

    def __init__(self, reserved: Iterable[str] = ()) -> None:
        self._reserved = {name.lower() for name in reserved}
        self._given: set[str] = set()
        self._counts: dict[str, int] = {}

    def own(self, name: str) -> str:
        """The name itself, for the first that asks."""
        if name.lower() in self._given:
            return self.numbered(name + "_", first=2)
        self._given.add(name.lower())
        return name

    def numbered(self, stem: str, first: int = 1) -> str:
        while True:
            self._counts[stem] = self._counts.get(stem, first - 1) + 1
            name = f"{stem}{self._counts[stem]}"
            if name.lower() not in self._reserved and name.lower() not in self._given:
                return self.own(name)
