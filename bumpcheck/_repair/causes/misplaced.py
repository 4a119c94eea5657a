"""The remedy for a misplaced atom: the one place that suits it, or a refusal."""

import numpy as np

from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import first_atoms, listing_of
from bumpcheck._diagnosis.misplaced import Misplacement, cures_among, suspects_of
from bumpcheck._diagnosis.relocation import Place, Relocation
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._repair.causes.steps import Step, refusal, with_rows_at

_SAME_PLACE = 0.3  # Å
_EQUAL_GAIN = 0.3


def put_back(found: Findings, verdict: Verdict, search: PairSearch) -> Step:
    cure: Misplacement = verdict.cure
    sites, given = found.sites, Surroundings(found.sites, search)
    others = [
        (row, place)
        for row in suspects_of(found, given)
        for place in Relocation(given, row).by_slips()
        if place.gain > cure.place.gain - _EQUAL_GAIN
        and (row != cure.row or _gap(sites, place, cure.place) > _SAME_PLACE)
    ]
    for rival in cures_among(others, found, given, search):
        first, second = (
            f"{_label(sites, each.row)}, if {_change(sites, each.row, each.place)}"
            for each in (cure, rival)
        )
        raise refusal(f"two moves fit about equally: that of {first}; and that of {second}.")
    moved = with_rows_at(sites, {cure.row: cure.place.fraction})
    return Step(*moved, [misplaced(sites, cure.row, cure.place)])


def misplaced(sites: Sites, row: int, place: Place) -> str:
    return f"{_label(sites, row)} was misplaced: {_change(sites, row, place)}."


def _change(sites: Sites, row: int, place: Place) -> str:
    written = listing_of(sites).fractions[row]
    if place.slip is None:
        distance = np.linalg.norm((place.fraction - written) @ sites.cell)
        xyz = ", ".join(f"{value:.4f}" for value in place.fraction)
        return f"it is now at {xyz}, {distance:.2f} Å away (where its bonds make sense)"
    changes = [
        f"{axis} is now {round(new, 6):g} for {round(old, 6):g}"
        for axis, new, old in zip("xyz", place.fraction, written, strict=True)
        if abs(new - old) > 1e-6
    ]
    return f"{' and '.join(changes)} ({place.slip})"


def _label(sites: Sites, row: int) -> str:
    return sites.label(first_atoms(sites)[row])


def _gap(sites: Sites, first: Place, second: Place) -> float:
    """Between one place and the nearest symmetry copy of the other."""
    steps = listing_of(sites).operators @ np.append(first.fraction, 1) - second.fraction
    return float(np.linalg.norm((steps - steps.round() * sites.pbc) @ sites.cell, axis=1).min())
