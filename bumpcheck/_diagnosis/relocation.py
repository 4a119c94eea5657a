"""Where one independent atom would have to be for its bonds, and its neighbours', to make sense."""

from functools import cache
from itertools import product
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._diagnosis.slips import slips_of
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._kernels.bonding.valence import Vacancy, misfits, neighbour_sums
from bumpcheck._kernels.inputs import OtherAtoms, Presences

_Points = NDArray[np.float64]

NO_SLIP = 1.5  # the cost of a place that no slip of typing explains
_MOST_POINTS = 2_000_000
_CUBE = np.array(list(product((0, -1, 1), repeat=3)), dtype=float)
_STEPS = 0.2, 0.1, 0.05, 0.02  # Å
_NEEDIEST, _STARTS = 3, 6


class Place(NamedTuple):
    fraction: _Points
    gain: float  # by how much the summed misfit falls, less the cost of the slip
    misfit: float  # the atom's own
    slip: str | None


class Relocation:
    def __init__(self, given: Surroundings, row: int) -> None:
        self._given, self._row = given, row
        sites, listing, pairs = given.sites, given.listing, given.pairs
        is_other = listing.rows != row
        self._others, self._inverse = np.flatnonzero(is_other), np.linalg.inv(sites.cell)
        self._reach = float(given.cutoffs[sites.kinds[given.firsts[row]]].max())
        self._margins = self._reach * np.linalg.norm(self._inverse, axis=0)

        rest = pairs.take(np.flatnonzero(is_other[pairs["i"]] & is_other[pairs["j"]]))
        self._sums = neighbour_sums(rest, sites, given.rules, given.presences)[0]
        is_thin = (self._margins[sites.pbc] > 0.5).any()
        others = OtherAtoms(
            self._sums[given.firsts],
            sites.kinds[given.firsts],
            np.bincount(listing.rows, minlength=len(given.firsts)).astype(float),
            Presences(*(column[given.firsts] for column in given.presences)),
            np.ascontiguousarray(listing.rows),
            _turns(given),
            np.ascontiguousarray(listing.operators),
            np.ascontiguousarray(sites.cell),
            np.unique(_CUBE * sites.pbc, axis=0) @ sites.cell if is_thin else np.zeros((1, 3)),
            self._reach,
        )
        self._vacancy = Vacancy(others, given.rules, row)
        self._written = listing.fractions[row]
        self._cost_now = self._costs(self._written[None])[1][0]

    def by_slips(self) -> list[Place]:
        """The best few, the best first."""
        slips = list(slips_of(self._written, np.linalg.norm(self._given.sites.cell, axis=1)))
        own, costs = self._costs(np.array([slip.meant for slip in slips]))
        gains = self._cost_now - costs - [slip.cost for slip in slips]
        best = np.argsort(-gains, kind="stable")[:12]
        return [Place(slips[k].meant, gains[k], own[k], slips[k].words) for k in best]

    def by_search(self) -> list[Place]:
        """The best places near the atom, and near the atoms that lack a bond without it."""
        found = []
        for centre, radii in self._centres():
            offsets = (radii[:, None, None] * _directions()).reshape(-1, 3)
            found.append((centre + offsets) @ self._inverse)
        costs = np.concatenate([self._costs(fractions)[1] for fractions in found])
        starts = np.concatenate(found)[np.argsort(costs)[:200]]
        places = []
        while len(starts) and len(places) < _STARTS:
            places.append(self._refined(starts[0]))
            starts = starts[
                np.linalg.norm((starts - starts[0]) @ self._given.sites.cell, axis=1) > 0.8
            ]
        return sorted(places, key=lambda place: -place.gain)

    def _centres(self) -> list[tuple[_Points, _Points]]:
        given = self._given
        sites, kind = given.sites, given.sites.kinds[given.firsts[self._row]]
        centres = [(self._written @ sites.cell, np.array([0.4, 0.8, 1.2]))]
        rules = given.rules.pairs[kind][sites.kinds]
        topped_up = self._sums.copy()
        topped_up[:, 0] += 0.5
        needs = misfits(self._sums, sites.kinds, given.rules)
        needs *= (misfits(topped_up, sites.kinds, given.rules) < needs) & (rules["reach"] > 0)
        candidates = np.intersect1d(given.firsts, self._others)
        for atom in candidates[np.argsort(-needs[candidates])[:_NEEDIEST]]:
            if needs[atom] > 0:
                radii = rules["length"][atom] + np.array([-0.15, 0.05, 0.35])
                centres.append((sites.positions[atom], radii))
        return centres

    def _refined(self, fraction: _Points) -> Place:
        for step in _STEPS:
            for _ in range(4):
                tried = fraction + step * _CUBE @ self._inverse
                own, costs = self._costs(tried)
                best = int(costs.argmin())
                fraction = tried[best]
                if best == 0:
                    break
        return Place(fraction, self._cost_now - costs[best] - NO_SLIP, own[best], None)

    def _costs(self, fractions: _Points) -> tuple[_Points, _Points]:
        sites = self._given.sites
        middle = fractions[0]
        fractions = fractions - (fractions - middle).round() * sites.pbc
        low, high = fractions.min(axis=0) - self._margins, fractions.max(axis=0) + self._margins
        others = sites.positions[self._others] @ self._inverse
        others -= np.floor(others - low) * sites.pbc
        counts = np.where(sites.pbc, np.ceil(high - low), 1)
        if counts.prod() * len(others) > _MOST_POINTS:
            raise LimitError("the cell is too thin or too large to look for a better place")
        images = others + np.indices(counts.astype(int)).reshape(3, -1).T[:, None]
        cells, atoms = np.nonzero(((images >= low) & (images <= high)).all(axis=2))
        points = images[cells, atoms] @ sites.cell
        return self._vacancy.costs(fractions @ sites.cell, points, self._others[atoms])


def _turns(given: Surroundings) -> _Points:
    """For each atom, what takes a vector there to its row's first atom, averaged over its site."""
    listing, cell = given.listing, given.sites.cell
    rotations = cell.T @ listing.operators[:, :, :3] @ np.linalg.inv(cell.T)
    turns = np.ascontiguousarray(rotations.transpose(0, 2, 1)[listing.operations])
    counts = np.bincount(listing.rows)
    for row in np.flatnonzero((counts > 0) & (counts < len(rotations))):
        steps = listing.operators @ np.append(listing.fractions[row], 1) - listing.fractions[row]
        is_fixing = np.linalg.norm((steps - steps.round()) @ cell, axis=1) < 0.1
        members = listing.rows == row
        turns[members] = rotations[is_fixing].mean(axis=0) @ turns[members]
    return turns


@cache
def _directions(count: int = 100) -> _Points:
    """Spread evenly over a sphere, along a spiral."""
    heights = np.linspace(-1, 1, 2 * count + 1)[1::2]
    angles, radii = np.pi * (3 - np.sqrt(5)) * np.arange(count), np.sqrt(1 - heights**2)
    return np.column_stack([radii * np.cos(angles), radii * np.sin(angles), heights])
