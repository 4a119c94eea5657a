"""Ordering as a step of a repair, with what a user must be told of it."""

from dataclasses import replace

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._connectivity.defects import beside_dropped
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.duplicates import unduplicated
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._io.limits import MAX_ATOMS, too_many_atoms
from bumpcheck._ordering import supercells
from bumpcheck._ordering.order import Arrangement, arrangement_of
from bumpcheck._repair import actions
from bumpcheck._repair.causes.alternatives import with_one_alternative
from bumpcheck._repair.causes.steps import after_step
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.revision import Revision

_OFF_FORMULA = 0.1  # atoms
_MOST_FOR_TRIALS = 1500  # atoms, of a supercell that is tried before it is advised


def ordered(revision: Revision, request: Request) -> Revision:
    """With whole atoms alone. Those that are kept stay where they are."""
    _, search, options = request
    revision = _with_marked_disorder_alone(revision, search.with_contacts)
    if options.supercell is not None:
        supercells.refuse_open_axes(options.supercell, revision.sites.pbc)
        if len(revision.sites) * np.prod(options.supercell, dtype=float) > MAX_ATOMS:
            raise too_many_atoms(MAX_ATOMS)
        sites, atoms = supercells.tiled(revision.sites, options.supercell)
        revision = revision.with_remedies(actions.tiled(options.supercell)).then(sites, atoms)
        revision = replace(revision.as_new_start(), is_remade=True)
    given = revision.sites
    if not (given.has_partial_sites or given.has_groups):
        return revision

    generator = None if options.seed is None else np.random.default_rng(options.seed)
    chosen = arrangement_of(given, search, generator)
    revision = revision.with_remedies(
        actions.chosen(len(given), chosen.origins, generator is not None)
    )
    if options.by_cause:
        revision = revision.with_losses(beside_dropped(Connectivity(given, search), chosen.origins))
    revision = revision.then(with_symmetry_if_kept(given, chosen), chosen.origins)
    return replace(revision, is_remade=True).with_notes(
        _on_the_formula(given, chosen, search, options)
    )


def with_symmetry_if_kept(given: Sites, chosen: Arrangement) -> Sites:
    """It is kept if every row has all of its atoms or none."""
    sites, listing = chosen.found.sites, given.listing
    if listing is None or given.shares is not None:
        return sites
    rows = listing.rows[chosen.origins]
    if not np.array_equal(np.bincount(rows)[rows], np.bincount(listing.rows)[rows]):
        return sites
    listing = replace(
        listing,
        rows=rows,
        operations=listing.operations[chosen.origins],
        assemblies=None,
        groups=None,
    )
    return replace(sites, cell=given.cell, labels=given.labels, listing=listing)


def _with_marked_disorder_alone(revision: Revision, search: PairSearch) -> Revision:
    """Without duplicates, and with one of the alternatives that are listed as fully present."""
    findings = find_bumps(revision.sites, search)
    kept = unduplicated(findings)
    if len(kept) < len(findings.sites):
        revision = revision.with_remedies(
            actions.merged(np.delete(np.arange(len(findings.sites)), kept))
        )
        revision = revision.then(findings.sites.select(kept), kept)
        findings = find_bumps(revision.sites, search)
    if not findings.bumps:
        return revision
    specimen = Specimen.of(findings, search)
    step = with_one_alternative(specimen, verdicts(specimen), must_agree=False)
    return revision if step is None else after_step(revision, specimen, step)


def _on_the_formula(
    given: Sites, chosen: Arrangement, search: PairSearch, options: Options
) -> str | None:
    if not _is_off_formula(chosen):
        return None
    off = ", ".join(f"{n:+.2f} {name}" for name, n in chosen.surpluses.items() if abs(n) >= 0.01)
    text = f"the formula is off by {off} from what the occupancies add up to"
    if not given.pbc.any():
        return text
    count = supercells.cells_needed(chosen.amounts)
    if count is None:
        return f"{text}; no supercell of up to {supercells.MOST_CELLS} cells fits it exactly"
    # With whole amounts, alternatives may meet their own images along the shortest axis.
    repeats = supercells.compact_repeats(max(count, 2), given)
    needed = _written(np.multiply(repeats, options.supercell or 1).tolist())
    is_rounding = count > 1 and max(map(abs, chosen.surpluses.values())) < 1
    if is_rounding or (count > 1 and count * len(given) > _MOST_FOR_TRIALS):
        return f"{text}; a {needed} supercell would do, as its amounts are whole"
    if 2 * len(given) <= _MOST_FOR_TRIALS and _fits(given, repeats, search):
        return f"{text}; a {needed} supercell would do"
    return f"{text}, as the sites and their bonds leave no room for that"


def _fits(given: Sites, repeats: supercells.Repeats, search: PairSearch) -> bool:
    sites = supercells.tiled(given, repeats)[0]
    try:
        return not _is_off_formula(arrangement_of(sites, search, None))
    except UnresolvedBumpsError:
        return False


def _is_off_formula(chosen: Arrangement) -> bool:
    return max(map(abs, chosen.surpluses.values())) >= _OFF_FORMULA


def _written(repeats: supercells.Repeats | list[int]) -> str:
    return "×".join(map(str, repeats))
