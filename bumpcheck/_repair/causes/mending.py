"""Diagnose, apply the remedy of the first cause, and diagnose again until none is left."""

from contextlib import suppress

import numpy as np

from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts
from bumpcheck._diagnosis.evidence import Move, NewSetting, Rescaling, Scatter, Seam
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import statement
from bumpcheck._repair.causes import whole_cell
from bumpcheck._repair.causes.alternatives import with_one_alternative
from bumpcheck._repair.causes.hydrogens import with_sound_hydrogens
from bumpcheck._repair.causes.misplaced import put_back
from bumpcheck._repair.causes.steps import Refusal, Step, after_step, refusal
from bumpcheck._repair.options import Request
from bumpcheck._repair.revision import Revision

_ROUNDS = 24  # each mends a fault, or all of one kind
_FEW = 0.15  # of the rows: a file that repeats itself has more duplicates
_CONFLICTS_SHOWN = 3


def mended(revision: Revision, request: Request, awaits_ordering: bool = False) -> Revision:
    """Any bumps that are left can only be pushed apart, or be settled by the ordering."""
    may_choose = request.options.molecules is False  # else they are molecules, not alternatives
    earlier = [revision.sites]
    for _ in range(_ROUNDS):
        findings = find_bumps(revision.sites, request.search)
        if not findings.bumps:
            break
        specimen = Specimen.of(findings, request.search)
        faults = verdicts(specimen)
        if isinstance(faults[0].evidence, Seam):
            return whole_cell.with_seam_opened(revision, faults[0], request.options)
        if isinstance(faults[0].evidence, Scatter):  # what looks doubled or surplus is only hot
            break
        step = _crossing_alternatives(specimen, faults) if may_choose else None
        step = step or _tested_remedy(specimen, faults[0])
        if step is None and not awaits_ordering:
            _refuse_occupancies(faults)
            step = with_one_alternative(specimen, faults) if may_choose else None
            step = step or with_sound_hydrogens(specimen, faults)
        following = step and after_step(revision, specimen, step)
        if not following or any(_are_alike(following.sites, sites) for sites in earlier):
            break
        revision, earlier = following, [earlier[-1], following.sites]
    return revision


def _are_alike(first: Sites, second: Sites) -> bool:
    return len(first) == len(second) and np.allclose(first.positions, second.positions, atol=0.005)


def _crossing_alternatives(specimen: Specimen, faults: list[Verdict]) -> Step | None:
    """A few duplicates may be where two alternatives cross, each with its own hydrogens."""
    if faults[0].cause == "duplicate" and len(faults[0].rows) < _FEW * specimen.n_rows:
        with suppress(Refusal):
            return with_one_alternative(specimen, faults[1:])
    return None


def _tested_remedy(specimen: Specimen, fault: Verdict) -> Step | None:
    match fault.correction:
        case Move() as move:
            return put_back(specimen, move)
        case Rescaling() as rescaling:
            return whole_cell.rescaled(specimen, rescaling, statement(fault))
        case NewSetting() as setting:
            return whole_cell.in_best_setting(specimen, setting)
    return whole_cell.merged(specimen) if fault.cause == "duplicate" else None


def _refuse_occupancies(faults: list[Verdict]) -> None:
    conflicts = [statement(each) for each in faults if each.cause == "occupancy"]
    if conflicts:
        n_more = len(conflicts) - _CONFLICTS_SHOWN
        shown = "; ".join(conflicts[:_CONFLICTS_SHOWN]) + f"; and {n_more:,} more" * (n_more > 0)
        raise refusal(f"{shown}. Correct the occupancies, or choose among them with order=True.")
