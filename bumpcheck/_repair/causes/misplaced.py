"""The remedy for a misplaced atom: the one place that suits it, or a refusal."""

import numpy as np

from bumpcheck._diagnosis.asymmetric_unit import with_rows_at
from bumpcheck._diagnosis.evidence import Move, Place
from bumpcheck._diagnosis.misplaced import EQUAL_GAIN, moves_among, proved_places, suspects_of
from bumpcheck._diagnosis.relocation import Relocation
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._repair import actions
from bumpcheck._repair.causes.steps import Step, refusal

_SAME_PLACE = 0.3  # Å: a relaxation would take both to one minimum


def put_back(specimen: Specimen, move: Move) -> Step:
    if move.place.is_tabulated:
        places = proved_places(specimen)
    else:
        rows = suspects_of(specimen)
        places = [(row, place) for row in rows for place in Relocation(specimen, row).by_slips()]
    others = [
        (row, place)
        for row, place in places
        if place.gain > move.place.gain - EQUAL_GAIN
        and (row != move.row or _gap(specimen, place, move.place) > _SAME_PLACE)
    ]
    for rival in moves_among(others, specimen):
        first, second = (
            f"{specimen.label_of(each.row)}, if {actions.change_to(specimen, each.row, each.place)}"
            for each in (move, rival)
        )
        raise refusal(f"two moves fit about equally: that of {first}; and that of {second}.")
    moved = with_rows_at(specimen.sites, {move.row: move.place.fraction})
    return Step(*moved, [actions.put_back(specimen, move.row, move.place)])


def _gap(specimen: Specimen, first: Place, second: Place) -> float:
    """Between one place and the nearest symmetry copy of the other."""
    sites, steps = (
        specimen.sites,
        specimen.unit.operators @ np.append(first.fraction, 1) - second.fraction,
    )
    return float(np.linalg.norm((steps - steps.round() * sites.pbc) @ sites.cell, axis=1).min())
