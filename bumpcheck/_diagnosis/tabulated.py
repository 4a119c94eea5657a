"""The places at which an independent atom would have the bonds that its file lists."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.bond_table import AS_TABULATED
from bumpcheck._diagnosis.slips import Slip, slips_of
from bumpcheck._diagnosis.specimen import Specimen

_Points = NDArray[np.float64]

_NO_SLIP = 1.0  # as a penalty: more than any slip costs, so that exact digits are preferred
_STEPS = 12  # of Gauss and Newton


def tabulated_places(specimen: Specimen, row: int) -> list[Slip]:
    """By one slip of typing, by any change of one coordinate, or by a move in any direction."""
    cell, written = specimen.sites.cell, specimen.unit.fractions[row]
    anchors, lengths = _anchors(specimen, row)
    if not len(lengths):
        return []
    tried = list(slips_of(written.tolist(), np.linalg.norm(cell, axis=1)))
    for start, axes in _starts(written @ cell, anchors, lengths, cell):
        place = _fitted(start, axes, anchors, lengths) @ np.linalg.inv(cell)
        tried.append(Slip(place.tolist(), None, _NO_SLIP))
    places = np.array([slip.meant for slip in tried]) @ cell
    misfits = abs(np.linalg.norm(places[:, None] - anchors, axis=2) - lengths).max(axis=1)
    return [slip for slip, misfit in zip(tried, misfits, strict=True) if misfit < AS_TABULATED / 2]


def _anchors(specimen: Specimen, row: int) -> tuple[_Points, _Points]:
    """Where its listed neighbours are, and how far from it."""
    bonds = specimen.bond_table.bonds_from(specimen.label_of(row))
    rows, fractions = specimen.rows_by_label, specimen.unit.fractions
    places = [bond.operator @ np.append(fractions[rows[bond.labels[1]]], 1) for bond in bonds]
    return np.reshape(places, (-1, 3)) @ specimen.sites.cell, np.array([b.length for b in bonds])


def _starts(
    written: _Points, anchors: _Points, lengths: _Points, cell: _Points
) -> list[tuple[_Points, _Points]]:
    """Each with the directions in which it may move. There is one on either side of the anchors."""
    starts = []
    for side in -1, 1:
        for axis in cell / np.linalg.norm(cell, axis=1, keepdims=True):
            along = (anchors[0] - written) @ axis + side * lengths[0] / 2
            starts.append((written + along * axis, axis[None]))
        if len(anchors) >= 3:
            centre = anchors.mean(axis=0)
            normal = np.linalg.svd(anchors - centre)[2][2]
            starts.append((centre + side * normal * lengths.mean() / 2, np.eye(3)))
    return starts


def _fitted(place: _Points, axes: _Points, anchors: _Points, lengths: _Points) -> _Points:
    for _ in range(_STEPS):
        distances = np.maximum(np.linalg.norm(place - anchors, axis=1), AS_TABULATED)
        slopes = (place - anchors) @ axes.T / distances[:, None]
        place = place + np.linalg.lstsq(slopes, lengths - distances, rcond=None)[0] @ axes
    return place
