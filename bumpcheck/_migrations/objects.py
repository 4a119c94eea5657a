"""The objects in pickles of format 1 that need more than a new address."""

from typing import Any

import gemmi

from bumpcheck._api.wyckoff_model import WyckoffModel
from bumpcheck._base.faces import core_of
from bumpcheck._core.bumps import Bumps
from bumpcheck._core.findings import format_1_lengths
from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.sites import AsymmetricUnit
from bumpcheck._symmetry.wyckoff import site_from_format_1


class _Format1Bumps(Bumps):
    def __setstate__(self, state: dict[str, Any]) -> None:
        sites, pairs, potential = state["sites"], state["unsorted"], core_of(state["potential"])
        lengths = format_1_lengths(sites, pairs, potential)
        super().__init__(sites, ClosePairs(pairs, lengths), potential)


class _Format1Search:
    """A calculator held one. It now makes its own again from its settings."""


def _relettered_model(cell: Any, space_group: str, sites: Any, potential: Any) -> WyckoffModel:
    """Some settings had wrong Wyckoff letters. The model keeps its atoms, under the right ones."""
    group = gemmi.SpaceGroup(space_group)
    relettered = [site_from_format_1(site, group) for site in sites]
    return WyckoffModel(cell, space_group, relettered, potential)


def _energy(problem: Any, mu: float, x: Any) -> float:
    return problem.objective(mu)(x)


BY_FORMER_NAME = {
    "Bumps": _Format1Bumps,
    "Listing": AsymmetricUnit,
    "Search": _Format1Search,
    "WyckoffModel": _relettered_model,
    "_energy": _energy,
}
