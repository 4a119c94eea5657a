"""A bumping structure as diagnosis sees it: its bumps, its independent atoms and its graph."""

from functools import cached_property

import numpy as np
from numpy.typing import NDArray

from bumpcheck._connectivity.bond_table import BondTable
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.asymmetric_unit import first_atoms, reduced, unit_of


class Specimen:
    """The sites must have an asymmetric unit. `of` finds one for any source."""

    def __init__(self, findings: Findings, search: PairSearch) -> None:
        self.findings, self.search = findings, search
        self.sites, self.unit = findings.sites, unit_of(findings.sites)
        self.bumps = findings.bumps.unsorted
        self.n_rows = len(self.unit.fractions)
        self.places = np.arange(len(self.sites))  # for each atom of the source, its number here
        self.has_sources_unit = True  # whether the source itself lists that asymmetric unit
        self.source = findings  # in the cell in which it was given

    @classmethod
    def of(cls, findings: Findings, search: PairSearch) -> "Specimen":
        small, places = reduced(findings, search)
        specimen = cls(small, search)
        specimen.places, specimen.has_sources_unit = places, small is findings
        specimen.source = findings
        return specimen

    @property
    def n_cells(self) -> int:
        """How many of its cells the source has."""
        return len(self.places) // len(self.sites)

    def changed_to(self, sites: Sites) -> "Specimen":
        return Specimen(find_bumps(sites, self.search), self.search)

    @cached_property
    def graph(self) -> Connectivity:
        return Connectivity(self.sites, self.search)

    @cached_property
    def bond_table(self) -> BondTable:
        return BondTable(self.sites, self.search)

    @cached_property
    def rows_by_label(self) -> dict[str, int]:
        return {self.label_of(row): row for row in np.unique(self.unit.rows).tolist()}

    @property
    def penalties(self) -> NDArray[np.float64]:
        return self.graph.environment.penalties

    @property
    def mean_penalty(self) -> float:
        return self.graph.environment.mean_penalty

    @cached_property
    def firsts(self) -> NDArray[np.intp]:
        """For each row, the atom that stands for it."""
        return first_atoms(self.sites)

    def label_of(self, row: int) -> str:
        return self.sites.label(self.firsts[row])

    def atoms_of(self, rows: list[int]) -> NDArray[np.intp]:
        return np.flatnonzero(np.isin(self.unit.rows, rows))

    @cached_property
    def bumping_rows(self) -> NDArray[np.intp]:
        """The two rows of each bump, each pair of rows once."""
        first, second = self.unit.rows[self.bumps["i"]], self.unit.rows[self.bumps["j"]]
        keys = np.unique(np.minimum(first, second) * self.n_rows + np.maximum(first, second))
        return np.column_stack(np.divmod(keys, self.n_rows))
