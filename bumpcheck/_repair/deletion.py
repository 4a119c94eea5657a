"""Which atoms or molecules to drop, so that those that are left do not bump."""

import heapq
from collections import defaultdict
from collections.abc import Iterable

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.atoms import joined
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.molecules import FREE, Molecules
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import ONE_PLACE
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._kernels.pairs.tally import lengths_of
from bumpcheck._repair.causes.alternatives import with_one_alternative
from bumpcheck._repair.causes.harm import stray_among
from bumpcheck._repair.failure import threaded_error, unresolved
from bumpcheck._repair.moving.freedom import Constraints
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules

_MOST_FOR_ALTERNATIVES = 5000  # atoms


def atoms_to_keep(
    sites: Sites, search: PairSearch, constraints: Constraints, molecules: Molecules | None
) -> NDArray[np.intp]:
    """Those that are left when enough atoms, molecules or orbits of them are dropped."""
    units = _units(len(sites), constraints, molecules)
    is_fixed = constraints.held_atoms(len(sites))
    if molecules is not None:
        is_fixed = is_fixed | molecules.is_endless
    sizes, must_stay = np.bincount(units), np.bincount(units, is_fixed) > 0
    kinds, to_parents = sites.kinds[: len(sizes)], np.zeros(len(sites))
    kept = np.arange(len(sites))
    if molecules is None:
        kept = _one_alternative(sites, search, units, must_stay)
        graph = Connectivity(sites, search)
        if graph.is_hydrogen.any() and graph.parents.are_the_rule:
            to_parents = (
                graph.parents.lengths * ~must_stay[units]
            )  # from each H that may go to its parent

    while True:  # with contacts, what is dropped changes the bonds of what is left
        found, threaded = _faults(sites.select(kept), search, molecules, kept)
        bumps = found.bumps.unsorted
        conflicts = kept[np.vstack([np.column_stack([bumps["i"], bumps["j"]]), threaded])]
        if not len(conflicts):
            return kept
        if molecules is None:
            conflicts = _most_urgent(conflicts, found, to_parents > 0)
        dropped = _units_to_drop(units[conflicts], sizes, must_stay, kinds)
        fewer = _without_orphans(sites, kept[~np.isin(units[kept], dropped)], to_parents, search)
        if not 0 < len(fewer) < len(kept):
            remedies = ["without delete, since the atoms in question are fixed or are all there is"]
            if not found.bumps:
                raise threaded_error(sites, kept[threaded], remedies)
            raise unresolved(found._replace(bumps=found.bumps.among(sites, kept)), remedies)
        kept = fewer


