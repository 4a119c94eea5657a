"""What a user must be told about a repair that succeeded."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from bumpcheck._audit.audit import findings_of, stated_findings, table_findings
from bumpcheck._connectivity.changes import broken_bonds
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.analysis import close_contacts
from bumpcheck._core.disorder import are_duplicates
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.diagnose import verdicts, worst_first
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.wording import on_broken, statement
from bumpcheck._repair.actions import LEAST_MOVE
from bumpcheck._repair.options import Request
from bumpcheck._repair.revision import Revision

_FEWEST_AT_RANDOM = 6  # atoms; in a smaller structure one bump holds most of them
_OPTIONS = {
    "misplaced-atom": "by_cause=True",
    "hydrogen": "by_cause=True",
    "unmarked-disorder": "by_cause=True",
    "symmetry": "by_cause=True",
    "cell": "by_cause=True",
    "occupancy": "order=True",
    "overlapping-molecules": "molecules=True",
}


def is_a_random_start(findings: Findings) -> bool:
    """Most atoms break limits like a formula's. They have no bonds or faults to speak of."""
    has_own_limits = "limits" in findings.bumps.potential.arguments()
    return (
        has_own_limits
        and len(findings.sites) >= _FEWEST_AT_RANDOM
        and 2 * findings.are_bumping.sum() > len(findings.sites)
    )


def on_hidden_faults(findings: Findings, request: Request) -> str | None:
    """For a repair that only pushed atoms apart or deleted them, where another would suit."""
    if is_a_random_start(findings):
        return None
    options, mended = request.options, []
    if options.delete or options.molecules is not False:
        mended.append("overlapping-molecules")
        if options.delete or findings.sites.listing is None:  # stacked molecules look like it
            mended.append("unmarked-disorder")
    for fault in (
        worst_first(verdicts(Specimen.of(findings, request.search))) if findings.bumps else ()
    ):
        option = _OPTIONS.get(fault.cause)
        if fault.is_serious and option and fault.cause not in mended:
            return (
                f"this hides a fault ({fault.cause}): {statement(fault)}. "
                f"{option} mends its cause, or says why it cannot"
            )
    return None


def on_a_push(
    findings: Findings, after: Sites, request: Request, was_ordered: bool
) -> Iterator[str]:
    before = findings.sites
    if are_duplicates(before, findings.bumps.unsorted).any():
        yield "duplicate atoms were pushed apart; to drop them, use merge_duplicates"
    moves = np.linalg.norm(after.positions - before.positions, axis=1)
    if was_ordered and moves.max() > LEAST_MOVE:
        yield (
            f"the chosen atoms still bumped, so {np.count_nonzero(moves > LEAST_MOVE):,} were "
            f"moved apart; {after.label(int(moves.argmax()))} went farthest, by {moves.max():.2f} Å"
        )
    if request.options.molecules is False and not is_a_random_start(findings):
        broken = broken_bonds(Connectivity(before, request.search), after)
        if broken:
            yield f"{on_broken(broken)}; molecules=True keeps them whole"


def on_contacts_left(after: Sites, search: PairSearch) -> str | None:
    summary = close_contacts(Findings.clean(after, search.potential), search)
    return f"left {summary}; contacts=True removes those too" if summary else None


def on_what_is_lacking(revision: Revision, request: Request) -> Iterator[str]:
    """What the file says of that; with hydrogens=True, all that an audit of the result finds."""
    given, statements = request.given.sites, request.given.sites.statements
    after = replace(revision.sites, statements=statements)
    stated = statements.formula if statements else {}
    formula = {name: revision.n_cells * amount for name, amount in stated.items()}
    for finding in stated_findings(after, formula):
        yield finding.message
    if request.options.hydrogens:
        by_bonds = findings_of(replace(after, statements=None), request.search)
        yield from (finding.message for finding in by_bonds)
        yield from (each.message for each in table_findings(given, request.search))
    elif statements and statements.attached_hydrogens:
        for finding in findings_of(after, request.search):
            if finding.kind == "missing-hydrogen":
                yield f"{finding.message}; hydrogens=True adds hydrogens"
