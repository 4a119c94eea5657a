"""Which atoms or molecules to drop, so that those that are left do not bump."""

import heapq
from collections import defaultdict

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import FREE, Molecules, joined
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.failure import threaded_error, unresolved
from bumpcheck._repair.moving.assembly import Assembly
from bumpcheck._repair.moving.freedom import Restraints


def atoms_to_keep(
    sites: Sites, search: PairSearch, restraints: Restraints, molecules: Molecules | None
) -> NDArray[np.intp]:
    """Those that are left when enough atoms, molecules or orbits of them are dropped."""
    units = _units(len(sites), restraints, molecules)
    is_fixed = restraints.held_atoms(len(sites))
    if molecules is not None:
        is_fixed = is_fixed | molecules.is_endless
    sizes, must_stay = np.bincount(units), np.bincount(units, is_fixed) > 0

    kept = np.arange(len(sites))
    while True:  # with contacts, what is dropped changes the bonds of what is left
        found, threaded = _faults(sites.select(kept), search, molecules, kept)
        bumps = found.bumps.unsorted
        conflicts = np.vstack([np.column_stack([bumps["i"], bumps["j"]]), threaded])
        if not len(conflicts):
            return kept
        fewer = kept[
            ~np.isin(units[kept], _units_to_drop(units[kept[conflicts]], sizes, must_stay))
        ]
        if not 0 < len(fewer) < len(kept):
            remedies = ["without delete, since the atoms in question are fixed or are all there is"]
            if not found.bumps:
                raise threaded_error(sites, kept[threaded], remedies)
            raise unresolved(found._replace(bumps=found.bumps.among(sites, kept)), remedies)
        kept = fewer


def _faults(
    sites: Sites, search: PairSearch, molecules: Molecules | None, kept: NDArray[np.intp]
) -> tuple[Findings, NDArray[np.intp]]:
    """The bumps, and the threaded pairs."""
    if molecules is None:
        return find_bumps(sites, search), np.empty((0, 2), dtype=np.intp)
    assembly = Assembly(sites, molecules.select(kept), search)
    found = assembly.findings(assembly.start)
    return found if found.bumps else find_bumps(sites, search), assembly.threaded(assembly.start)


def _units(n_atoms: int, restraints: Restraints, molecules: Molecules | None) -> NDArray[np.intp]:
    """For each atom, the first of those that stay or go with it."""
    atoms = np.arange(n_atoms)
    firsts = [atoms]
    if molecules is not None:
        firsts.append(np.where(molecules.numbers == FREE, atoms, molecules.numbers))
    if restraints.symmetry is not None:
        firsts.append(restraints.symmetry.leaders)
    return joined(n_atoms, np.tile(atoms, len(firsts)), np.concatenate(firsts))


def _units_to_drop(
    conflicts: NDArray[np.intp], sizes: NDArray[np.intp], must_stay: NDArray[np.bool_]
) -> list[int]:
    """One of each row of `conflicts`, unless both must stay, with a small sum of sizes.

    The unit that stays next is always the one that costs least for its size. For units of one size
    that is the best choice wherever the conflicts form chains, trees or rings.
    """
    rivals = defaultdict(set)
    for a, b in np.unique(conflicts, axis=0).tolist():
        rivals[a].add(b)
        rivals[b].add(a)
    size = sizes.tolist()
    costs = {unit: sum(size[rival] for rival in others) for unit, others in rivals.items()}
    dropped: set[int] = set()
    waiting = [(cost / size[unit], unit) for unit, cost in costs.items()]
    heapq.heapify(waiting)

    def drop(unit: int) -> None:
        if unit not in dropped and not must_stay[unit]:
            dropped.add(unit)
            for rival in rivals[unit]:
                costs[rival] -= size[unit]
                heapq.heappush(waiting, (costs[rival] / size[rival], rival))

    for unit, others in rivals.items():
        if unit in others or must_stay[list(others)].any():
            drop(unit)
    while waiting:
        unit = heapq.heappop(waiting)[1]
        if unit not in dropped and costs[unit]:
            for rival in rivals[unit]:
                drop(rival)
    return sorted(dropped)
