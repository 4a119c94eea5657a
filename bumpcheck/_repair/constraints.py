"""What holds the atoms during a repair: their molecules, their constraints and the symmetry."""

import numpy as np

from bumpcheck._connectivity.molecules import (
    FREE,
    Molecules,
    molecule_numbers,
    numbered_molecules,
    with_bonded_residues,
)
from bumpcheck._connectivity.slabs import stacked_slabs
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._repair.moving.freedom import Constraints, Symmetry
from bumpcheck._repair.options import Options
from bumpcheck._repair.symmetry import found_symmetry, listed_symmetry


def molecules_of(given: ConstrainedSites, search: PairSearch) -> Molecules | None:
    """By the source's numbers, or else by the bonds."""
    sites = given.sites
    if not len(sites):
        return None
    if given.molecules is not None:
        return numbered_molecules(sites, search, given.molecules)
    if given.residues is not None:
        numbers = with_bonded_residues(sites, search, given.residues)
        return numbered_molecules(sites, search, numbers)

    slabs = stacked_slabs(sites, search)
    if slabs is not None:
        return slabs
    is_held = Constraints(given.blocked).held_atoms(len(sites))
    molecules = numbered_molecules(sites, search, molecule_numbers(sites, search, is_held))
    # A framework that bumps within itself cannot be mended as one body.
    bumps = search.bumps(sites)[1].pairs
    faulty = molecules.numbers[bumps["i"][molecules.hold(bumps)]]
    is_loose = molecules.is_endless & np.isin(molecules.numbers, faulty)
    if not is_loose.any():
        return molecules
    return numbered_molecules(sites, search, np.where(is_loose, FREE, molecules.numbers))


def constraints_of(
    given: ConstrainedSites, found: Findings, molecules: Molecules | None, options: Options
) -> Constraints:
    symmetry = None
    if options.keep_symmetry or given.fixes_symmetry:
        symmetry = _symmetry_of(given, found, molecules, options.symprec)
    return Constraints(given.blocked, symmetry, options.relax_cell, options.margin, given.joint)


def _symmetry_of(
    given: ConstrainedSites, found: Findings, molecules: Molecules | None, symprec: float
) -> Symmetry | None:
    if given.sites.listing is not None:
        return listed_symmetry(given.sites)
    columns = [] if given.types is None else [given.types]
    if molecules is not None:  # an atom is like only those in molecules of its size
        _, places, sizes = np.unique(molecules.numbers, return_inverse=True, return_counts=True)
        columns.append(sizes[places])
    return found_symmetry(found, columns, symprec)
