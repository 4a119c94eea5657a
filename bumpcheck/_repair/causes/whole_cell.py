"""The remedies for a wrong unit, cell or setting, and for atoms that are listed twice."""

import numpy as np

from bumpcheck._diagnosis.asymmetric_unit import with_rows_at
from bumpcheck._diagnosis.duplicates import unduplicated
from bumpcheck._diagnosis.evidence import NewCell, NewSetting, Rescaling
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import statement
from bumpcheck._repair import actions
from bumpcheck._repair.causes.steps import Step, refusal
from bumpcheck._repair.options import Options
from bumpcheck._repair.revision import Revision

_EQUAL_FIT = 0.05  # in the mean penalty: what the rounding of coordinates can change


def rescaled(specimen: Specimen, correction: Rescaling, fault: str) -> Step:
    if correction.mistake is None:
        raise refusal(
            f"{fault}. Check the cell. No mistaken unit gives that factor, so it is not exact."
        )
    return Step(
        correction.after.sites, np.arange(len(specimen.sites)), [actions.rescaled(correction)]
    )


def with_seam_opened(revision: Revision, fault: Verdict, options: Options) -> Revision:
    if not isinstance(fault.correction, NewCell):
        raise refusal(f"{statement(fault)}. Give the cell that the atoms were placed in.")
    if not options.relax_cell:
        raise refusal(f"{statement(fault)}. Check the cell, or let it change with relax_cell=True.")
    sites = fault.correction.sites
    done = actions.cell_set(revision.sites, sites, statement(fault))
    return revision.with_remedies(done).then(sites).as_new_start()


def in_best_setting(specimen: Specimen, correction: NewSetting) -> Step:
    best, *others = correction.settings
    if others and others[0].after.mean_penalty < best.after.mean_penalty + _EQUAL_FIT:
        raise refusal(
            f"the sites do not suit {correction.own}, but {best.name} and {others[0].name} fit "
            "about equally. Check the space group."
        )
    atoms = specimen.firsts[best.after.unit.rows]
    return Step(best.after.sites, atoms, [actions.group_set(correction)])


def merged(specimen: Specimen) -> Step:
    """The first of each set stays. A row that meets its own image goes to the middle."""
    sites, unit, bumps, firsts = specimen.sites, specimen.unit, specimen.bumps, specimen.firsts
    counts = np.bincount(unit.rows)
    left = np.bincount(unit.rows[unduplicated(specimen.findings)], minlength=len(counts))
    fractions = {}
    for row in np.flatnonzero((left > 0) & (left < counts)).tolist():
        own = bumps[(unit.rows[bumps["i"]] == row) & (unit.rows[bumps["j"]] == row)]
        own = own[own["distance"] < 2 * own["distance"].min(initial=np.inf) + actions.LEAST_MOVE]
        signs = 1.0 * (own["i"] == firsts[row]) - (own["j"] == firsts[row])
        middle = signs @ sites.vectors(own) / (np.count_nonzero(signs) + 1)
        fractions[row] = unit.fractions[row] + middle @ np.linalg.inv(sites.cell)
    dropped = np.flatnonzero((left == 0) & (counts > 0)).tolist()
    done = [actions.repeats_dropped(specimen, dropped)] if dropped else []
    done += [actions.centred(specimen, list(fractions))] if fractions else []
    return Step(*with_rows_at(sites, fractions | dict.fromkeys(dropped)), done)
