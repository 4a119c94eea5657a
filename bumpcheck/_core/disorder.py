"""Which close atoms can be present together, and which are one atom listed twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import DisorderTags, Sites

ONE_PLACE = 0.1  # Å
FULL = 0.99  # an occupancy that is 1 but for rounding
_UNMOVED, _MOVED = 1e-3, 0.6  # Å by which a distance may differ from the listed one

# A sum of occupancies is 1 within rounding, or within twice its standard uncertainty.
ROUNDING, _MOST_UNCERTAINTY = 0.02, 0.5
# Two assemblies are refined apart, so nothing ties the sum of their alternatives to 1.
_BETWEEN_ASSEMBLIES = 1.05 + 1e-9


def is_over_full(occupancy: Any, variance: Any) -> Any:
    allowance = np.minimum(np.maximum(2 * np.sqrt(variance), ROUNDING), _MOST_UNCERTAINTY)
    return occupancy > 1 + 1e-9 + allowance


def sharing_one_site(sites: Sites, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether its atoms are at one place, and there is room for both."""
    is_sharing = pairs["distance"] < ONE_PLACE
    if is_sharing.any():
        is_sharing &= ~_must_meet(*_occupancies(sites), pairs)
    return is_sharing


def present_together(sites: Sites, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether the structure has both sites filled at once."""
    i, j = pairs["i"], pairs["j"]
    occupancy, variance = _occupancies(sites)
    together = _must_meet(occupancy, variance, pairs)

    # Rows that share a site fill it between them, as the species of a pymatgen site do.
    at_one_place = pairs["distance"] < ONE_PLACE
    sharing = pairs[at_one_place & ~together]
    if len(sharing):
        filled = np.minimum(_pooled(occupancy, sharing), 1) * (occupancy > 0)
        together |= ~at_one_place & _must_meet(filled, _pooled(variance, sharing), pairs)

    if sites.has_groups:
        joined, apart = _by_disorder_group(sites, pairs)
        joined &= ~at_one_place & (occupancy[i] > 0) & (occupancy[j] > 0)
        together = (together | joined) & ~apart
        total = occupancy[i] + occupancy[j]
        barely = np.flatnonzero(together & (total > 1) & (total <= _BETWEEN_ASSEMBLIES))
        if len(barely):
            together[barely] = ~_in_two_assemblies(sites.disorder_tags(), occupancy, pairs[barely])
    return together


def in_one_group(sites: Sites, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether a disorder group puts its atoms together."""
    if not sites.has_groups:
        return np.zeros(len(pairs), dtype=bool)
    return _by_disorder_group(sites, pairs)[0]


def _occupancies(sites: Sites) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
    """Each atom's, and its variance."""
    occupancy = np.ones(len(sites)) if sites.occupancies is None else sites.occupancies
    variance = np.zeros(len(sites)) if sites.uncertainties is None else sites.uncertainties**2
    return occupancy, variance


def _must_meet(
    occupancy: NDArray[np.float64], variance: NDArray[np.float64], pairs: NDArray[Any]
) -> NDArray[np.bool_]:
    i, j = pairs["i"], pairs["j"]
    return is_over_full(occupancy[i] + occupancy[j], variance[i] + variance[j])


def _pooled(values: NDArray[np.float64], sharing: NDArray[Any]) -> NDArray[np.float64]:
    pooled = values.copy()
    np.add.at(pooled, sharing["i"], values[sharing["j"]])
    np.add.at(pooled, sharing["j"], values[sharing["i"]])
    return pooled


def _by_disorder_group(
    sites: Sites, pairs: NDArray[Any]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The pairs that their groups put together, and those that they keep apart."""
    tags = sites.disorder_tags()
    is_grouped = tags.groups != 0
    chosen = np.flatnonzero(is_grouped.take(pairs["i"]) & is_grouped.take(pairs["j"]))
    pairs, (joined, apart) = pairs.take(chosen), np.zeros((2, len(pairs)), dtype=bool)
    i, j = pairs["i"], pairs["j"]
    one_assembly = tags.assemblies[i] == tags.assemblies[j]
    one_group, is_negative = one_assembly & (tags.groups[i] == tags.groups[j]), tags.groups[i] < 0
    one_copy = _in_one_copy(sites, pairs, is_negative)
    apart[chosen] = one_assembly & ~one_group | one_group & is_negative & ~one_copy
    joined[chosen] = one_group & one_copy
    return joined, apart


def _in_one_copy(
    sites: Sites, pairs: NDArray[Any], is_negative: NDArray[np.bool_]
) -> NDArray[np.bool_]:
    """Two atoms are in one symmetry copy of their group if they are as far apart as their rows.

    The rows of a positive group may be listed in any cell.
    """
    listing, tags = sites.listing, sites.tags
    if tags is not None:  # the atoms may have moved since, and the cell may be a larger one
        mismatches = tags.mismatches(pairs)
        is_alike = tags.operations[pairs["i"]] == tags.operations[pairs["j"]]
        return mismatches < np.where(is_alike, np.where(is_negative, _MOVED, np.inf), _UNMOVED)
    assert listing is not None
    a, b = listing.rows[pairs["i"]], listing.rows[pairs["j"]]
    listed = listing.fractions.take(b, axis=0) - listing.fractions.take(a, axis=0)
    listed -= np.round(listed) * ~is_negative[:, None]
    return (a != b) & (
        abs(np.linalg.norm(listed @ sites.cell, axis=1) - pairs["distance"]) < _UNMOVED
    )


def _in_two_assemblies(
    tags: DisorderTags, occupancy: NDArray[np.float64], pairs: NDArray[Any]
) -> NDArray[np.bool_]:
    """For each pair: whether its atoms are partial alternatives of different assemblies."""
    i, j = pairs["i"], pairs["j"]
    are_grouped = (tags.groups[i] != 0) & (tags.groups[j] != 0)
    are_partial = np.maximum(occupancy[i], occupancy[j]) < 1
    return are_grouped & are_partial & (tags.assemblies[i] != tags.assemblies[j])


def are_duplicates(sites: Sites, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether it is the same element twice at one place."""
    duplicate = (pairs["distance"] < ONE_PLACE) & (pairs["i"] != pairs["j"])
    if duplicate.any():
        elements = [sorted(elements_on(name)) for name in sites.species]
        element = np.array([elements.index(entry) for entry in elements])[sites.kinds]
        duplicate &= element[pairs["i"]] == element[pairs["j"]]
    return duplicate


def without_duplicates(sites: Sites, bumps: NDArray[Any]) -> NDArray[np.intp]:
    """The atoms that remain when the first of each set of duplicates stands for all."""
    kept = np.ones(len(sites), dtype=bool)
    duplicates = bumps[are_duplicates(sites, bumps)]
    duplicates = duplicates[duplicates["i"].argsort()]
    for i, j in zip(duplicates["i"].tolist(), duplicates["j"].tolist(), strict=True):
        if kept[i]:
            kept[j] = False
    return np.flatnonzero(kept)
