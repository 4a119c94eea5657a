"""Where one independent atom would have to be for its bonds, and its neighbours', to make sense."""

import math
from functools import cache
from itertools import product
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._connectivity.environment import SOUND
from bumpcheck._core.disorder import ONE_PLACE
from bumpcheck._diagnosis.evidence import Place
from bumpcheck._diagnosis.slips import Slip, slips_of
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._kernels.bonding.valence import Vacancy, penalties
from bumpcheck._kernels.inputs import OtherAtoms, Presences

_Points = NDArray[np.float64]

_NO_SLIP = SOUND  # the penalty of a place that no slip of typing explains
_MOST_POINTS = 2_000_000  # images of atoms, which bounds the memory
_CUBE = np.array(list(product((0, -1, 1), repeat=3)), dtype=float)
_STAR = _CUBE[abs(_CUBE).sum(axis=1) != 2]  # its centre first
_SPACING = 0.4  # Å between the spheres that are searched; a bond's well is about as wide
_STEPS = 0.15, 0.06, 0.02  # Å, of the refinement, which stays within that spacing
_MOST_CENTRES, _MOST_PLACES = 3, 12  # that are searched round, and that are kept


class Relocation:
    def __init__(self, specimen: Specimen, row: int) -> None:
        self._specimen, self._row, graph = specimen, row, specimen.graph
        sites, listing, pairs, firsts = specimen.sites, specimen.unit, graph.pairs, specimen.firsts
        self._rules, presences = graph.environment.rules, graph.environment.presences
        is_other = listing.rows != row
        self._others, self._inverse = np.flatnonzero(is_other), np.linalg.inv(sites.cell)
        self._fractions = sites.positions[self._others] @ self._inverse
        own = self._rules.pairs[sites.kinds[firsts[row]]]
        self._reach = float(max(own[name].max() for name in ("reach", "contact", "shortest")))
        self._margins = (self._reach + _SPACING) * np.linalg.norm(self._inverse, axis=0)

        rest = pairs.take(np.flatnonzero(is_other[pairs["i"]] & is_other[pairs["j"]]))
        self._sums = graph.environment.sums_over(rest)[0]
        is_thin = (self._reach * np.linalg.norm(self._inverse, axis=0)[sites.pbc] > 0.5).any()
        others = OtherAtoms(
            self._sums[firsts],
            sites.kinds[firsts],
            np.bincount(listing.rows, minlength=len(firsts)).astype(float),
            Presences(presences.occupancies[firsts], presences.groups[firsts]),
            np.ascontiguousarray(listing.rows),
            _turns(specimen),
            np.ascontiguousarray(listing.operators),
            np.ascontiguousarray(sites.cell),
            np.unique(_CUBE * sites.pbc, axis=0) @ sites.cell if is_thin else np.zeros((1, 3)),
            self._reach,
        )
        self._vacancy = Vacancy(others, self._rules, row)
        self._written = listing.fractions[row]
        self._occupancy = presences.occupancies[firsts[row]]
        now = self._written[None] @ sites.cell
        self._cost_now = self._vacancy.costs(now, *self._around(now))[1][0]

    def by_slips(self) -> list[Place]:
        lengths = np.linalg.norm(self._specimen.sites.cell, axis=1)
        return self.among(list(slips_of(self._written.tolist(), lengths)))

    def among(self, slips: list[Slip]) -> list[Place]:
        """The best few, the best first."""
        sites = self._specimen.sites
        steps = np.array([slip.meant for slip in slips]) - self._written
        places = (self._written + steps - steps.round() * sites.pbc) @ sites.cell
        own, costs = self._vacancy.costs(places, *self._around(places))
        best = np.argsort(costs + [slip.cost for slip in slips], kind="stable")[:_MOST_PLACES]
        return [self._place(np.array(slips[k].meant), own[k], costs[k], slips[k]) for k in best]

    def by_search(self) -> list[Place]:
        """The best places near the atom, and near the atoms that lack a bond without it."""
        tried = []
        for centre, radii in self._centres():
            places = centre + (radii[:, None, None] * _directions()).reshape(-1, 3)
            around = self._around(places)
            costs = self._vacancy.costs(places, *around)[1]
            tried += [(costs[k], places[k], around) for k in np.argsort(costs)[:_MOST_PLACES]]
        starts: list[_Points] = []
        found = []
        for _, place, around in sorted(tried, key=lambda entry: entry[0]):
            if len(starts) < _MOST_CENTRES and all(
                math.dist(place, other) > 2 * _SPACING for other in starts
            ):
                starts.append(place)
                found.append(self._refined(place, around))
        return found

    def _centres(self) -> list[tuple[_Points, _Points]]:
        sites, firsts = self._specimen.sites, self._specimen.firsts
        kind = sites.kinds[firsts[self._row]]
        centres: list[tuple[_Points, Any]] = [
            (self._written @ sites.cell, _SPACING * np.arange(1, 4))
        ]
        rules = self._rules.pairs[kind][sites.kinds]
        topped_up = self._sums.copy()
        topped_up[:, 0] += 0.5
        needs = penalties(self._sums, sites.kinds, self._rules)
        needs *= (penalties(topped_up, sites.kinds, self._rules) < needs) & (rules["reach"] > 0)
        candidates = np.intersect1d(firsts, self._others)
        for atom in candidates[np.argsort(-needs[candidates])[: _MOST_CENTRES - 1]]:
            if needs[atom] > 0:
                radii = rules["length"][atom] + np.array([-0.15, 0.05, 0.35])
                centres.append((sites.positions[atom], radii))
        return centres

    def _refined(self, place: _Points, around: tuple[_Points, NDArray[np.intp]]) -> Place:
        for step in _STEPS:
            for _ in range(3):
                tried = place + step * _STAR
                own, costs = self._vacancy.costs(tried, *around)
                best = int(costs.argmin())
                place = tried[best]
                if best == 0:
                    break
        return self._place(place @ self._inverse, own[best], costs[best], None)

    def _place(self, fraction: _Points, own: float, cost: float, slip: Slip | None) -> Place:
        gain = self._cost_now - cost - (slip.cost if slip else _NO_SLIP)
        return Place(fraction, gain, own, self._occupancy * own - cost, slip and slip.words)

    def _around(self, places: _Points) -> tuple[_Points, NDArray[np.intp]]:
        """The images of other atoms that may be within reach of these places, and their atoms."""
        sites, fractions = self._specimen.sites, places @ self._inverse
        low, high = fractions.min(axis=0) - self._margins, fractions.max(axis=0) + self._margins
        counts = np.where(sites.pbc, np.ceil(high - low), 1)
        if counts.prod() * len(self._others) > _MOST_POINTS:
            raise LimitError("the cell is too thin or too large to look for a better place")
        points, atoms = self._fractions - np.floor(self._fractions - low) * sites.pbc, self._others
        for axis in range(3):
            steps = np.arange(counts[axis])
            kept, taken = np.nonzero(points[:, axis, None] + steps <= high[axis])
            points, atoms = points[kept], atoms[kept]
            points[:, axis] += taken
        return points @ sites.cell, atoms


def _turns(specimen: Specimen) -> _Points:
    """For each atom, what takes a vector there to its row's first atom, averaged over its site."""
    listing, cell = specimen.unit, specimen.sites.cell
    rotations = cell.T @ listing.operators[:, :, :3] @ np.linalg.inv(cell.T)
    turns = np.ascontiguousarray(rotations.transpose(0, 2, 1)[listing.operations])
    counts = np.bincount(listing.rows)
    for row in np.flatnonzero((counts > 0) & (counts < len(rotations))):
        steps = listing.operators @ np.append(listing.fractions[row], 1) - listing.fractions[row]
        is_fixing = np.linalg.norm((steps - steps.round()) @ cell, axis=1) < ONE_PLACE
        members = listing.rows == row
        turns[members] = rotations[is_fixing].mean(axis=0) @ turns[members]
    return turns


@cache
def _directions(count: int = 70) -> _Points:
    """Spread evenly over a sphere, along a spiral."""
    heights = np.linspace(-1, 1, 2 * count + 1)[1::2]
    angles, radii = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
