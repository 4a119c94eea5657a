"""Whether moving one independent atom, and no other, makes a sound structure of a bumping one."""

from collections.abc import Iterator

import numpy as np

from bumpcheck._base.errors import LimitError
from bumpcheck._connectivity.environment import IDEAL, SOUND, STRAINED, WRONG_VALENCE
from bumpcheck._core.disorder import FULL
from bumpcheck._diagnosis.asymmetric_unit import with_rows_at
from bumpcheck._diagnosis.evidence import Move, OwnBumps, Place
from bumpcheck._diagnosis.faults import Verdict
from bumpcheck._diagnosis.relocation import Relocation
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._diagnosis.tabulated import tabulated_places

FEW_ROWS = 7  # so few tell too little of what a sound penalty is, and can be explained in many ways
_STRONG = 2.5 * WRONG_VALENCE  # a gain: the atom and two or three neighbours get their bonds back
_NEARBY = 2.0  # Å: within a bond or so of where the atom is listed
EQUAL_GAIN = 0.3  # less than a mistyped digit and a wrong sign differ in their penalties
_MOST_SUSPECTS = 4  # rows, and places for them, that are tried in full
_MANY_ROWS = 20  # more than one misplaced atom makes bump


def verdict_on(before: Specimen, move: Move) -> Verdict:
    bumps, rows = before.bumps, before.unit.rows
    n_removed = len(bumps) - len(move.after.bumps)
    n_own = int(((rows[bumps["i"]] == move.row) | (rows[bumps["j"]] == move.row)).sum())
    evidence = OwnBumps(
        before.label_of(move.row), n_own, n_removed, len(bumps), move.place.is_tabulated
    )
    return Verdict("misplaced-atom", True, [move.row], n_removed, move.place.gain, evidence, move)


def best_move(specimen: Specimen) -> Move | None:
    """The one that the bond table proves, or else the likeliest that chemistry suggests."""
    try:
        return next(moves_among(proved_places(specimen), specimen), None) or _inferred_move(
            specimen
        )
    except LimitError:
        return None


def explains_all(move: Move) -> bool:
    return not len(move.after.bumps) and move.place.gain > _STRONG


def proved_places(specimen: Specimen) -> list[tuple[int, Place]]:
    labels = specimen.bond_table.doubted() if specimen.has_sources_unit else []
    rows = [specimen.rows_by_label[label] for label in labels]
    rows = [row for row in rows if not specimen.graph.is_hydrogen[specimen.firsts[row]]]
    return [
        (row, place._replace(is_tabulated=True))
        for row in rows[:_MOST_SUSPECTS]
        if (tabulated := tabulated_places(specimen, row))
        for place in Relocation(specimen, row).among(tabulated)
    ]


def _inferred_move(specimen: Specimen) -> Move | None:
    """Among so many slips one nearly always lands somewhere better, so it must be the best."""
    suspects = suspects_of(specimen)
    relocations = {row: Relocation(specimen, row) for row in suspects}
    places = [(row, place) for row, each in relocations.items() for place in each.by_slips()]
    move = next(moves_among(places, specimen), None)
    if move is not None:
        if specimen.n_rows < FEW_ROWS or not _is_molecular(specimen):
            return move  # where bond valences are too rough to tell such places apart
        better = [
            (move.row, place)
            for place in relocations[move.row].by_search()
            if place.gain > move.place.gain - EQUAL_GAIN
        ]
        return next(moves_among(better, specimen), None) if better else move
    least = WRONG_VALENCE if _is_molecular(specimen) else SOUND  # ions are less particular
    oddness = {row: specimen.penalties[specimen.firsts[row]] for row in suspects}
    oddest = [row for row in sorted(suspects, key=oddness.__getitem__)[-2:] if oddness[row] > least]
    places = [(row, place) for row in oddest for place in relocations[row].by_search()]
    return next(moves_among(places, specimen), None)


