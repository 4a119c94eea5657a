"""A structure after changes other than pushing its atoms apart, with the record of them."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites


@dataclass(frozen=True)
class Revision:
    sites: Sites
    origins: NDArray[np.intp]  # for each atom, the one of the input that it stands for
    former: NDArray[np.float64]  # and where it was, in the present cell and setting
    actions: tuple[str, ...] = ()  # what was done and why, each a sentence
    cautions: tuple[str, ...] = ()  # what a user must know of the result
    is_remade: bool = False  # whether the input's own file or object can no longer be edited to it
    has_new_symmetry: bool = False  # other operators, or more images of some atom
    has_lost_neighbour: NDArray[np.bool_] | None = None  # for each atom, to a choice among sites

    @classmethod
    def of(cls, sites: Sites) -> Self:
        return cls(sites, np.arange(len(sites)), sites.positions)

    def then(self, sites: Sites, atoms: NDArray[np.intp], *actions: str) -> Self:
        """`atoms` gives for each new atom the present one that it stands for."""
        lost = self.has_lost_neighbour
        return replace(
            self,
            sites=sites,
            origins=self.origins[atoms],
            former=self.former[atoms],
            has_lost_neighbour=None if lost is None else lost[atoms],
            actions=(*self.actions, *dict.fromkeys(actions)),
        )

    def with_losses(self, has_lost_neighbour: NDArray[np.bool_]) -> Self:
        if self.has_lost_neighbour is not None:
            has_lost_neighbour = has_lost_neighbour | self.has_lost_neighbour
        return replace(self, has_lost_neighbour=has_lost_neighbour)

    def with_action(self, action: str) -> Self:
        return replace(self, actions=(*self.actions, action))

    def as_new_start(self) -> Self:
        """After a change of the whole cell, which is no move of any atom."""
        return replace(self, former=self.sites.positions)

    def with_caution(self, caution: str | None) -> Self:
        return replace(self, cautions=(*self.cautions, caution)) if caution else self
