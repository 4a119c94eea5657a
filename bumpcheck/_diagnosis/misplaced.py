"""Whether moving one independent atom, and no other, makes a sound structure of a bumping one."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.text import counted
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.independent_atoms import expanded_anew, listing_of
from bumpcheck._diagnosis.relocation import Place, Relocation
from bumpcheck._diagnosis.surroundings import FULL, Surroundings

# The misfit of an atom with a strained bond, and with a bond too few or many.
_ODD, _STRAY = 1.0, 2.6
_LEAST_GAIN, _STRONG = 2.5, 6.5
_LEAST_RELIEF = 1.5  # its right place is a hole, which its neighbours feel
_LEAST_MOVE = 0.2  # Å; an atom that is less far off is badly refined, and not misplaced
_NEARBY = 2.0  # Å
_SOUND = 1.3  # the most mean misfit after the move
_AT_EASE = 2.0  # the most misfit of an atom in its right place
_MOST_SUSPECTS, _MOST_TRIED = 4, 3
_MOST_DISTURBED = 20  # rows that one misplaced atom makes bump
_MOST_WITH_PARTIAL = 18  # rows
_FEW_ROWS = 6  # so few tell too little of what a sound misfit is, or have no hole to feel


class Misplacement(NamedTuple):
    row: int
    place: Place
    after: Findings

    def verdict(self, before: Findings) -> Verdict:
        bumps, rows = before.bumps.unsorted, listing_of(before.sites).rows
        count = len(bumps) - len(self.after.bumps)
        n_own = int(((rows[bumps["i"]] == self.row) | (rows[bumps["j"]] == self.row)).sum())
        if n_own < count:
            evidence = f"moving it alone removes {counted(count, 'bump')}"
        elif count < len(bumps):
            evidence = f"it takes part in {counted(count, 'bump')}"
        else:
            evidence = (
                "the one bump is its own" if count == 1 else f"all {count:,} bumps are its own"
            )
        label = before.sites.label(int(np.argmax(rows == self.row)))
        advice = f"{label} is misplaced; {evidence}. Try fix --by-cause."
        return Verdict("misplaced-atom", True, [self.row], count, self.place.gain, advice, self)


def misplacement(found: Findings, given: Surroundings, search: PairSearch) -> Misplacement | None:
    """The likeliest move that clears its atom and all that atom's partners of bumps."""
    suspects = suspects_of(found, given)
    try:
        relocations = {row: Relocation(given, row) for row in suspects}
        places = [(row, place) for row, each in relocations.items() for place in each.by_slips()]
        cure = next(cures_among(places, found, given, search), None)
        if cure is not None:
            return cure
        least = _STRAY if "C" in given.elements else _STRAY - 1  # ions are less particular
        oddness = {row: given.misfits[given.firsts[row]] for row in suspects}
        oddest = [
            row for row in sorted(suspects, key=oddness.__getitem__)[-2:] if oddness[row] > least
        ]
        places = [(row, place) for row in oddest for place in relocations[row].by_search()]
        return next(cures_among(places, found, given, search), None)
    except LimitError:
        return None


def suspects_of(found: Findings, given: Surroundings) -> list[int]:
    """The rows other than H that bump in odd surroundings, the likeliest first.

    One may also have left a hole and landed in a void, so that only the atoms round the hole bump.
    """
    n_rows, firsts = len(given.firsts), given.firsts
    counts_for = np.bincount(given.listing.rows, minlength=n_rows) > 0
    if n_rows > _MOST_WITH_PARTIAL:  # in large structures, partial sites are odd as a rule
        counts_for &= given.presences.occupancies[firsts] >= FULL
    oddness, ends = given.misfits[firsts] * counts_for, row_pairs(found)
    counts = np.bincount(ends[counts_for[ends].all(axis=1)].ravel(), minlength=n_rows)
    is_bumping = counts > 0
    is_suspect = np.zeros(n_rows, dtype=bool)
    is_suspect[ends] = oddness[ends] > _STRAY
    if is_bumping.any():
        if is_bumping.sum() > _MOST_DISTURBED and oddness[is_bumping].mean() > _STRAY:
            return []
        has_hole = (oddness > _STRAY).sum() > 1
        is_suspect |= is_bumping & (oddness > (0 if has_hole else _ODD))
        if oddness[is_bumping].max() > _STRAY:
            is_suspect |= oddness > _STRAY
    rows = np.flatnonzero(is_suspect & ~given.is_hydrogen[firsts])
    rank = oddness[rows] + 1.5 * np.minimum(counts[rows], 4)
    return rows[np.argsort(-rank, kind="stable")[:_MOST_SUSPECTS]].tolist()


def row_pairs(found: Findings) -> NDArray[np.intp]:
    """The two rows of each bump, each pair of rows once."""
    listing, bumps = listing_of(found.sites), found.bumps.unsorted
    first, second = listing.rows[bumps["i"]], listing.rows[bumps["j"]]
    n_rows = len(listing.fractions)
    keys = np.unique(np.minimum(first, second) * n_rows + np.maximum(first, second))
    return np.column_stack(np.divmod(keys, n_rows))


def cures_among(
    places: list[tuple[int, Place]], found: Findings, given: Surroundings, search: PairSearch
) -> Iterator[Misplacement]:
    """Those of the best few places that do remove their atom's bumps, the best first."""
    sites, listing = found.sites, listing_of(found.sites)
    likely = [entry for entry in places if _is_likely(*entry, given)]
    before = row_pairs(found)
    for row, place in sorted(likely, key=lambda entry: -entry[1].gain)[:_MOST_TRIED]:
        fractions = listing.fractions.copy()
        fractions[row] = place.fraction
        after = find_bumps(expanded_anew(sites, fractions, listing.operators), search)
        left, partners = row_pairs(after), before[(before == row).any(axis=1)]
        is_fewer = set(map(tuple, left.tolist())) < set(map(tuple, before.tolist()))
        if is_fewer and not np.isin(left, partners).any():
            yield Misplacement(row, place, after)


def _is_likely(row: int, place: Place, given: Surroundings) -> bool:
    sites, listing = given.sites, given.listing
    n_rows, has_symmetry = len(listing.fractions), len(listing.operators) > 1
    step = place.fraction - listing.fractions[row]
    move = np.linalg.norm((step - step.round() * sites.pbc) @ sites.cell)
    if place.slip and has_symmetry and n_rows <= _FEW_ROWS:
        is_marked = place.gain > max(_LEAST_GAIN, given.mean_misfit * n_rows / 2)
        return is_marked and place.misfit < 2 * _AT_EASE and place.relief > -_LEAST_RELIEF
    if place.misfit > _AT_EASE or given.mean_misfit - place.gain / n_rows > _SOUND:
        return False
    # Among molecules there are voids that suit any atom. In a dense solid a hole is felt less.
    relief = _LEAST_RELIEF if "C" in given.elements else _LEAST_RELIEF / 4
    if place.slip is None and move > _NEARBY:  # among all places, some will suit by chance
        return place.misfit < _AT_EASE / 2 and min(place.gain, place.relief) > _STRONG
    least_gain = _LEAST_GAIN if place.slip and move > _LEAST_MOVE else _STRONG
    return (
        place.gain > (least_gain if "C" in given.elements else _LEAST_GAIN)
        and place.relief > relief
    )
