"""A cell that does not fit its atoms: the inside is sound, and the bumps lie where cells meet."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._connectivity.environment import IDEAL, SOUND, WRONG_VALENCE
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.evidence import NewCell, Seam

_WIDEST, _COARSE, _FINE = 3.0, 0.2, 0.02  # Å: the longest opening that is tried, and the steps
_NEIGHBOURS = 3.2  # Å, within which distances across a seam are compared with those inside
_WRAPPED = -1.2, 2.2  # Å from a face, where the bumps lie once the atoms beyond it are wrapped
_MIDDLE = 0.1, 1.2  # Å, their mean height; for disorder about an element of symmetry it is 0
_FEWEST_WRAPPED, _MOST = 4, 0.85  # bumps, and their share; fewer may lie there by chance


def seam_of(findings: Findings, search: PairSearch) -> tuple[Seam, NewCell | None] | None:
    """With the cell that mends it, if there is one. Listed symmetry rules a seam out."""
    sites, bumps = findings.sites, findings.bumps.unsorted
    if sites.has_symmetry or sites.is_disordered or not sites.pbc.any():
        return None
    crosses = bumps["image"][bumps["image"].any(axis=1)] != 0
    do_cross = len(crosses) > len(bumps) / 2  # the rest may be bonds that a torn atom refuses
    given, is_bumping = Connectivity(sites, search), findings.are_bumping
    if sites.pbc.all() and not np.allclose(sites.cell, sites.cell.T):
        transposed = _in_cell(sites, sites.cell.T)
        is_mended = _is_mended(transposed, given, is_bumping)
        if is_mended and (do_cross or _gain(transposed, given) > WRONG_VALENCE):
            return Seam((), is_transposed=True), NewCell(transposed)
    if do_cross:
        axes = _fewest_axes(crosses)
        opened = _opened(given, axes)
        if _is_mended(opened, given, is_bumping):
            is_plain = len(bumps) > 1 or _gain(opened, given) > WRONG_VALENCE
            return (Seam(axes), NewCell(opened)) if is_plain else None
    axis = _face_of_wrapped(findings, search)
    return None if axis is None else (Seam((axis,)), None)


def _fewest_axes(crosses: NDArray[np.bool_]) -> tuple[int, ...]:
    axes = []
    while len(crosses):
        axes.append(int(crosses.sum(axis=0).argmax()))
        crosses = crosses[~crosses[:, axes[-1]]]
    return tuple(sorted(axes))


def _in_cell(sites: Sites, cell: NDArray[np.float64]) -> Sites:
    return sites.moved_to(sites.positions, np.ascontiguousarray(cell))


def _is_mended(other: Sites, given: Connectivity, is_bumping: NDArray[np.bool_]) -> bool:
    """Where there was no seam, opening one tears bonds, or leaves the true fault."""
    try:
        if find_bumps(other, given.search).bumps:
            return False
    except LimitError:  # a transposed cell may be very thin
        return False
    after = Connectivity(other, given.search).environment.penalties
    before = given.environment.penalties
    if after[is_bumping].mean() > after.mean() + IDEAL:
        return False
    return bool(after.sum() <= before.sum() + 1e-6 and (after - before).max() < SOUND)


def _gain(other: Sites, given: Connectivity) -> float:
    after = Connectivity(other, given.search).environment.penalties
    return float(given.environment.penalties.sum() - after.sum())


def _opened(given: Connectivity, axes: tuple[int, ...]) -> Sites:
    """Each of these edges as long as suits the bonds best, and no longer."""
    sites, search = given.sites, given.search
    reaches = np.full((len(sites.species),) * 2, _NEIGHBOURS)
    inside = search.pairs_closer_than(sites, reaches)
    inside = inside[~inside["image"][:, axes].any(axis=1)]
    for first, second in ("ij", "ji"):
        kinds = sites.kinds[inside[first]], sites.kinds[inside[second]]
        np.minimum.at(reaches, kinds, inside["distance"])
    shortest = np.where(reaches < _NEIGHBOURS, reaches, given.limits)

    def lengthened(axis: int, step: float) -> Sites:
        cell = sites.cell.copy()
        cell[axis] *= 1 + step / np.linalg.norm(cell[axis])
        return _in_cell(sites, cell)

    def cost(axis: int, step: float) -> float:
        graph = Connectivity(lengthened(axis, step), search)
        close = search.pairs_closer_than(graph.sites, shortest)
        shortfall = (graph.of_kinds(close, shortest) - close["distance"]).sum()
        return round(graph.environment.penalties.sum() + shortfall, 3)

    for axis in axes:
        coarse = np.arange(_COARSE, _WIDEST, _COARSE)
        best = coarse[np.argmin([cost(axis, step) for step in coarse])]
        fine = best + np.arange(-_COARSE + _FINE, _COARSE, _FINE)
        sites = lengthened(axis, fine[np.argmin([cost(axis, step) for step in fine])])
    return sites


def _face_of_wrapped(findings: Findings, search: PairSearch) -> int | None:
    """Wrapping mingles the atoms of the two sides, so that only the bumps' places tell of it."""
    sites, bumps = findings.sites, findings.bumps.unsorted
    n_of_one_atom = np.bincount(np.append(bumps["i"], bumps["j"])).max()
    if len(bumps) - n_of_one_atom + 1 < _FEWEST_WRAPPED or not sites.pbc.all():
        return None
    inverse = np.linalg.inv(sites.cell)
    widths = 1 / np.linalg.norm(inverse, axis=0)

    def heights_of(points: NDArray[np.float64]) -> NDArray[np.float64]:
        return (points @ inverse * widths - _WRAPPED[0]) % widths + _WRAPPED[0]

    heights = heights_of(sites.positions[bumps["i"]] + sites.vectors(bumps) / 2)
    for axis in np.flatnonzero((heights < _WRAPPED[1]).mean(axis=0) > _MOST).tolist():
        middle = np.mean(heights[:, axis], where=heights[:, axis] < _WRAPPED[1])
        if not _MIDDLE[0] < middle < _MIDDLE[1]:
            continue
        is_near = heights_of(sites.positions)[:, axis] < _WRAPPED[1]
        penalties = Connectivity(sites, search).environment.penalties
        if is_near.mean() < 0.6 and _is_spoilt(penalties[is_near], penalties[~is_near]):
            return axis
    return None


def _is_spoilt(near: NDArray[np.float64], inside: NDArray[np.float64]) -> bool:
    return bool(len(near) and near.mean() > 2 * inside.mean() + IDEAL / 2)
