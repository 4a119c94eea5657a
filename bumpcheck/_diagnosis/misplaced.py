"""Whether moving one independent atom, and no other, makes a sound structure of a bumping one."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.independent_atoms import expanded_anew, listing_of
from bumpcheck._diagnosis.relocation import Place, Relocation
from bumpcheck._diagnosis.surroundings import Surroundings

_ODD = 1.5  # the least misfit of a suspect
_STRAY = 4.0  # and of one that takes part in no bump
_LEAST_GAIN = 2.5
_LEAST_MOVE = 0.3  # Å; an atom that is less far off is badly refined, and not misplaced
_AT_EASE = 2.5  # the most misfit of an atom in its right place
_MOST_SUSPECTS = 4


class Misplacement(NamedTuple):
    row: int
    place: Place
    after: Findings


def misplacements(found: Findings, given: Surroundings, search: PairSearch) -> list[Misplacement]:
    """Those that clear all of their atom's bumps and make no others, the likeliest first."""
    try:
        relocations = {row: Relocation(given, row) for row in _suspects(found, given)}
        for method in Relocation.by_slips, Relocation.by_search:
            places = [(row, place) for row, each in relocations.items() for place in method(each)]
            places.sort(key=lambda entry: -entry[1].gain)
            cures = _cures(places, found, search)
            if cures:
                return cures
    except LimitError:
        pass
    return []


def _suspects(found: Findings, given: Surroundings) -> list[int]:
    """Atoms other than H in odd surroundings, if they take part in all the bumps of their partners.

    One that has left a hole and landed in a void takes part in none, and is odder still.
    """
    ends = row_pairs(found)
    n_rows, firsts = len(given.firsts), given.firsts
    counts = np.bincount(ends.ravel(), minlength=n_rows)
    counts -= np.bincount(ends[ends[:, 0] == ends[:, 1], 0], minlength=n_rows)
    most_of_partner = np.zeros(n_rows, dtype=np.intp)
    np.maximum.at(most_of_partner, ends.ravel(), counts[ends[:, ::-1].ravel()])
    oddness = given.misfits[firsts] * ~given.is_hydrogen[firsts]
    oddness *= np.bincount(given.listing.rows, minlength=n_rows) > 0
    is_suspect = np.where(
        counts > 0, (counts >= most_of_partner) & (oddness > _ODD), oddness > _STRAY
    )
    rows = np.flatnonzero(is_suspect)
    rank = (oddness[rows] + 2 * np.minimum(counts[rows], 2)) * given.presences.occupancies[
        firsts[rows]
    ]
    return rows[np.argsort(-rank, kind="stable")[:_MOST_SUSPECTS]].tolist()


def row_pairs(found: Findings) -> NDArray[np.intp]:
    """The two rows of each bump, each pair of rows once."""
    listing, bumps = listing_of(found.sites), found.bumps.unsorted
    first, second = listing.rows[bumps["i"]], listing.rows[bumps["j"]]
    n_rows = len(listing.fractions)
    keys = np.unique(np.minimum(first, second) * n_rows + np.maximum(first, second))
    return np.column_stack(np.divmod(keys, n_rows))


def _cures(
    places: list[tuple[int, Place]], found: Findings, search: PairSearch
) -> list[Misplacement]:
    sites, listing = found.sites, listing_of(found.sites)
    before = set(map(tuple, row_pairs(found).tolist()))
    cures: list[Misplacement] = []
    for row, place in places[:4]:
        step = place.fraction - listing.fractions[row]
        move = np.linalg.norm((step - step.round() * sites.pbc) @ sites.cell)
        if place.gain < _LEAST_GAIN or place.misfit > _AT_EASE or move < _LEAST_MOVE:
            continue
        fractions = listing.fractions.copy()
        fractions[row] = place.fraction
        after = find_bumps(expanded_anew(sites, fractions, listing.operators), search)
        left = row_pairs(after)
        if row not in left and set(map(tuple, left.tolist())) < before:
            return [Misplacement(row, place, after)]
    return cures
