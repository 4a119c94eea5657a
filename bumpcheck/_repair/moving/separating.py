"""Sites in, sites without bumps out, or an error that says what to try."""

from contextlib import suppress

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._connectivity.atoms import elements_of, joined
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._connectivity.molecules import FREE, Molecules, no_molecules
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.disorder import are_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._repair.failure import threaded_error, unresolved
from bumpcheck._repair.moving.bodies import layout_of
from bumpcheck._repair.moving.free_atoms import Separation, sharing_a_site
from bumpcheck._repair.moving.freedom import Constraints, freedom_of
from bumpcheck._repair.moving.restraints import (
    no_restraints,
    restraint_sets,
    riding_restraints,
    together,
)
from bumpcheck._repair.moving.rigid_bodies import RigidSearch
from bumpcheck._repair.moving.rigid_molecules import RigidMolecules

_JUMPS, _RESTRAINED_JUMPS = 150, 12
_CONSTRAINT_ROUNDS = 100


def separated(
    found: Findings, search: PairSearch, constraints: Constraints, molecules: Molecules | None
) -> Sites:
    """No H leaves its parent. Holding them is slow, so it is done only once one has."""
    sites, moved = found.sites, _within_constraints(found, search, constraints, molecules)
    if "H" not in elements_of(sites):
        return moved
    parents = Connectivity(sites, search).parents
    torn = parents.torn_in(moved)
    if molecules is not None:  # there, an H may only be near an atom of another molecule
        torn = torn[molecules.allow_bonds(torn)]
    if not (len(torn) and parents.are_the_rule):
        return moved
    with suppress(UnresolvedBumpsError):
        held = constraints._replace(riding=riding_restraints(sites, parents, molecules))
        return _within_constraints(found, search, held, molecules)
    hydrogen, parent = sites.label(torn["i"][0]), sites.label(torn["j"][0])
    raise UnresolvedBumpsError(
        f"could not remove every bump without tearing {hydrogen} from {parent}. "
        "Try by_cause=True, order=True or molecules=True."
    )


def _within_constraints(
    found: Findings, search: PairSearch, constraints: Constraints, molecules: Molecules | None
) -> Sites:
    if constraints.joint is None:
        return _moved_clear(found, search, constraints, molecules)
    # Their shape is unknown to us, so they and the search take turns.
    start = found.sites
    for _ in range(_CONSTRAINT_ROUNDS):
        moved = _moved_clear(found, search, constraints, molecules)
        found = find_bumps(constraints.joint.applied_to(moved), search)
        if molecules is not None and not molecules.are_rigid(start, found.sites):
            raise UnresolvedBumpsError(
                "a constraint on several atoms would bend the molecules. Try fewer constraints."
            )
        if not found.bumps:
            return found.sites
    raise unresolved(found, ["fewer constraints"])


def _moved_clear(
    found: Findings, search: PairSearch, constraints: Constraints, molecules: Molecules | None
) -> Sites:
    if molecules is None and constraints.riding is None and not search.potential.contacts:
        return _as_free_atoms(found, search, constraints)
    rigid = RigidMolecules(found.sites, molecules or no_molecules(len(found.sites)), search)
    remaining = find_bumps(rigid.as_given(_as_bodies(rigid, constraints)), search)
    if remaining.bumps:
        raise unresolved(remaining, _remedies(found, constraints))
    return remaining.sites


def _as_free_atoms(found: Findings, search: PairSearch, constraints: Constraints) -> Sites:
    sites, bumps, remaining = found.sites, found.bumps.unsorted, found
    # Only the cell can part an atom's images.
    if constraints.relax_cell or not (bumps["i"] == bumps["j"]).any():
        freedom = freedom_of(sites, constraints, sharing_a_site(sites, search))
        remaining = find_bumps(
            Separation(sites, search, freedom, constraints.margin).run(len(bumps)), search
        )
    if remaining.bumps:
        raise unresolved(remaining, _remedies(found, constraints))
    return remaining.sites


def _as_bodies(rigid: RigidMolecules, constraints: Constraints) -> Sites:
    start, molecules = rigid.start, rigid.molecules
    found = rigid.findings(start)
    bumps, remedies = found.bumps.unsorted, _remedies(found, constraints)
    is_inner = molecules.hold(bumps) & ~(molecules.is_endless[bumps["i"]] & constraints.relax_cell)
    if is_inner.any():
        advice = [
            "a molecule number for each atom, since this lies within a molecule",
            "no molecules",
        ]
        raise unresolved(found._replace(bumps=found.bumps.select(is_inner)), advice)

    mates = joined(len(start), *sharing_a_site(start, rigid.search).T)
    layout = layout_of(start, molecules, constraints, mates)
    is_free = molecules.numbers == FREE
    attempts = [no_restraints()]
    if rigid.search.potential.contacts and is_free.any():
        attempts = list(restraint_sets(start, molecules, rigid.sound_bonds(), bumps))
        remedies[:0] = ["molecules=True", "without contacts=True, which holds every sound bond"]
    if constraints.riding is not None:
        attempts = [together(restraints, constraints.riding) for restraints in attempts]
    for restraints in attempts:
        mover = RigidSearch(rigid, layout, restraints, constraints.margin)
        jumps = _RESTRAINED_JUMPS if restraints is not attempts[-1] else _JUMPS
        if mover.get_clear(jumps * constraints.may_jump):
            mover.polish()
            return mover.moved()

    # The jumps leave the bodies anywhere, and the first jam tells more.
    mover = RigidSearch(rigid, layout, attempts[-1], constraints.margin)
    mover.get_clear(jumps=0)
    remaining = rigid.findings(mover.moved())
    threaded = rigid.threaded(remaining.sites)
    if len(threaded) and not remaining.bumps:
        raise threaded_error(start, threaded, remedies)
    raise unresolved(remaining if remaining.bumps else found, remedies)


def _remedies(found: Findings, constraints: Constraints) -> list[str]:
    remedies = {
        "merge_duplicates=True": are_duplicates(found.sites, found.bumps.unsorted).any(),
        "relax_cell=True": not constraints.relax_cell and found.sites.pbc.any(),
        "without keep_symmetry": constraints.symmetry is not None,
        "fewer constraints": constraints.blocked is not None,
        "a potential with shorter limits": True,
    }
    return [remedy for remedy, applies in remedies.items() if applies]
