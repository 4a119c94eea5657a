"""What a repair may and may not do."""

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import positive_number, whole_number
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._ordering.supercells import checked_repeats
from bumpcheck._repair.moving.freedom import MARGIN


@dataclass(frozen=True)
class Options:
    """`repair` explains all but the margin."""

    keep_symmetry: bool = False
    relax_cell: bool = False
    merge_duplicates: bool = False
    symprec: float = 0.01
    molecules: Any = False
    delete: bool = False
    by_cause: bool = False
    order: bool = False
    supercell: Any = None
    seed: int | np.random.Generator | None = None
    max_supercell_atoms: int | None = None
    hydrogens: bool = False
    margin: float = MARGIN

    def __post_init__(self) -> None:
        positive_number(self.symprec, "symprec", 10)
        object.__setattr__(self, "molecules", checked_molecules(self.molecules))
        object.__setattr__(self, "supercell", checked_repeats(self.supercell))
        if not isinstance(self.seed, np.random.Generator | None):
            whole_number(self.seed, "seed", 0)
        if self.max_supercell_atoms is not None:
            whole_number(self.max_supercell_atoms, "max_supercell_atoms")
            if self.supercell != "auto":
                raise ValueError('a limit on the atoms of a supercell is for supercell="auto"')
        if not self.order and (self.supercell is not None or self.seed is not None):
            raise ValueError(
                "a supercell and a seed are for ordering; add --order (order=True in Python)"
            )

    def molecule_numbers(self, n_atoms: int) -> NDArray[np.intp]:
        """Those that the user gave."""
        if len(self.molecules) != n_atoms:
            raise ValueError(f"molecules has {len(self.molecules):,} numbers for {n_atoms:,} atoms")
        return np.array(self.molecules, dtype=np.intp)


class Request(NamedTuple):
    """What every stage of one repair is given."""

    given: ConstrainedSites
    search: PairSearch
    options: Options


class RepairSettings(NamedTuple):
    search: PairSearch
    options: Options
    by_composition: bool = False  # take the limits from each structure's own formula

    def search_for(self, sites: Sites) -> PairSearch:
        return self.search.by_composition_of(sites) if self.by_composition else self.search


def checked_molecules(molecules: Any) -> bool | list[int]:
    if molecules is None or isinstance(molecules, bool | np.bool_):
        return bool(molecules)
    try:
        numbers = np.asarray(molecules)
    except ValueError:  # lists of unequal lengths
        numbers = np.empty(())
    is_list = numbers.ndim == 1 and numbers.dtype.kind in "iuf"
    if not (is_list and (abs(numbers) < 2**53).all() and (numbers % 1 == 0).all()):
        raise ValueError(
            f"molecules must be True, False or a whole number for each atom, not {molecules!r:.60}"
        )
    return numbers.astype(np.intp).tolist()