def _one_alternative(
    sites: Sites, search: PairSearch, units: NDArray[np.intp], must_stay: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """All atoms but the doubles of organic groups, which must go whole."""
    atoms, elements = np.arange(len(sites)), sites.amounts()
    if "C" not in elements or len(elements) < 2 or len(sites) > _MOST_FOR_ALTERNATIVES:
        return atoms
    specimen = Specimen.of(find_bumps(sites, search), search)
    doubled = [each for each in verdicts(specimen) if each.cause == "unmarked-disorder"]
    step = with_one_alternative(specimen, doubled, must_agree=False)
    if step is None or stray_among(specimen, specimen.bumps) is not None:
        return atoms
    kept = np.flatnonzero(np.isin(specimen.places, step.atoms))
    dropped = np.delete(units, kept)
    is_allowed = not (must_stay[dropped].any() or np.isin(units[kept], dropped).any())
    return kept if is_allowed else atoms


def _without_orphans(
    sites: Sites, kept: NDArray[np.intp], to_parents: NDArray[np.float64], search: PairSearch
) -> NDArray[np.intp]:
    """An H goes with its parent, unless that was only the duplicate of an atom that stays."""
    if not to_parents[kept].any():
        return kept
    lengths = Connectivity(sites.select(kept), search).parents.lengths
    return kept[
        (to_parents[kept] == 0) | ((lengths > 0) & (abs(lengths - to_parents[kept]) < ONE_PLACE))
    ]


def _most_urgent(
    conflicts: NDArray[np.intp], found: Findings, is_riding: NDArray[np.bool_]
) -> NDArray[np.intp]:
    """Overlaps make sound neighbours seem to have contacts, and an H may go with its parent."""
    sites, bumps, potential = found.sites, found.bumps.unsorted, found.bumps.potential
    lengths = lengths_of(bumps, sites.kinds, potential.table(sites.species))
    n_riding = is_riding[conflicts].sum(axis=1)
    ranks = (bumps["distance"] >= potential.outer * lengths) + 2 * (n_riding > 0)
    # A row of one atom twice drops it: an H gives way to any other atom.
    riders = np.where(is_riding[conflicts[:, :1]], conflicts[:, :1], conflicts[:, 1:])
    return np.where(n_riding[:, None] == 1, riders, conflicts)[ranks == ranks.min()]


def _faults(
    sites: Sites, search: PairSearch, molecules: Molecules | None, kept: NDArray[np.intp]
) -> tuple[Findings, NDArray[np.intp]]:
    """The bumps, and the threaded pairs."""
    if molecules is None:
        return find_bumps(sites, search), np.empty((0, 2), dtype=np.intp)
    rigid = RigidMolecules(sites, molecules.select(kept), search)
    found = rigid.findings(rigid.start)
    return found if found.bumps else find_bumps(sites, search), rigid.threaded(rigid.start)


def _units(n_atoms: int, constraints: Constraints, molecules: Molecules | None) -> NDArray[np.intp]:
    """For each atom, the first of those that stay or go with it."""
    atoms = np.arange(n_atoms)
    firsts = [atoms]
    if molecules is not None:
        firsts.append(np.where(molecules.numbers == FREE, atoms, molecules.numbers))
    if constraints.symmetry is not None:
        firsts.append(constraints.symmetry.leaders)
    return joined(n_atoms, np.tile(atoms, len(firsts)), np.concatenate(firsts))


def _units_to_drop(
    conflicts: NDArray[np.intp],
    sizes: NDArray[np.intp],
    must_stay: NDArray[np.bool_],
    kinds: NDArray[np.intp],
) -> list[int]:
    """One of each row of `conflicts`, unless both must stay, with a small sum of sizes.

    The unit that stays next is always the one that costs least for its size. For units of one size
    that is the best choice wherever the conflicts form chains, trees or rings. Among equals it is
    one of the kind that has lost the largest share, which keeps the composition.
    """
    rivals, size, kind = _rivals(conflicts, len(sizes)), sizes.tolist(), kinds.tolist()
    costs = {unit: sum(size[rival] for rival in others) for unit, others in rivals.items()}
    totals, lost = np.bincount(kinds, sizes).tolist(), [0.0] * (max(kind) + 1)
    dropped: set[int] = set()
    waiting: defaultdict[int, list[tuple[float, int]]] = defaultdict(list)

    def queue(units: Iterable[int]) -> None:
        for unit in units:
            heapq.heappush(waiting[kind[unit]], (costs[unit] / size[unit], unit))

    def drop(units: Iterable[int]) -> None:
        relieved = set()
        for unit in units:
            if unit not in dropped and not must_stay[unit]:
                dropped.add(unit)
                lost[kind[unit]] += size[unit] / totals[kind[unit]]
                relieved.update(rivals[unit])
                for rival in rivals[unit]:
                    costs[rival] -= size[unit]
        queue(relieved - dropped)

    queue(rivals)
    drop(conflicts[conflicts[:, 0] == conflicts[:, 1], 0].tolist())
    drop(np.unique(conflicts[must_stay[conflicts[:, ::-1]]]).tolist())
    while heads := [(heap[0][0], -lost[each], each) for each, heap in waiting.items() if heap]:
        unit = heapq.heappop(waiting[min(heads)[2]])[1]
        if unit not in dropped and costs[unit]:
            drop(rivals[unit])
    return sorted(dropped)


def _rivals(conflicts: NDArray[np.intp], n_units: int) -> dict[int, list[int]]:
    keys = np.sort(np.append(conflicts @ [n_units, 1], conflicts @ [1, n_units]))
    firsts, seconds = np.divmod(keys[np.diff(keys, prepend=-1) > 0], n_units)
    starts = np.flatnonzero(np.diff(firsts, prepend=-1))
    groups = np.split(seconds, starts[1:])
    return {unit: own.tolist() for unit, own in zip(firsts[starts].tolist(), groups, strict=True)}
