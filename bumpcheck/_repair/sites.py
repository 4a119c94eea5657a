"""The one road of every repair, whatever kind of source the sites came from."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.analysis import Analysis, find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import Molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.deletion import atoms_to_keep
from bumpcheck._repair.moving.assembly import Assembly
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options
from bumpcheck._repair.restraints import molecules_of, restraints_of
from bumpcheck._repair.symmetry import without_duplicate_rows


class Repaired(NamedTuple):
    sites: Sites
    kept: NDArray[np.intp]  # for each atom, its number in the input
    deleted: NDArray[np.intp]  # without merged duplicates
    keeps_symmetry: bool


def repair_sites(given: ConstrainedSites, search: PairSearch, options: Options) -> Repaired:
    if not isinstance(options.molecules, bool):
        given = replace(given, molecules=options.molecule_numbers(len(given.sites)))
    kept, found = _after_merging(given.sites, search, options)
    start = given.reduced_to(found.sites, kept)
    molecules = None if options.molecules is False else molecules_of(start, search)
    if not _needs_repair(found, search, molecules):
        return Repaired(found.sites, kept, kept[:0], keeps_symmetry=True)

    restraints = restraints_of(start, found, molecules, options)
    keeps_symmetry = restraints.symmetry is not None or not given.sites.has_symmetry
    if options.delete:
        left = atoms_to_keep(found.sites, search, restraints, molecules)
        return Repaired(found.sites.select(left), kept[left], np.delete(kept, left), keeps_symmetry)
    return Repaired(separated(found, search, restraints, molecules), kept, kept[:0], keeps_symmetry)


def _after_merging(
    sites: Sites, search: PairSearch, options: Options
) -> tuple[NDArray[np.intp], Findings]:
    if sites.listing is not None and options.merge_duplicates:
        kept, fewer = without_duplicate_rows(find_bumps(sites, search))
        return kept, find_bumps(fewer, search)
    return Analysis(search, options.merge_duplicates).after_merging(sites)


def _needs_repair(found: Findings, search: PairSearch, molecules: Molecules | None) -> bool:
    """Molecules may be threaded, or have contacts that only seem to be bonds."""
    if found.bumps or molecules is None:
        return bool(found.bumps)
    assembly = Assembly(found.sites, molecules, search)
    return bool(assembly.findings(assembly.start).bumps or len(assembly.threaded(assembly.start)))
