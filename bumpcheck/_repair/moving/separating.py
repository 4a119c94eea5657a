"""Sites in, sites without bumps out, or an error that says what to try."""

from contextlib import suppress

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import are_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.molecules import FREE, Molecules, joined, no_molecules
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.failure import threaded_error, unresolved
from bumpcheck._repair.moving.assembly import Assembly
from bumpcheck._repair.moving.bodies import layout_of
from bumpcheck._repair.moving.free_atoms import Separation, sharing_a_site
from bumpcheck._repair.moving.freedom import Restraints, freedom_of
from bumpcheck._repair.moving.rigid_bodies import RigidSearch
from bumpcheck._repair.moving.tethers import no_tethers, riding_tethers, tether_sets, together
from bumpcheck._repair.parents import Parents, are_hydrogens

_JUMPS, _TETHERED_JUMPS = 150, 12
_CONSTRAINT_ROUNDS = 100


def separated(
    found: Findings, search: PairSearch, restraints: Restraints, molecules: Molecules | None
) -> Sites:
    """No H leaves its parent. Holding them is slow, so it is done only once one has."""
    sites, moved = found.sites, _within_constraints(found, search, restraints, molecules)
    if not are_hydrogens(sites).any():
        return moved
    parents = Parents(sites, search)
    torn = parents.torn_in(moved)
    if molecules is not None:  # there, an H may only be near an atom of another molecule
        torn = torn[molecules.allow_bonds(torn)]
    if not (len(torn) and parents.are_the_rule):
        return moved
    with suppress(UnresolvedBumpsError):
        held = restraints._replace(riding=riding_tethers(sites, parents, molecules))
        return _within_constraints(found, search, held, molecules)
    hydrogen, parent = sites.label(torn["i"][0]), sites.label(torn["j"][0])
    raise UnresolvedBumpsError(
        f"could not remove every bump without tearing {hydrogen} from {parent}. "
        "Try by_cause=True, order=True or molecules=True."
    )


def _within_constraints(
    found: Findings, search: PairSearch, restraints: Restraints, molecules: Molecules | None
) -> Sites:
    if restraints.joint is None:
        return _moved_clear(found, search, restraints, molecules)
    # Their shape is unknown to us, so they and the search take turns.
    start = found.sites
    for _ in range(_CONSTRAINT_ROUNDS):
        moved = _moved_clear(found, search, restraints, molecules)
        found = find_bumps(restraints.joint.applied_to(moved), search)
        if molecules is not None and not molecules.are_rigid(start, found.sites):
            raise UnresolvedBumpsError(
                "a constraint on several atoms would bend the molecules. Try fewer constraints."
            )
        if not found.bumps:
            return found.sites
    raise unresolved(found, ["fewer constraints"])


def _moved_clear(
    found: Findings, search: PairSearch, restraints: Restraints, molecules: Molecules | None
) -> Sites:
    if molecules is None and restraints.riding is None and not search.potential.contacts:
        return _as_free_atoms(found, search, restraints)
    assembly = Assembly(found.sites, molecules or no_molecules(len(found.sites)), search)
    remaining = find_bumps(assembly.as_given(_as_bodies(assembly, restraints)), search)
    if remaining.bumps:
        raise unresolved(remaining, _remedies(found, restraints))
    return remaining.sites


def _as_free_atoms(found: Findings, search: PairSearch, restraints: Restraints) -> Sites:
    sites, bumps, remaining = found.sites, found.bumps.unsorted, found
    # Only the cell can part an atom's images.
    if restraints.relax_cell or not (bumps["i"] == bumps["j"]).any():
        freedom = freedom_of(sites, restraints, sharing_a_site(sites, search))
        remaining = find_bumps(
            Separation(sites, search, freedom, restraints.margin).run(len(bumps)), search
        )
    if remaining.bumps:
        raise unresolved(remaining, _remedies(found, restraints))
    return remaining.sites


def _as_bodies(assembly: Assembly, restraints: Restraints) -> Sites:
    start, molecules = assembly.start, assembly.molecules
    found = assembly.findings(start)
    bumps, remedies = found.bumps.unsorted, _remedies(found, restraints)
    is_inner = molecules.hold(bumps) & ~(molecules.is_endless[bumps["i"]] & restraints.relax_cell)
    if is_inner.any():
        advice = [
            "a molecule number for each atom, since this lies within a molecule",
            "no molecules",
        ]
        raise unresolved(found._replace(bumps=found.bumps.select(is_inner)), advice)

    mates = joined(len(start), *sharing_a_site(start, assembly.search).T)
    layout = layout_of(start, molecules, restraints, mates)
    is_free = molecules.numbers == FREE
    attempts = [no_tethers()]
    if assembly.search.potential.contacts and is_free.any():
        attempts = list(tether_sets(start, molecules, assembly.sound_bonds(), bumps))
        remedies[:0] = ["molecules=True", "without contacts=True, which holds every sound bond"]
    if restraints.riding is not None:
        attempts = [together(tethers, restraints.riding) for tethers in attempts]
    for tethers in attempts:
        rigid = RigidSearch(assembly, layout, tethers, restraints.margin)
        jumps = _TETHERED_JUMPS if tethers is not attempts[-1] else _JUMPS
        if rigid.get_clear(jumps * restraints.may_jump):
            rigid.polish()
            return rigid.moved()

    # The jumps leave the bodies anywhere, and the first jam tells more.
    rigid = RigidSearch(assembly, layout, attempts[-1], restraints.margin)
    rigid.get_clear(jumps=0)
    remaining = assembly.findings(rigid.moved())
    threaded = assembly.threaded(remaining.sites)
    if len(threaded) and not remaining.bumps:
        raise threaded_error(start, threaded, remedies)
    raise unresolved(remaining if remaining.bumps else found, remedies)


def _remedies(found: Findings, restraints: Restraints) -> list[str]:
    remedies = {
        "merge_duplicates=True": are_duplicates(found.sites, found.bumps.unsorted).any(),
        "relax_cell=True": not restraints.relax_cell and found.sites.pbc.any(),
        "without keep_symmetry": restraints.symmetry is not None,
        "fewer constraints": restraints.blocked is not None,
        "a potential with shorter limits": True,
    }
    return [remedy for remedy, applies in remedies.items() if applies]
