"""Ordering as a step of a repair, with what a user must be told of it."""

import math
from dataclasses import replace
from itertools import islice
from typing import NamedTuple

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
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.ions import Ions
from bumpcheck._ordering.order import Arrangement, Ordering, arrangement_with
from bumpcheck._ordering.populations import TOLERANCE
from bumpcheck._repair import actions
from bumpcheck._repair.causes.alternatives import with_one_alternative
from bumpcheck._repair.causes.steps import after_step
from bumpcheck._repair.options import Options, Request
from bumpcheck._repair.revision import Revision

_OFF_FORMULA = 0.1  # atoms
_MOST_TRIALS = 3  # supercells that are ordered, of which the best is taken
_MOST_FOR_TRIALS = 1500  # atoms, of a supercell that is tried before it is advised


def ordered(revision: Revision, request: Request) -> Revision:
    """With whole atoms alone. Those that are kept stay where they are."""
    return orderings(revision, request)[0][0]


def orderings(
    revision: Revision, request: Request, count: int | None = None
) -> list[tuple[Revision, Arrangement]]:
    """The best, or up to `count` distinct ones."""
    search, options = request.search.with_contacts, request.options
    revision = _with_marked_disorder_alone(revision, search)
    if options.supercell == "auto":
        trial = _best_trial(revision, search, options)
    else:
        trial = _trial(revision, options.supercell, search, options.seed)
    revision, given = trial.revision, trial.revision.sites
    if not (given.has_partial_sites or given.has_groups):
        return [(revision, trial.best)]
    several = trial.ordering.several(count) if count and trial.ordering else [trial.best]
    notes = _on_the_formula(trial, search, options), _on_the_charge(several[0], options)
    return [(_with(revision, each, request).with_notes(*notes), each) for each in several]


class _Trial(NamedTuple):
    revision: Revision  # in the supercell
    repeats: supercells.Repeats
    ordering: Ordering | None  # if there is anything to choose
    best: Arrangement

    @property
    def flaws(self) -> tuple[bool, bool, bool]:
        """Whether an element is lost, an amount is off, and the cell is needlessly charged."""
        tolerance = TOLERANCE * sum(self.revision.sites.amounts().values())
        is_off = max(map(abs, self.best.surpluses.values())) > tolerance
        may_be_neutral = self.ordering is not None and self.ordering.populations.may_be_neutral
        return bool(self.best.lost), is_off, self.best.is_charged and may_be_neutral


def _trial(
    revision: Revision,
    repeats: supercells.Repeats | None,
    search: PairSearch,
    seed: int | np.random.Generator | None,
) -> _Trial:
    if repeats is not None:
        supercells.refuse_open_axes(repeats, revision.sites.pbc)
        if len(revision.sites) * np.prod(repeats, dtype=float) > MAX_ATOMS:
            raise too_many_atoms(MAX_ATOMS)
        sites, atoms = supercells.tiled(revision.sites, repeats)
        revision = revision.with_remedies(actions.tiled(repeats)).then(sites, atoms)
        revision = replace(revision.as_new_start(), is_remade=True, n_cells=math.prod(repeats))
    candidates, repeats = CandidateAtoms.of(revision.sites, revision.n_cells), repeats or (1, 1, 1)
    if not candidates.is_open.any():
        whole = arrangement_with(candidates, ~candidates.is_open, search, Ions.of(candidates))
        return _Trial(revision, repeats, None, whole)
    ordering = Ordering(candidates, search, None if seed is None else np.random.default_rng(seed))
    return _Trial(revision, repeats, ordering, ordering.best())


def _best_trial(revision: Revision, search: PairSearch, options: Options) -> _Trial:
    """A cell may have room for the amounts, and yet its alternatives meet their own images."""
    candidates = CandidateAtoms.of(revision.sites)
    if not candidates.is_open.any():
        return _trial(revision, None, search, None)
    populations, most = Ordering(candidates, search, None).populations, options.max_supercell_atoms
    likely = supercells.likely_repeats(populations, revision.sites, most or supercells.MOST_ATOMS)
    trials, errors = [], []
    for repeats in islice(likely, _MOST_TRIALS):
        is_same = repeats == (1, 1, 1)
        try:
            trial = _trial(revision, None if is_same else repeats, search, options.seed)
        except UnresolvedBumpsError as error:
            errors.append(error)
            continue
        if is_same:
            trial = trial._replace(revision=trial.revision.with_remedies(actions.tiled(repeats)))
        trials.append(trial)
        if not any(trial.flaws):
            break
    if not trials:
        raise errors[0]
    return min(trials, key=lambda trial: trial.flaws)


