"""Bumps, kept in arrays and turned into objects on demand."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal, TypeAlias, overload

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._base.faces import public
from bumpcheck._chemistry.potential import Potential
from bumpcheck._core.disorder import ONE_PLACE, are_duplicates
from bumpcheck._core.pairs import NONE_CLOSE, ClosePairs
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._kernels.pairs.tally import lowest_ratio, pair_at

_WIDER_SEARCHES = (1.4, 2, 3, 5)  # in multiples of the limit
_WIDER_CONTACT_SEARCHES = (1.2, *_WIDER_SEARCHES)  # those limits lie nearer to sound distances

Kind: TypeAlias = Literal["overlap", "duplicate", "contact"]


@public
@dataclass(frozen=True)
class Bump:
    """Atom `i` and the copy of atom `j` at `positions[j] + image @ cell`, with i <= j."""

    i: int
    j: int
    image: tuple[int, int, int]
    distance: float
    ratio: float  # d / d0
    limit: float  # the distance at which this pair stops bumping
    labels: tuple[str, str]
    kind: Kind


class Bumps(Sequence[Bump]):
    """The lowest d / d0 first; ties in order of i, j and image."""

    def __init__(self, sites: Sites, close: ClosePairs, potential: Potential) -> None:
        self.sites, self.potential = sites, potential
        self._close = close

    @property
    def unsorted(self) -> NDArray[Any]:
        return self._close.pairs

    @property
    def ratios(self) -> NDArray[np.float64]:
        """d / d0 for each of `unsorted`."""
        return self._close.ratios

    @cached_property
    def in_order(self) -> ClosePairs:
        pairs = self._close.pairs
        # Rounded, so that the order does not hang on the last bit of equal distances.
        ratios = self._close.ratios.round(9)
        return self._close.select(
            np.lexsort((*pairs["image"].T[::-1], pairs["j"], pairs["i"], ratios))
        )

    @property
    def pairs(self) -> NDArray[Any]:
        return self.in_order.pairs

    def select(self, which: NDArray[np.bool_]) -> "Bumps":
        """`which` has a flag for each of `unsorted`."""
        return Bumps(self.sites, self._close.select(which), self.potential)

    def among(self, sites: Sites, numbers: NDArray[np.intp]) -> "Bumps":
        """The same bumps in a larger structure, where these atoms have the given numbers."""
        pairs = self._close.pairs.copy()
        pairs["i"], pairs["j"] = numbers[pairs["i"]], numbers[pairs["j"]]
        return Bumps(sites, ClosePairs(pairs, self._close.lengths), self.potential)

    def __len__(self) -> int:
        return len(self.unsorted)

    @overload
    def __getitem__(self, index: int) -> Bump: ...
    @overload
    def __getitem__(self, index: slice) -> list[Bump]: ...
    def __getitem__(self, index: int | slice) -> Bump | list[Bump]:
        if isinstance(index, slice):
            return [self[k] for k in range(len(self))[index]]
        if not -len(self) <= index < len(self):
            raise IndexError(f"no bump {index}: there are {len(self)}")
        return make_bump(self.sites, self.in_order, index % len(self), self.potential)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Sequence) and len(self) == len(other) and list(self) == list(other)

    def __reduce__(self) -> tuple[Any, ...]:
        return list, (self[:],)

    def __repr__(self) -> str:
        return f"[{', '.join(map(repr, self[:5]))}{', ...' if len(self) > 5 else ''}]"

    def distinct(self) -> tuple[NDArray[np.intp], NDArray[np.intp]]:
        """The index of one bump for each symmetry-distinct contact, and how many it stands for."""
        if self.sites.listing is None or not len(self):
            return np.arange(len(self)), np.ones(len(self), dtype=np.intp)
        rows = self.sites.listing.rows
        keys = np.sort(np.column_stack([rows[self.pairs["i"]], rows[self.pairs["j"]]]), axis=1)
        order = np.lexsort((self.pairs["distance"], keys[:, 1], keys[:, 0]))
        is_new = np.diff(keys[order], axis=0).any(axis=1)
        is_new |= np.diff(self.pairs["distance"][order]) > 1e-4
        starts = np.flatnonzero(np.concatenate([[True], is_new]))
        firsts = np.minimum.reduceat(order, starts)
        return np.sort(firsts), np.diff(starts, append=len(self))[firsts.argsort()]


def make_bump(sites: Sites, close: ClosePairs, index: int, potential: Potential) -> Bump:
    i, j, image, distance = pair_at(close.pairs, index)
    length = close.lengths.item(index)
    kind: Kind = "overlap"
    if distance < ONE_PLACE and are_duplicates(sites, close.pairs[index : index + 1])[0]:
        kind = "duplicate"
    elif potential.contacts:
        shortest_bond = potential.table(sites.species).item(sites.kinds[i], sites.kinds[j])
        if distance >= potential.outer * shortest_bond:
            kind = "contact"
    ratio, limit = distance / length, potential.outer * length
    return Bump(i, j, image, distance, ratio, limit, (sites.label(i), sites.label(j)), kind)


def nearest_pairs(sites: Sites, search: PairSearch) -> ClosePairs:
    """All bumps and some more, so that the lowest d / d0 is among them unless all are far apart."""
    potential = search.potential
    reaches = _WIDER_CONTACT_SEARCHES if potential.contacts else _WIDER_SEARCHES
    for reach in reaches:
        try:
            close = search.pairs_within(sites, reach * potential.outer)
        except LimitError:
            if reach != reaches[0]:
                return NONE_CLOSE
            close = search.pairs_within(sites, potential.outer)
        if len(close.pairs):
            break
    return close


def closest_pair(sites: Sites, close: ClosePairs, potential: Potential) -> Bump | None:
    """That with the lowest d / d0, even if it does not bump."""
    return make_bump(sites, close, lowest_ratio(*close), potential) if len(close.pairs) else None