def suspects_of(specimen: Specimen) -> list[int]:
    """The rows other than H that bump in an odd environment, the likeliest first.

    One may also have left a hole and landed in a void, so that only the atoms round the hole bump.
    """
    n_rows, firsts, ends = specimen.n_rows, specimen.firsts, specimen.bumping_rows
    counts_for = np.bincount(specimen.unit.rows, minlength=n_rows) > 0
    if n_rows > _MANY_ROWS:  # in large structures, partial sites are odd as a rule
        counts_for &= specimen.graph.occupancies[firsts] >= FULL
    oddness = specimen.penalties[firsts] * counts_for
    counts = np.bincount(ends[counts_for[ends].all(axis=1)].ravel(), minlength=n_rows)
    is_bumping, is_wrong = counts > 0, oddness > WRONG_VALENCE
    is_suspect = np.zeros(n_rows, dtype=bool)
    is_suspect[ends] = is_wrong[ends]
    if is_bumping.any():
        if is_bumping.sum() > _MANY_ROWS and oddness[is_bumping].mean() > WRONG_VALENCE:
            return []
        has_hole = is_wrong.sum() > 1
        is_suspect |= is_bumping & (oddness > (0 if has_hole else IDEAL))
        if is_wrong[is_bumping].any():
            is_suspect |= is_wrong
    rows = np.flatnonzero(is_suspect & ~specimen.graph.is_hydrogen[firsts])
    rows = rows[[not specimen.bond_table.confirms(specimen.label_of(row)) for row in rows.tolist()]]
    rank = oddness[rows] + SOUND * np.minimum(counts[rows], _MOST_SUSPECTS)
    return rows[np.argsort(-rank.round(6), kind="stable")[:_MOST_SUSPECTS]].tolist()


def moves_among(places: list[tuple[int, Place]], specimen: Specimen) -> Iterator[Move]:
    """Those of the best few places that do remove their atom's bumps, the best first."""
    likely = [entry for entry in places if _is_likely(*entry, specimen)]
    before = specimen.bumping_rows
    for row, place in sorted(likely, key=lambda entry: -entry[1].gain)[:_MOST_SUSPECTS]:
        after = specimen.changed_to(with_rows_at(specimen.sites, {row: place.fraction})[0])
        left, partners = after.bumping_rows, before[(before == row).any(axis=1)]
        is_fewer = set(map(tuple, left.tolist())) < set(map(tuple, before.tolist()))
        if is_fewer and not np.isin(left, partners).any():
            move = Move(row, place, after)
            if _is_borne_out(move, specimen):
                yield move


def _is_borne_out(move: Move, before: Specimen) -> bool:
    """By the bond table if it lists the atom, and else by the atom's neighbours."""
    label, after = before.label_of(move.row), move.after
    if before.bond_table.lists(label):
        return after.bond_table.confirms(label)
    old, new = before.penalties[before.firsts], after.penalties[after.firsts]
    if before.n_rows >= FEW_ROWS and ((old < SOUND) & (new > WRONG_VALENCE)).any():
        return False
    ends = before.bumping_rows
    partners = np.setdiff1d(ends[(ends == move.row).any(axis=1)], move.row)
    if len(partners) and before.graph.is_hydrogen[before.firsts[partners]].all():
        # The H are to blame, unless other atoms are the better for the move too.
        return bool(np.delete(old - new, [move.row, *partners]).max(initial=0) > IDEAL)
    return True


def _is_molecular(specimen: Specimen) -> bool:
    graph = specimen.graph
    return "C" in graph.elements or bool(graph.is_hydrogen.any() and not graph.is_metal.any())


def _is_likely(row: int, place: Place, specimen: Specimen) -> bool:
    if place.is_tabulated:
        return place.gain > 0
    sites, n_rows, mean = specimen.sites, specimen.n_rows, specimen.mean_penalty
    step = place.fraction - specimen.unit.fractions[row]
    move = np.linalg.norm((step - step.round() * sites.pbc) @ sites.cell)
    if place.slip and sites.has_symmetry and n_rows < FEW_ROWS:
        is_marked = place.gain > max(WRONG_VALENCE, mean * n_rows / 2)
        return is_marked and place.penalty < 2 * STRAINED and place.relief > -SOUND
    if place.penalty > STRAINED or mean - place.gain / n_rows > SOUND:
        return False
    if place.slip is None and move > _NEARBY:  # among all places, some will suit by chance
        return place.penalty < STRAINED / 2 and min(place.gain, place.relief) > _STRONG
    # Among molecules there are voids that suit any atom. In a dense solid a hole is felt less.
    if not _is_molecular(specimen):
        return place.gain > WRONG_VALENCE and place.relief > SOUND / 4
    # A file whose own bonds all follow from it was written by a program, which makes few slips.
    least = 2 * _STRONG if specimen.bond_table.is_flawless else _STRONG
    return place.gain > least and place.relief > SOUND and place.penalty < IDEAL
