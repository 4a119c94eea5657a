"""Sites from what a reader has found."""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import AsymmetricUnit, Sites
from bumpcheck._io.limits import too_many_atoms
from bumpcheck._kernels.symmetry.operators import expand

IDENTITY = np.eye(3, 4)[None]

_RIDING_GAP, _ON_THE_ELEMENT, _FARTHEST_PARENT = 0.15, 0.05, 1.25  # Å
_FARTHEST_MERGED = 0.5  # Å, however coarse the rounding is said to be


class ListedAtoms(NamedTuple):
    """The independent atoms of a file with symmetry. Listing explains the disorder columns."""

    labels: Sequence[str]
    species: tuple[str, ...]
    kinds: NDArray[np.intp]
    fractions: NDArray[np.float64]
    rounding: Callable[[], NDArray[np.float64]]  # how far each written fraction may be off
    occupancies: NDArray[np.float64] | None = None
    assemblies: NDArray[np.intp] | None = None
    groups: NDArray[np.intp] | None = None
    uncertainties: NDArray[np.float64] | None = None


def numbered(names: Sequence[str]) -> tuple[tuple[str, ...], NDArray[np.intp]]:
    """The distinct names, sorted, and the place of each name among them."""
    places = {name: place for place, name in enumerate(sorted(set(names)))}
    return tuple(places), np.fromiter(map(places.__getitem__, names), np.intp, len(names))


def plain_sites(
    positions: ArrayLike, names: Sequence[str], cell: ArrayLike, pbc: ArrayLike
) -> Sites:
    """`names` has the species of each atom, such as "Fe" or "Fe3+"; D must be given as H."""
    species, kinds = numbered(names)
    return Sites(
        np.array(positions, dtype=float, order="C").reshape(-1, 3),
        np.array(cell, dtype=float, order="C").reshape(3, 3),
        np.full(3, pbc, dtype=bool),
        kinds,
        species,
    )


def expanded_sites(
    atoms: ListedAtoms, operators: NDArray[np.float64], cell: NDArray[np.float64], max_atoms: int
) -> Sites:
    """Every atom of the cell. The operators are a group, with the identity first."""
    settled = np.array(atoms.fractions, order="C")
    images = expand(settled, np.zeros(settled.shape), operators, cell, max_atoms)
    if images is not None and images[3]:  # counting digits is slow, and seldom needed
        settled = np.array(atoms.fractions, order="C")
        rounding = atoms.rounding()
        rounding[_riding_on_special_positions(atoms, operators, cell)] = 1
        images = expand(settled, rounding, operators, cell, max_atoms)
    if images is None:
        raise too_many_atoms(max_atoms)
    points, rows, operations, _ = images
    return Sites(
        points @ cell,
        cell,
        np.array([True, True, True]),
        atoms.kinds[rows],
        atoms.species,
        None if atoms.occupancies is None else atoms.occupancies[rows],
        atoms.labels,
        AsymmetricUnit(rows, operations, operators, settled, atoms.assemblies, atoms.groups),
        uncertainties=None if atoms.uncertainties is None else atoms.uncertainties[rows],
    )


def _riding_on_special_positions(
    atoms: ListedAtoms, operators: NDArray[np.float64], cell: NDArray[np.float64]
) -> list[int]:
    """The rows of hydrogens that lie just off a symmetry element that their parent lies on."""
    is_hydrogen = np.array([elements_on(name) == ["H"] for name in atoms.species])[atoms.kinds]
    shares = np.ones(len(atoms.kinds)) if atoms.occupancies is None else atoms.occupancies

    def lengths(steps: NDArray[np.float64]) -> NDArray[np.float64]:
        return np.linalg.norm((steps - steps.round()) @ cell, axis=-1)

    def gaps_to_images(row: int) -> NDArray[np.float64]:
        return lengths(operators @ np.append(atoms.fractions[row], 1) - atoms.fractions[row])

    riding, heavy = [], np.flatnonzero(~is_hydrogen)
    for row in np.flatnonzero(is_hydrogen).tolist() if len(heavy) else ():
        gaps = gaps_to_images(row)
        is_near = gaps < _FARTHEST_MERGED
        if not _ON_THE_ELEMENT < gaps[is_near].max() < _RIDING_GAP:
            continue
        distances = lengths(atoms.fractions[heavy] - atoms.fractions[row])
        parent = heavy[distances.argmin()]
        is_split = shares[row] < 0.75 * shares[parent]  # then its images are its other parts
        is_shared = (gaps_to_images(parent)[is_near] < _ON_THE_ELEMENT).all()
        if distances.min() < _FARTHEST_PARENT and is_shared and not is_split:
            riding.append(row)
    return riding


def blocked_along(is_fixed: ArrayLike, axes: ArrayLike) -> NDArray[np.float64] | None:
    """As projectors: each atom moves only along the axes (rows) that it does not fix."""
    flags = np.asarray(is_fixed, dtype=bool).reshape(-1, 3)
    if not flags.any():
        return None
    spans = ~flags[:, :, None] * np.asarray(axes, dtype=float)
    return np.eye(3) - np.linalg.pinv(spans, rtol=1e-8) @ spans
