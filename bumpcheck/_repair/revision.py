"""A structure in the course of its repair, with the record of what was done to it."""

from dataclasses import dataclass, replace
from typing import Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites
from bumpcheck._repair.actions import RepairAction, action


@dataclass(frozen=True)
class Revision:
    sites: Sites
    origins: NDArray[np.intp]  # for each atom, the one of the input that it stands for
    former: NDArray[np.float64]  # and where it was, in the present setting and unit
    former_cell: NDArray[np.float64]
    remedies: tuple[RepairAction, ...] = ()  # for a cause, or for disorder
    finishing: tuple[RepairAction, ...] = ()  # what only removes the bumps
    notes: tuple[str, ...] = ()  # what a user must know of the result
    is_remade: bool = False  # whether the input's own file or object can no longer be edited to it
    parents: tuple[int, ...] = ()  # of the last atoms, which are new H and stand for them
    n_cells: int = 1  # of the input, in its supercell
    has_new_symmetry: bool = False  # other operators, or more images of some atom
    keeps_symmetry: bool = True  # the listed one
    has_lost_neighbour: NDArray[np.bool_] | None = None  # for each atom, to a choice among sites

    @classmethod
    def of(cls, sites: Sites) -> Self:
        return cls(sites, np.arange(len(sites)), sites.positions, sites.cell)

    def then(self, sites: Sites, atoms: NDArray[np.intp] | None = None) -> Self:
        """`atoms` gives for each new atom the present one that it stands for."""
        if atoms is None:
            return replace(self, sites=sites)
        lost = None if self.has_lost_neighbour is None else self.has_lost_neighbour[atoms]
        origins, former = self.origins[atoms], self.former[atoms]
        return replace(self, sites=sites, origins=origins, former=former, has_lost_neighbour=lost)

    def with_new_atoms(self, sites: Sites, parents: NDArray[np.intp]) -> Self:
        n_old = len(self.sites)
        more = self.then(sites, np.append(np.arange(n_old), parents))
        former = np.vstack([self.former, sites.positions[n_old:]])
        return replace(more, former=former, parents=tuple(parents.tolist()), is_remade=True)

    @property
    def kept(self) -> NDArray[np.intp]:
        """The origins of all but the new atoms."""
        return self.origins[: len(self.origins) - len(self.parents)]

    def with_remedies(self, *actions: RepairAction) -> Self:
        """Their atoms are numbered as the present ones."""
        return replace(self, remedies=(*self.remedies, *map(self._renumbered, actions)))

    def with_finishing(self, done: RepairAction) -> Self:
        return replace(self, finishing=(*self.finishing, self._renumbered(done)))

    def with_notes(self, *notes: str | None) -> Self:
        return replace(self, notes=(*self.notes, *filter(None, notes)))

    def with_losses(self, has_lost_neighbour: NDArray[np.bool_]) -> Self:
        if self.has_lost_neighbour is not None:
            has_lost_neighbour = has_lost_neighbour | self.has_lost_neighbour
        return replace(self, has_lost_neighbour=has_lost_neighbour)

    def as_new_start(self) -> Self:
        """After a change of the whole cell, which is no move of any atom."""
        return replace(self, former=self.sites.positions, former_cell=self.sites.cell)

    def _renumbered(self, done: RepairAction) -> RepairAction:
        return action(done.kind, np.unique(self.origins[list(done.atoms)]), done.description)
