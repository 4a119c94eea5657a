"""remove_bumps: the smallest move that leaves no bumps."""

from typing import TypeVar

from numpy.typing import ArrayLike

from bumpcheck._api.potential import BumpPotential, potential_core
from bumpcheck._base.faces import public
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._repair.objects import repair_object
from bumpcheck._repair.options import Options

StructureT = TypeVar("StructureT")


@public
def remove_bumps(
    structure: StructureT,
    potential: BumpPotential | None = None,
    *,
    keep_symmetry: bool = False,
    relax_cell: bool = False,
    merge_duplicates: bool = False,
    molecules: bool | ArrayLike = False,
    delete: bool = False,
    symprec: float = 0.01,
    max_pairs: int = MAX_PAIRS,
) -> StructureT:
    """A bump-free copy of a Structure, Molecule or Atoms, with the atoms moved as little as it can.

    Where bumps are scattered, the move is a local minimum of the summed squared displacement.
    Pairs end just beyond their limit, not at a normal bond length.
    ASE's constraints and selective dynamics are obeyed.
    If the potential has contacts, sound bonds keep their length within 0.05 Å.

    Args:
        structure: It is not changed.
        potential: The bond lengths; None for the defaults.
        keep_symmetry: Move symmetry-related atoms alike, so that the space group survives.
        relax_cell: Let the cell grow.
        merge_duplicates: Keep one of the atoms of an element that are listed at one place.
        molecules: Turn and shift each molecule as a whole. True takes them from the structure's
            own molecule or residue numbers, or else from its bonds. Or give a number for each
            atom: equal for those of one molecule, and negative for a free atom.
        delete: Drop atoms, or whole molecules, instead of moving them. Fixed ones always stay.
        symprec: spglib's tolerance in Å, for `keep_symmetry`.
        max_pairs: Raise LimitError rather than handle more close pairs than this.

    Raises:
        UnresolvedBumpsError: With what remains, and what to try.
    """
    search = PairSearch(potential_core(potential), max_pairs=max_pairs)
    options = Options(keep_symmetry, relax_cell, merge_duplicates, symprec, molecules, delete)
    return repair_object(structure, search, options)
