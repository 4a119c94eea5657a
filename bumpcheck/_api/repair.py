"""remove_bumps and remove_disorder: copies of a structure that are fit to use."""

import warnings
from collections.abc import Sequence
from typing import TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bumpcheck._api.potential import BumpPotential, potential_core
from bumpcheck._base.faces import public
from bumpcheck._bridges.ordered_copies import add_notes
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._repair.chemistry import damage
from bumpcheck._repair.notes import on_moves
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
    by_cause: bool = False,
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
        by_cause: Give each fault the remedy that its cause asks for, leave sound atoms where they
            are, and refuse what would break the chemistry. The "notes" in the copy's
            `properties`, or `info`, say what was changed and why.
        symprec: spglib's tolerance in Å, for `keep_symmetry`.
        max_pairs: Raise LimitError rather than handle more close pairs than this.

    Raises:
        UnresolvedBumpsError: With what remains, and what to try.
    """
    search = PairSearch(potential_core(potential), max_pairs=max_pairs)
    options = Options(
        keep_symmetry, relax_cell, merge_duplicates, symprec, molecules, delete, by_cause
    )
    copy, repaired = repair_object(structure, search, options)
    add_notes(copy, repaired.revision.actions)
    return copy


@public
def remove_disorder(
    structure: StructureT,
    potential: BumpPotential | None = None,
    *,
    supercell: int | Sequence[int] | None = None,
    seed: int | np.random.Generator | None = None,
    max_pairs: int = MAX_PAIRS,
) -> StructureT:
    """A fully ordered copy of a Structure, Molecule or Atoms, with whole alternatives kept.

    It has no bumps or contacts, and the cell's formula as nearly as whole molecules allow.
    It warns if the formula is off, and if the atoms that were chosen had to be moved apart.
    The "notes" in its `properties`, or `info`, say what was done.

    Args:
        structure: It is not changed.
        potential: The limits, to which contacts are added; None for the defaults.
        supercell: How many times to repeat the cell along each axis first.
        seed: None for the major parts; else they are drawn in proportion to the occupancies.
        max_pairs: Raise LimitError rather than handle more close pairs than this.

    Raises:
        UnresolvedBumpsError: If there is no arrangement. It names the atoms.
    """
    search = PairSearch(potential_core(potential), max_pairs=max_pairs).with_contacts
    options = Options(order=True, supercell=supercell, seed=seed)
    copy, repaired = repair_object(structure, search, options)
    cautions = [*repaired.revision.cautions, *on_moves(repaired)]
    broken = on_moves(repaired) and damage(repaired.revision.sites, repaired.sites, search)
    if broken:
        cautions.append(broken)
    add_notes(copy, [*repaired.revision.actions, *cautions])
    for caution in cautions:
        warnings.warn(caution, stacklevel=2)
    return copy
