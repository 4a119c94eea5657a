"""A structure seen as molecules: what bumps between them, and what is threaded."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.atoms import are_metals
from bumpcheck._connectivity.molecules import Molecules, sound_bonds
from bumpcheck._connectivity.threading import Threading
from bumpcheck._core.bumps import Bumps
from bumpcheck._core.contacts import Bonds
from bumpcheck._core.findings import Findings
from bumpcheck._core.pairs import ClosePairs
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites


class RigidMolecules:
    """`start` has every molecule whole. Its bonds hold however its atoms are moved."""

    def __init__(self, sites: Sites, molecules: Molecules, search: PairSearch) -> None:
        self.start, self.search = molecules.whole(sites), search
        self._cells = molecules.cells
        self.molecules = molecules._replace(cells=np.zeros_like(molecules.cells))
        self._bonds = search.bonds(self.start, self.molecules.allow_bonds)
        self._later_bonds: list[Bonds] = []
        self._threading = Threading(self.start, self.molecules, self._covalent_bonds())

    def close_pairs(self, sites: Sites, reach: float = 1.0) -> ClosePairs:
        """Those within `reach` times their limit."""
        ratio = reach * self.search.potential.outer
        return self.search.pairs_within(sites, ratio, [self._bonds, *self._later_bonds])

    def heed_new_bonds(self, moved: Sites) -> bool:
        """Whether a move has changed the bonds, and made contacts. Their limits then hold too."""
        if not self.search.potential.contacts:
            return False
        pairs = self.search.bumps(moved)[1].pairs
        if self.molecules.hold(pairs).all():
            return False
        self._later_bonds = [*self._later_bonds[-1:], self.search.bonds(moved)]
        return True

    def forget_new_bonds(self) -> None:
        self._later_bonds = []

    def findings(self, sites: Sites) -> Findings:
        close = self.close_pairs(sites)
        bumps = Bumps(sites, close, self.search.potential)
        return Findings(bumps, self.search.sum_of(close), len(sites))

    def threaded(self, sites: Sites) -> NDArray[np.intp]:
        return self._threading.threaded(sites, self.search)

    def sound_bonds(self) -> tuple[NDArray[Any], NDArray[Any]]:
        return sound_bonds(self.start, self.search, self._bonds)

    def as_given(self, moved: Sites) -> Sites:
        """With each atom back in the cell in which it came."""
        return moved.moved_to(moved.positions - self._cells @ moved.cell, moved.cell)

    def _covalent_bonds(self) -> NDArray[Any]:
        bonds, is_metal = self._bonds.pairs, are_metals(self.start)
        return bonds[~is_metal[bonds["i"]] & ~is_metal[bonds["j"]]]
