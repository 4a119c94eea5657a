"""The last remedy: a push of as few atoms as will do, if it leaves the chemistry whole."""

from collections.abc import Iterator

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.text import counted
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.constraints import ConstrainedSites
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import FREE, Molecules, numbered_molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import with_listing
from bumpcheck._repair.causes.steps import refusal
from bumpcheck._repair.chemistry import damage, flaws_at
from bumpcheck._repair.moving.freedom import Restraints
from bumpcheck._repair.moving.separating import separated
from bumpcheck._repair.options import Options
from bumpcheck._repair.parents import Parents
from bumpcheck._repair.restraints import molecules_of, restraints_of

_NEVER_PUSHED = "unmarked-disorder", "hydrogen", "misplaced-atom"
_FARTHEST = 0.35  # Å; an atom that must go farther is not just badly refined
_FARTHEST_IN_A_CRYSTAL = 0.9  # Å, for a whole molecule; two that lie so deep are alternatives
_SHELLS = 1, 3  # of bonded neighbours that may give way


def pushed_apart(
    start: ConstrainedSites, found: Findings, search: PairSearch, options: Options
) -> tuple[Sites, str]:
    """The result, and what was done."""
    faults = sorted(verdicts(with_listing(found), search), key=lambda each: -each.weight)
    worst, sites, is_bumping = faults[0], found.sites, _are_bumping(found)
    reason = worst.advice.partition(". ")[0].removesuffix(".")
    if worst.weight == np.inf and worst.is_serious:
        return _as_a_whole(start, found, search, options, reason)

    for fault in faults if options.molecules is False else ():
        if fault.is_serious and fault.cause in _NEVER_PUSHED:
            raise refusal(f"{fault.advice.partition('. ')[0]}. No remedy was found for that.")
    has_molecules = options.molecules is not False or any(
        each.cause == "overlapping-molecules" for each in faults
    )
    problem = None if has_molecules else flaws_at(sites, is_bumping, search)
    attempts = () if problem else _attempts(start, found, faults, search, has_molecules)
    for molecules, is_free in attempts:
        restraints = _held_unless(is_free, restraints_of(start, found, molecules, options))
        try:
            moved = _separated(found, search, restraints, molecules)
        except UnresolvedBumpsError:
            problem = problem or "no small move parts the atoms"
            continue
        moves = np.linalg.norm(moved.positions - sites.positions, axis=1)
        problem = flaws_at(moved, is_bumping, search)
        if molecules is None:
            problem = problem or damage(sites, moved, search) or _too_far(sites, moves, _FARTHEST)
        elif start.sites.has_symmetry and options.molecules is False:
            problem = problem or _too_far(sites, moves, _FARTHEST_IN_A_CRYSTAL)
        if problem is None:
            what = "as rigid molecules" if molecules is not None else "apart"
            return moved, (
                f"{reason[0].upper()}{reason[1:]}{_and_more(faults)}: moved "
                f"{counted(int((moves > 1e-6).sum()), 'atom')} {what}, "
                f"by up to {moves.max():.2g} Å."
            )
    reason += f". Pushing the atoms apart would only hide that, as {problem}."
    raise refusal(reason, UnresolvedBumpsError)


def _as_a_whole(
    start: ConstrainedSites, found: Findings, search: PairSearch, options: Options, reason: str
) -> tuple[Sites, str]:
    """For a cell that has no sound part to leave in place."""
    molecules = None if options.molecules is False else molecules_of(start, search)
    moved = separated(found, search, restraints_of(start, found, molecules, options), molecules)
    problem = damage(found.sites, moved, search) or flaws_at(moved, _are_bumping(found), search)
    if problem:
        reason += f". After pushing the atoms apart, {problem}. Try without by_cause."
        raise refusal(reason, UnresolvedBumpsError)
    return moved, f"{reason[0].upper()}{reason[1:]}: all atoms were moved apart."


def _attempts(
    start: ConstrainedSites,
    found: Findings,
    faults: list[Verdict],
    search: PairSearch,
    has_molecules: bool,
) -> Iterator[tuple[Molecules | None, NDArray[np.bool_]]]:
    """The rigid molecules, if any, and the atoms that may move. The fewest come first."""
    sites, is_free = found.sites, _are_bumping(found)
    if has_molecules:
        numbers = next((each.cure for each in faults if isinstance(each.cure, np.ndarray)), None)
        if numbers is None or start.molecules is not None or start.residues is not None:
            molecules = molecules_of(start, search)
        else:
            molecules = numbered_molecules(sites, search, numbers)
        assert molecules is not None
        in_bumping = np.isin(molecules.numbers, molecules.numbers[is_free])
        yield (
            molecules,
            np.where(molecules.numbers == FREE, is_free, in_bumping & ~molecules.is_endless),
        )
        yield molecules, ~molecules.is_endless
    bonds, parents = search.bonds(sites).pairs, Parents(sites, search).of
    for shell in range(max(_SHELLS) + 1):
        if shell == 0 or shell in _SHELLS:
            yield None, is_free | (is_free[parents] & (parents >= 0))
        is_reached = is_free[bonds["i"]] | is_free[bonds["j"]]
        is_free = is_free.copy()
        is_free[bonds["i"][is_reached]] = is_free[bonds["j"][is_reached]] = True


def _separated(
    found: Findings, search: PairSearch, restraints: Restraints, molecules: Molecules | None
) -> Sites:
    """Molecules that only just clear the default limits would seem bonded to each other."""
    if molecules is not None and not search.potential.contacts:
        search = search.with_contacts
        found = find_bumps(found.sites, search)
    return separated(found, search, restraints._replace(may_jump=molecules is not None), molecules)


def _are_bumping(found: Findings) -> NDArray[np.bool_]:
    bumps, is_bumping = found.bumps.unsorted, np.zeros(len(found.sites), dtype=bool)
    is_bumping[bumps["i"]] = is_bumping[bumps["j"]] = True
    return is_bumping


def _held_unless(is_free: NDArray[np.bool_], restraints: Restraints) -> Restraints:
    held = np.eye(3) * ~is_free[:, None, None]
    blocked = held if restraints.blocked is None else restraints.blocked + held
    return restraints._replace(blocked=blocked)


def _too_far(sites: Sites, moves: NDArray[np.float64], most: float) -> str | None:
    if moves.max() <= most:
        return None
    return f"{sites.label(int(moves.argmax()))} would have to move by {moves.max():.2f} Å"


def _and_more(faults: list[Verdict]) -> str:
    return f", with {counted(len(faults) - 1, 'more fault')}" if len(faults) > 1 else ""
