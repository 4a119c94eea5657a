"""How many molecules a density asks for, and whether so many could fit at all."""

from collections.abc import Sequence

import numpy as np

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._building.space import Batch, Space
from bumpcheck._chemistry.contacts import contact_rules
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.moving.clearance import clearances

GRAMS_PER_CM3 = 1.66053907  # one atomic mass unit in 1 Å³
FILL = -1  # the number of copies, until it is known

_MOST_FILLED = 0.8  # of a cell; random spheres jam at 0.64
_MOST_OF_FREE = 3.0
_MANY, _GLANCE = 100, 200  # molecules, and points
_SPACING, _MOST_POINTS = 0.3, 100  # Å, and along one edge


def filled(
    batches: Sequence[Batch], masses: Sequence[float], space: Space, density: float
) -> list[Batch]:
    """A batch that fills makes up the density of its free space, beside the counted molecules."""
    samples = [space.free_points(batch.region) for batch in batches]
    result = list(batches)
    for number, batch in enumerate(batches):
        if batch.copies != FILL:
            continue
        mass = density * samples[number][1] / GRAMS_PER_CM3
        for other in set(range(len(batches))) - {number}:
            points = samples[other][0]
            share = space.are_inside(points, batch.region).sum() / max(len(points), 1)
            if batches[other].copies == FILL and share > 0.01:
                raise ValueError("two molecules cannot both fill one space; give one a count")
            mass -= share * max(batches[other].copies, 0) * masses[other]
        result[number] = batch._replace(copies=round(mass / masses[number]))
        if result[number].copies < 1:
            raise UnresolvedBumpsError(
                f"a density of {density:g} g/cm³ leaves no room for {batch.molecule.formula()} in "
                f"{samples[number][1]:,.0f} Å³ of free space. Try a larger region or cell."
            )
    return result


def crowding(batches: Sequence[Batch], space: Space, potential: Potential) -> float:
    """The share of the space that is filled by balls which no other molecule's may enter.

    It is inf if that is beyond doubt too much. The balls reach out of a region and between a
    host's atoms, so a few molecules may need next to no free space.
    """
    cores = [batch.copies * _core_volume(batch.molecule, potential) for batch in batches]
    share = sum(cores) / abs(np.linalg.det(space.cell))
    if share > _MOST_FILLED:
        return np.inf
    for region in {batch.region for batch in batches}:
        own = [number for number, batch in enumerate(batches) if batch.region == region]
        is_many = sum(batches[number].copies for number in own) > _MANY
        if is_many and (region is not None or len(space.host)):
            core, free = sum(cores[number] for number in own), space.free_points(region, _GLANCE)[1]
            if core > free:
                free = space.free_points(region)[1]
            share = max(share, core / free if core < _MOST_OF_FREE * free else np.inf)
    return share


def _core_volume(molecule: Sites, potential: Potential) -> float:
    limits = potential.outer * potential.table(molecule.species)
    if potential.contacts and len(molecule) > 1:  # a lone atom may yet be bonded
        limits = np.maximum(limits, 0.9 * contact_rules(molecule.species).kind_pairs["far"])
    radii = limits.diagonal() / 2
    radii = (radii * (limits / (radii[:, None] + radii)).min())[molecule.kinds]
    low = (molecule.positions - radii[:, None]).min(axis=0) - _SPACING
    edges = (molecule.positions + radii[:, None]).max(axis=0) + _SPACING - low
    shape = np.minimum(np.ceil(edges / _SPACING), _MOST_POINTS).astype(np.intp)
    gaps = clearances((molecule.positions - low) / edges, radii, np.diag(edges), shape, 0.01)
    return float(edges.prod() * (gaps < 0).mean())