def _with(revision: Revision, chosen: Arrangement, request: Request) -> Revision:
    given, options = revision.sites, request.options
    revision = revision.with_remedies(
        actions.chosen(len(given), chosen.origins, options.seed is not None)
    )
    if chosen.ions and chosen.ions.is_of_mixed_valence and abs(chosen.charge) > 0.01:
        revision = revision.with_remedies(
            actions.balanced_by_a_metal(chosen.charge, chosen.ions.names)
        )
    if options.by_cause:
        graph = Connectivity(given, request.search)
        revision = revision.with_losses(beside_dropped(graph, chosen.origins))
    revision = revision.then(with_symmetry_if_kept(given, chosen), chosen.origins)
    return replace(revision, is_remade=True)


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


def _on_the_charge(chosen: Arrangement, options: Options) -> str | None:
    if chosen.ions is None or not chosen.is_charged:
        return None
    text = f"the cell has a charge of {chosen.charge:+.3g}, with {', '.join(chosen.ions.names)}"
    if abs(chosen.ions.mean_charge) > TOLERANCE * chosen.ions.amounts.sum():
        return f"{text}; its occupancies add up to {chosen.ions.mean_charge:+.3g}"
    return text if options.supercell == "auto" else f'{text}; try supercell="auto"'


def _on_the_formula(trial: _Trial, search: PairSearch, options: Options) -> str | None:
    given, chosen, is_auto = trial.revision.sites, trial.best, options.supercell == "auto"
    if not (chosen.lost or (trial.flaws[1] if is_auto else _is_off_formula(chosen))):
        return None
    off = ", ".join(f"{n:+.2f} {name}" for name, n in chosen.surpluses.items() if abs(n) >= 0.01)
    text = f"the formula is off by {off or 'a trace'} from what the occupancies add up to"
    text += f", and no {' or '.join(chosen.lost)} is left" * bool(chosen.lost)
    if is_auto:
        most = options.max_supercell_atoms or supercells.MOST_ATOMS
        return f"{text}; no better supercell of up to {most:,} atoms was found"
    if not given.pbc.any() or trial.ordering is None:
        return text
    count = supercells.cells_needed(trial.ordering.mean_amounts())
    if count == 1 and chosen.lost:
        return f'{text}; try supercell="auto"'
    if count is None:
        return f"{text}; no supercell of up to {supercells.MOST_CELLS} cells fits it exactly"
    # With whole amounts, alternatives may meet their own images along the shortest axis.
    repeats = supercells.compact_repeats(max(count, 2), given)
    needed = _written(np.multiply(repeats, trial.repeats).tolist())
    is_rounding = count > 1 and max(map(abs, chosen.surpluses.values())) < 1
    if is_rounding or (count > 1 and count * len(given) > _MOST_FOR_TRIALS):
        return f"{text}; a {needed} supercell would do, as its amounts are whole"
    if 2 * len(given) <= _MOST_FOR_TRIALS and _fits(given, repeats, search):
        return f"{text}; a {needed} supercell would do"
    return f"{text}, as the sites and their bonds leave no room for that"


def _fits(given: Sites, repeats: supercells.Repeats, search: PairSearch) -> bool:
    try:
        return not _is_off_formula(_trial(Revision.of(given), repeats, search, None).best)
    except UnresolvedBumpsError:
        return False


def _is_off_formula(chosen: Arrangement) -> bool:
    return max(map(abs, chosen.surpluses.values())) >= _OFF_FORMULA


def _written(repeats: supercells.Repeats | list[int]) -> str:
    return "×".join(map(str, repeats))
