"""The last remedy: a push of as few atoms as will do, if it leaves the chemistry whole."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._connectivity.changes import broken_bonds
from bumpcheck._connectivity.defects import defects_near
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.molecules import FREE, Molecules, numbered_molecules
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.evidence import HighPressure, OddHydrogen, Parting
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import on_broken, on_defect, statement
from bumpcheck._repair.actions import RepairAction, pushed
from bumpcheck._repair.causes.steps import refusal
from bumpcheck._repair.constraints import constraints_of, molecules_of
from bumpcheck._repair.moving.freedom import Constraints
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options

_NEVER_PUSHED = "unmarked-disorder", "misplaced-atom"
_FARTHEST = 0.35  # Å; an atom that must go farther is not just badly refined
_FARTHEST_HYDROGEN = 0.6  # Å, which bends its bond by 35°
_FARTHEST_IN_A_CRYSTAL = 0.9  # Å, for a whole molecule; two that lie so deep are alternatives
_SHELLS = 0, 1, 3  # of bonded neighbours that may give way


def pushed_apart(
    start: ConstrainedSites, findings: Findings, search: PairSearch, options: Options
) -> tuple[Sites, RepairAction]:
    specimen, graph = Specimen.of(findings, search), Connectivity(findings.sites, search)
    faults = sorted(verdicts(specimen), key=lambda each: -each.weight)
    worst, sites, is_bumping = faults[0], findings.sites, findings.are_bumping
    reason = statement(worst)
    if worst.weight == np.inf and not isinstance(worst.evidence, HighPressure):  # nothing is sound
        molecules = None if options.molecules is False else molecules_of(start, search)
        moved = separated(
            findings, search, constraints_of(start, findings, molecules, options), molecules
        )
        problem = _torn(graph, moved) or _defect(Connectivity(moved, search), is_bumping)
        if problem:
            reason += f". After pushing the atoms apart, {problem}. Try without by_cause."
            raise refusal(reason, UnresolvedBumpsError)
        return moved, pushed(sites, moved, reason)

    for fault in faults if options.molecules is False else ():
        is_surplus = isinstance(fault.evidence, OddHydrogen) and fault.evidence.kind == "surplus"
        if is_surplus or (fault.is_serious and fault.cause in _NEVER_PUSHED):
            raise refusal(f"{statement(fault)}. No remedy was found for that.")
    molecules = _rigid_molecules(start, specimen, faults, options)
    problem = _defect(graph, is_bumping) if molecules is None else None
    farthest = np.where(graph.is_hydrogen, _FARTHEST_HYDROGEN, _FARTHEST)
    attempts = [] if problem else list(_attempts(graph, is_bumping, molecules))
    if molecules is None and all(fault.cause == "hydrogen" for fault in faults):
        attempts = [(None, is_free & graph.is_hydrogen) for _, is_free in attempts]
    for rigid, is_free in attempts:
        constraints = _held_unless(is_free, constraints_of(start, findings, rigid, options))
        try:
            moved = _separated(findings, search, constraints, rigid)
        except UnresolvedBumpsError:
            problem = problem or "no small move parts the atoms"
            continue
        problem = _defect(Connectivity(moved, search), is_bumping)
        if rigid is None:
            problem = problem or _torn(graph, moved) or _too_far(sites, moved, farthest)
        elif options.molecules is False and (start.sites.has_symmetry or start.sites.statements):
            most = farthest if specimen.bond_table.is_credible else _FARTHEST_IN_A_CRYSTAL
            problem = problem or _too_far(sites, moved, most)
        if problem is None:
            more = f", with {counted(len(faults) - 1, 'more fault')}" if len(faults) > 1 else ""
            how = "apart" if rigid is None else "as rigid molecules"
            return moved, pushed(sites, moved, reason + more, how)
    reason += f". Pushing the atoms apart would only hide that, as {problem}."
    raise refusal(reason, UnresolvedBumpsError)


def _rigid_molecules(
    start: ConstrainedSites, specimen: Specimen, faults: list[Verdict], options: Options
) -> Molecules | None:
    """The user's or the source's, or else those that the diagnosis has found to overlap."""
    partings = [each.correction for each in faults if isinstance(each.correction, Parting)]
    if not partings and options.molecules is False:
        return None
    has_own = start.molecules is not None or start.residues is not None
    if has_own or not partings or specimen.n_cells > 1:
        return molecules_of(start, specimen.search)
    return numbered_molecules(start.sites, specimen.search, partings[0].molecules)


def _attempts(
    graph: Connectivity, is_free: NDArray[np.bool_], molecules: Molecules | None
) -> Iterator[tuple[Molecules | None, NDArray[np.bool_]]]:
    """The rigid molecules, if any, and the atoms that may move. The fewest come first."""
    if molecules is not None:
        in_bumping = np.isin(molecules.numbers, molecules.numbers[is_free]) & ~molecules.is_endless
        yield molecules, np.where(molecules.numbers == FREE, is_free, in_bumping)
        yield molecules, ~molecules.is_endless
    bonds, parents = np.concatenate([graph.kept, graph.to_metals]), graph.parents.of
    for shell in range(max(_SHELLS) + 1):
        if shell in _SHELLS:
            yield None, is_free | (is_free[parents] & (parents >= 0))
        is_reached = is_free[bonds["i"]] | is_free[bonds["j"]]
        is_free = is_free.copy()
        is_free[bonds["i"][is_reached]] = is_free[bonds["j"][is_reached]] = True


def _separated(
    findings: Findings, search: PairSearch, constraints: Constraints, molecules: Molecules | None
) -> Sites:
    """Molecules that only just clear the default limits would seem bonded to each other."""
    if molecules is not None and not search.potential.contacts:
        search = search.with_contacts
        findings = find_bumps(findings.sites, search)
    return separated(
        findings, search, constraints._replace(may_jump=molecules is not None), molecules
    )


def _held_unless(is_free: NDArray[np.bool_], constraints: Constraints) -> Constraints:
    held = np.eye(3) * ~is_free[:, None, None]
    blocked = held if constraints.blocked is None else constraints.blocked + held
    return constraints._replace(blocked=blocked)


def _defect(graph: Connectivity, is_bumping: NDArray[np.bool_]) -> str | None:
    return next(map(on_defect, defects_near(graph, is_bumping)), None)


def _torn(graph: Connectivity, moved: Sites) -> str | None:
    broken = broken_bonds(graph, moved)
    return on_broken(broken) if broken else None


def _too_far(sites: Sites, moved: Sites, most: float | NDArray[np.float64]) -> str | None:
    moves = np.linalg.norm(moved.positions - sites.positions, axis=1)
    atom = int((moves - most).argmax())
    if (moves <= most).all():
        return None
    return f"{sites.label(atom)} would have to move by {moves[atom]:.2f} Å"
