"""repair and its short forms: copies of a structure that are fit to use."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal, TypeVar

import numpy as np
from numpy.typing import ArrayLike

from bumpcheck._api.potential import BumpPotential, PotentialOrFormula, potential_core
from bumpcheck._api.repair_report import RepairReport
from bumpcheck._api.repair_settings import settings_from
from bumpcheck._base.faces import public
from bumpcheck._bridges.ordered_copies import add_notes
from bumpcheck._connectivity.changes import broken_bonds, formed_bonds
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.search import MAX_PAIRS, PairSearch
from bumpcheck._repair.objects import ordered_objects, repair_object
from bumpcheck._repair.options import RepairSettings
from bumpcheck._repair.report import Outcome

StructureT = TypeVar("StructureT")


@public
def repair(
    structure: StructureT,
    potential: PotentialOrFormula | None = None,
    *,
    by_cause: bool = False,
    contacts: bool = False,
    by_composition: bool = False,
    molecules: bool | ArrayLike = False,
    delete: bool = False,
    order: bool = False,
    supercell: int | Sequence[int] | Literal["auto"] | None = None,
    max_supercell_atoms: int | None = None,
    seed: int | np.random.Generator | None = None,
    hydrogens: bool = False,
    keep_symmetry: bool = False,
    relax_cell: bool = False,
    merge_duplicates: bool = False,
    symprec: float = 0.01,
    max_pairs: int = MAX_PAIRS,
) -> RepairReport[StructureT]:
    """A bump-free copy of a Structure, Molecule or Atoms, with a report of what was done.

    Without `by_cause`, the atoms are moved as little as they can be: where bumps are scattered,
    to a local minimum of the summed squared displacement. Pairs end just beyond their limit, not
    at a normal bond length. With contacts, sound bonds keep their length within 0.05 Å.
    ASE's constraints and selective dynamics are obeyed.

    Args:
        structure: It is not changed.
        potential: The limits; None for the defaults, or "formula" for each structure's own.
        by_cause: Give each fault the remedy that its cause asks for, leave sound atoms where they
            are, and refuse what would break the chemistry.
        contacts: Add contacts to the potential.
        by_composition: Take the limits from the structure's own formula.
        molecules: Turn and shift each molecule as a whole. True takes them from the structure's
            own molecule or residue numbers, or else from its bonds. Or give a number for each
            atom: equal for those of one molecule, and negative for a free atom.
        delete: Drop atoms, or whole molecules, instead of moving them. Fixed ones always stay.
        order: First choose among disordered sites, as `remove_disorder` does.
        supercell: With `order`, as in `remove_disorder`.
        max_supercell_atoms: With `order`, as in `remove_disorder`.
        seed: With `order`, as in `remove_disorder`.
        hydrogens: Last, complete the hydrogens, as `add_hydrogens` does.
        keep_symmetry: Move symmetry-related atoms alike, so that the space group survives.
        relax_cell: Let the cell grow.
        merge_duplicates: Keep one of the atoms of an element that are listed at one place.
        symprec: spglib's tolerance in Å, for `keep_symmetry`.
        max_pairs: Raise LimitError rather than handle more close pairs than this.

    Raises:
        UnresolvedBumpsError: With what remains, and what to try.
    """
    settings = settings_from(
        potential,
        by_cause=by_cause,
        contacts=contacts,
        by_composition=by_composition,
        molecules=molecules,
        delete=delete,
        order=order,
        supercell=supercell,
        max_supercell_atoms=max_supercell_atoms,
        seed=seed,
        hydrogens=hydrogens,
        keep_symmetry=keep_symmetry,
        relax_cell=relax_cell,
        merge_duplicates=merge_duplicates,
        symprec=symprec,
        max_pairs=max_pairs,
    )
    copy, outcome, search = _repaired(structure, settings)
    before, after = outcome.before, outcome.after
    return RepairReport(
        copy,
        (*outcome.revision.kept.tolist(), *[-1] * len(outcome.revision.parents)),
        outcome.actions,
        tuple(broken_bonds(Connectivity(before, search), after) if outcome.n_moved else ()),
        tuple(formed_bonds(before, Connectivity(after, search)) if outcome.n_moved else ()),
        tuple(outcome.notes),
    )


@public
def remove_bumps(
    structure: StructureT, potential: PotentialOrFormula | None = None, **options: Any
) -> StructureT:
    """The short form of `repair`, with the same options. It returns the structure alone.

    Each of the report's notes is a UserWarning. After `by_cause` or `order`, the "notes" in the
    copy's `properties`, or `info`, say what was changed and why.

    Raises:
        UnresolvedBumpsError: With what remains, and what to try.
    """
    copy, outcome, _ = _repaired(structure, settings_from(potential, **options))
    for note in outcome.notes:
        warnings.warn(note, stacklevel=2)
    return copy


@public
def remove_disorder(
    structure: StructureT,
    potential: PotentialOrFormula | None = None,
    *,
    supercell: int | Sequence[int] | Literal["auto"] | None = None,
    max_supercell_atoms: int | None = None,
    seed: int | np.random.Generator | None = None,
    max_pairs: int = MAX_PAIRS,
) -> StructureT:
    """A fully ordered copy of a Structure, Molecule or Atoms, with whole alternatives kept.

    It has no bumps or contacts, and the cell's formula as nearly as whole molecules allow.
    It warns if the formula is off, if an ionic cell is charged, and if atoms had to be moved apart.
    The "notes" in its `properties`, or `info`, say what was done.

    Args:
        structure: It is not changed.
        potential: The limits, to which contacts are added; None for the defaults.
        supercell: How many times to repeat the cell along each axis first. "auto" takes the
            smallest that keeps every element, has each amount within 0.5% of its atoms, and is
            neutral.
        max_supercell_atoms: The most that "auto" may take; None for 800.
        seed: None for the major parts; else they are drawn in proportion to the occupancies.
        max_pairs: Raise LimitError rather than handle more close pairs than this.

    Raises:
        UnresolvedBumpsError: If there is no arrangement. It names the atoms.
    """
    settings = settings_from(
        potential,
        order=True,
        contacts=True,
        supercell=supercell,
        max_supercell_atoms=max_supercell_atoms,
        seed=seed,
        max_pairs=max_pairs,
    )
    copy, outcome, _ = _repaired(structure, settings)
    add_notes(copy, outcome.notes)
    for note in outcome.notes:
        warnings.warn(note, stacklevel=2)
    return copy


def ranked_orderings(structure: Any, count: int, **options: Any) -> list[dict[str, Any]]:
    """As pymatgen's ordering transformations give them."""
    settings = settings_from(order=True, contacts=True, **options)
    found = ordered_objects(structure, settings.search, settings.options, count)
    for copy, outcome, _ in found:
        add_notes(copy, [*map(str, outcome.revision.remedies), *outcome.notes])
    for note in found[0][1].notes:
        warnings.warn(note, stacklevel=3)
    return [
        {
            "structure": copy,
            "energy": energy,
            "energy_above_minimum": (energy - found[0][2]) / len(copy),
        }
        for copy, _, energy in found
    ]


def _repaired(structure: Any, settings: RepairSettings) -> tuple[Any, Outcome, PairSearch]:
    search = settings.search
    if settings.by_composition:
        limits = PairSearch(
            potential_core(BumpPotential.for_composition(structure)), *search.strategy
        )
        search = limits.with_contacts if search.potential.contacts else limits
    copy, outcome = repair_object(structure, search, settings.options)
    add_notes(copy, [str(remedy) for remedy in outcome.revision.remedies])
    return copy, outcome, search
