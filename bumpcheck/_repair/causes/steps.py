"""One remedy's change to the independent atoms, how it is carried to the source, and a refusal."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._connectivity.defects import beside_dropped
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.asymmetric_unit import unit_of
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._repair.actions import RepairAction, action
from bumpcheck._repair.revision import Revision


class Step(NamedTuple):
    sites: Sites
    atoms: NDArray[np.intp]  # for each atom, the one before the step that it stands for
    actions: list[RepairAction]


class Refusal(UnresolvedBumpsError):
    """No remedy can be trusted, whichever way the atoms are allowed to move."""


def refusal(reason: str, kind: type[UnresolvedBumpsError] = Refusal) -> UnresolvedBumpsError:
    return kind(f"could not mend the cause: {reason}")


def after_step(revision: Revision, specimen: Specimen, step: Step) -> Revision:
    """The step was made on the specimen, which may be a smaller cell than the revision's."""
    old, new, places = specimen.unit, unit_of(step.sites), specimen.places
    kinds = {each.kind for each in step.actions}
    if "choose" in kinds:  # which may leave loose ends
        revision = revision.with_losses(beside_dropped(specimen.graph, step.atoms)[places])
    for done in step.actions:
        atoms, copies = np.flatnonzero(np.isin(places, done.atoms)), specimen.n_cells
        words = done.description
        if copies > 1 and done.atoms:
            words = f"{words.removesuffix('.')}, in each of the {copies:,} cells that repeat it."
        revision = revision.with_remedies(action(done.kind, atoms, words))
    is_subset = len(np.unique(step.atoms)) == len(step.atoms)
    has_new_symmetry = not (is_subset and np.array_equal(old.operators, new.operators))
    sites, atoms, is_remade = step.sites, step.atoms, False
    if not specimen.has_sources_unit:
        sites, atoms = _in_the_sources_cell(revision.sites, specimen, step)
        is_remade = has_new_symmetry and sites.listing is not None
    elif np.array_equal(old.fractions, new.fractions) and not has_new_symmetry:
        counts, left = np.bincount(old.rows), np.bincount(new.rows)
        is_remade = bool((left[new.rows] < counts[new.rows]).any())  # a choice broke the symmetry
    revision = replace(
        revision.then(sites.without_listing() if is_remade else sites, atoms),
        is_remade=revision.is_remade or is_remade,
        has_new_symmetry=revision.has_new_symmetry or has_new_symmetry,
    )
    return revision.as_new_start() if kinds & {"rescale", "set-group"} else revision


def _in_the_sources_cell(
    given: Sites, specimen: Specimen, step: Step
) -> tuple[Sites, NDArray[np.intp]]:
    """Each atom of the source does what the one that stands for it did."""
    places, order = specimen.places, step.atoms.argsort(kind="stable")
    counts = np.bincount(step.atoms, minlength=len(specimen.sites))
    atoms = np.repeat(np.arange(len(given)), counts[places])
    ranks = np.arange(len(atoms)) - atoms.searchsorted(atoms)
    results = order[(counts.cumsum() - counts)[places[atoms]] + ranks]
    scale = np.linalg.norm(step.sites.cell) / np.linalg.norm(specimen.sites.cell)
    offsets = given.positions[atoms] - specimen.sites.positions[places[atoms]]
    positions = step.sites.positions[results] + scale * offsets
    return given.select(atoms).moved_to(positions, scale * given.cell), atoms
