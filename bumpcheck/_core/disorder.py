"""Which close atoms can be present together, and which are one atom listed twice."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import elements_on
from bumpcheck._core.sites import Listing, Sites

ONE_PLACE = 0.1  # Å

# A sum of occupancies is 1 within rounding, or within twice its standard uncertainty.
_ROUNDING, _MOST_UNCERTAINTY = 0.02, 0.5
# Two assemblies are refined apart, so nothing ties the sum of their alternatives to 1.
_BETWEEN_ASSEMBLIES = 1.05 + 1e-9


def is_over_full(occupancy: Any, variance: Any) -> Any:
    allowance = np.minimum(np.maximum(2 * np.sqrt(variance), _ROUNDING), _MOST_UNCERTAINTY)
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

    if sites.listing is not None and sites.listing.groups is not None:
        joined, apart = _by_disorder_group(sites.listing, sites.cell, pairs)
        joined &= ~at_one_place & (occupancy[i] > 0) & (occupancy[j] > 0)
        together = (together | joined) & ~apart
        total = occupancy[i] + occupancy[j]
        barely = np.flatnonzero(together & (total > 1) & (total <= _BETWEEN_ASSEMBLIES))
        if len(barely):
            together[barely] = ~_in_two_assemblies(sites.listing, occupancy, pairs[barely])
    return together


def in_one_group(sites: Sites, pairs: NDArray[Any]) -> NDArray[np.bool_]:
    """For each pair: whether a disorder group puts its atoms together."""
    if sites.listing is None or sites.listing.groups is None:
        return np.zeros(len(pairs), dtype=bool)
    return _by_disorder_group(sites.listing, sites.cell, pairs)[0]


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
    listing: Listing, cell: NDArray[np.float64], pairs: NDArray[Any]
) -> tuple[NDArray[np.bool_], NDArray[np.bool_]]:
    """The pairs that their groups put together, and those that they keep apart."""
    assert listing.groups is not None
    assert listing.assemblies is not None
    is_grouped = (listing.groups != 0).take(listing.rows)
    chosen = np.flatnonzero(is_grouped.take(pairs["i"]) & is_grouped.take(pairs["j"]))
    joined, apart = np.zeros((2, len(pairs)), dtype=bool)
    pairs = pairs.take(chosen)
    a, b = listing.rows[pairs["i"]], listing.rows[pairs["j"]]
    group, other = listing.groups[a], listing.groups[b]
    one_assembly = listing.assemblies[a] == listing.assemblies[b]
    one_group = one_assembly & (group == other)

    # Two atoms are in one symmetry copy of their group if they are as far apart as their rows.
    listed = listing.fractions.take(b, axis=0) - listing.fractions.take(a, axis=0)
    listed -= np.round(listed) * (group > 0)[:, None]
    one_copy = (a != b) & (abs(np.linalg.norm(listed @ cell, axis=1) - pairs["distance"]) < 1e-3)
    apart[chosen] = one_assembly & ~one_group | one_group & (group < 0) & ~one_copy
    joined[chosen] = one_group & one_copy
    return joined, apart


def _in_two_assemblies(
    listing: Listing, occupancy: NDArray[np.float64], pairs: NDArray[Any]
) -> NDArray[np.bool_]:
    """For each pair: whether its atoms are partial alternatives of different assemblies."""
    assert listing.groups is not None
    assert listing.assemblies is not None
    a, b = listing.rows[pairs["i"]], listing.rows[pairs["j"]]
    are_grouped = (listing.groups[a] != 0) & (listing.groups[b] != 0)
    are_partial = np.maximum(occupancy[pairs["i"]], occupancy[pairs["j"]]) < 1
    return are_grouped & are_partial & (listing.assemblies[a] != listing.assemblies[b])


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
