"""Atoms on Wyckoff positions, as functions of their free coordinates: the core of WyckoffModel."""

from collections import Counter
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import gemmi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._base.checks import whole_number
from bumpcheck._chemistry.elements import species_name, split_species, symbol_of
from bumpcheck._chemistry.potential import Potential
from bumpcheck._formats.cif.writing.text import CifRow, cif_text
from bumpcheck._kernels.inputs import PairWeights, SymmetricAtoms
from bumpcheck._kernels.symmetry.equivalent import weighted_sums
from bumpcheck._kernels.threads import ThreadPool
from bumpcheck._solving.matching import Matcher
from bumpcheck._solving.terms import orbit_sum
from bumpcheck._symmetry.cells import cell_of, parameters_of
from bumpcheck._symmetry.expansion import Expansion
from bumpcheck._symmetry.groups import fits, operators_of, settings_named, settings_that_fit
from bumpcheck._symmetry.wyckoff import parse_site

METHODS = ("orbits", "equivalent", "sap", "pairs")

_TESTS_IN_A_TASK = 2**20


class Crystal:
    """A row of free coordinates, x, is one model of it."""

    def __init__(
        self,
        lattice: Any,
        space_group: str | int,
        sites: Sequence[str],
        potential: Potential,
        threads: int | None = None,
    ) -> None:
        if potential.contacts:
            raise ValueError(
                "a Wyckoff model has no bonds yet, so it cannot use contacts=True; "
                "BumpPotential.for_composition gives limits that need none"
            )
        self.cell, self.group = cell_and_group(lattice, space_group)
        operators = operators_of(self.group.operations())
        if isinstance(sites, str) or not isinstance(sites, Sequence) or not sites:
            raise ValueError(f"sites must be a list such as ['Pb 4c', 'O 8d'], not {sites!r:.80}")
        parsed = [parse_site(site, self.group, operators) for site in sites]
        self.written, self.positions = zip(*parsed, strict=True)  # the species, as written
        self.expansion = Expansion(self.positions, operators)
        self.potential = potential
        self.threads = None if threads is None else whole_number(threads, "threads")

        names = [species_name(*split_species(name)) for name in self.written]
        self.species = tuple(dict.fromkeys(names))
        self.kinds = np.array(list(map(self.species.index, names)))[self.expansion.atom_sites]
        self.labels = _labels_for(self.written)
        self.free_names = tuple(
            f"{label}.{'xyz'[axis]}"
            for label, position in zip(self.labels, self.positions, strict=True)
            for axis in position.axes
        )
        self.n_free, self.n_atoms = len(self.free_names), len(self.kinds)
        self.orbits = orbit_sum(self.expansion, self.cell, self.species, self.kinds, potential)

    def rows(self, x: ArrayLike) -> tuple[NDArray[np.float64], bool]:
        """x as a table of models, and whether it was one model alone."""
        rows = np.asarray(x, dtype=float, order="C")
        if rows.ndim not in (1, 2) or rows.shape[-1] != self.n_free:
            raise ValueError(
                f"expected {self.n_free} free coordinates in a row, not the shape {rows.shape}"
            )
        return np.atleast_2d(rows), rows.ndim == 1

    def row(self, x: ArrayLike) -> NDArray[np.float64]:
        rows, is_single = self.rows(x)
        if not is_single:
            raise ValueError(f"expected one model, not the shape {rows.shape}")
        return self._finite(rows)[0]

    def sums(self, rows: NDArray[np.float64], method: str, as_scores: bool) -> NDArray[np.float64]:
        """C, or B, for each row."""
        if method == "orbits":
            return self._by_orbits(rows, as_scores)
        sums = self.weighted_sums(rows, method, narrow=True)[0]
        return np.minimum(sums / self.n_atoms, 1) if as_scores else sums

    def weighted_sums(self, rows: NDArray[np.float64], method: str, narrow: bool) -> Any:
        """For each row: C, the pairs that the method tests, and how many of those bump."""
        atoms = SymmetricAtoms(self.expansion.atoms, self.cell, self.kinds)
        rule = self.potential.rule(self.species)
        return weighted_sums(self._finite(rows), atoms, rule, self._weights(method), narrow=narrow)

    def distance(self, x: NDArray[np.float64], y: NDArray[np.float64]) -> float:
        return self._matcher.distance(self.expansion.fractions(x), self.expansion.fractions(y))

    def distance_to(
        self, x: NDArray[np.float64], other: "Crystal", y: NDArray[np.float64]
    ) -> float:
        return float(self.gaps_to(x, other, y).max())

    def gaps_to(
        self, x: NDArray[np.float64], other: "Crystal", y: NDArray[np.float64]
    ) -> NDArray[np.float64]:
        """Each atom's distance in Å, as in `Matcher.gaps`. The other model's sites may differ."""
        ours, theirs = (
            np.argsort(np.array(each.written)[each.expansion.atom_sites], kind="stable")
            for each in (self, other)
        )
        points = np.empty((self.n_atoms, 3))
        points[ours] = other.expansion.fractions(y)[theirs]
        return self._matcher.gaps(self.expansion.fractions(x), points)

    def independent_atoms(self, x: NDArray[np.float64]) -> list[CifRow]:
        points = self.expansion.fractions(x)[self.expansion.independent] % 1
        return list(map(CifRow, self.labels, self.written, points))

    def as_cif(self, x: NDArray[np.float64], name: str, comment: str) -> str:
        rows = self.independent_atoms(x)
        return cif_text(name, self.cell, self.expansion.operators, rows, comment)

    @property
    def free_lengths(self) -> NDArray[np.float64]:
        """How far in Å each free coordinate moves its atom as it goes from 0 to 1."""
        directions = np.hstack([position.matrix for position in self.positions]).T
        return np.linalg.norm(directions @ self.cell, axis=1)

    @cached_property
    def _matcher(self) -> Matcher:
        return Matcher(self.expansion, self.written, self.cell)

    def _finite(self, rows: NDArray[np.float64]) -> NDArray[np.float64]:
        if not abs(rows).max(initial=0) <= 1e9:
            row, column = np.argwhere(~(abs(rows) <= 1e9))[0]
            raise ValueError(f"{self.free_names[column]} of model {row} is {rows[row, column]}")
        return rows

    def _by_orbits(self, rows: NDArray[np.float64], as_scores: bool) -> NDArray[np.float64]:
        sums = np.empty(len(rows))
        size = 32 * (_TESTS_IN_A_TASK // (32 * (self.orbits.n_terms + self.n_atoms)) + 1)

        def fill(task: int) -> bool:
            part = slice(task * size, (task + 1) * size)
            return self.orbits.fill(rows[part], sums[part], as_scores)

        n_tasks = -(-len(rows) // size)
        with ThreadPool(self.threads, n_tasks) as team:
            if not all(team.map(fill, n_tasks)):
                self._finite(rows)
        return sums

    def _weights(self, method: str) -> PairWeights:
        halves = np.full(self.n_atoms, 0.5)
        if method == "pairs":
            return PairWeights(halves)
        if method == "orbits":
            return PairWeights(halves, listed=np.column_stack(self.expansion.pair_orbits()[:2]))
        shares = np.zeros(self.n_atoms)
        shares[self.expansion.independent] = self.expansion.multiplicities / 2
        if method == "equivalent":
            return PairWeights(shares)
        radii = self.potential.detection_radii(self.species)[self.kinds]
        return PairWeights(shares, radii=radii * self.potential.outer)


def cell_and_group(
    lattice: Any, space_group: str | int
) -> tuple[NDArray[np.float64], gemmi.SpaceGroup]:
    cell = cell_of(lattice)
    group = settings_named(space_group, cell)[0]
    if not fits(operators_of(group.operations()), cell):
        raise ValueError(
            f"the cell {' '.join(f'{p:.5g}' for p in parameters_of(cell))} does not fit "
            f"{group.xhm()}, which is {group.crystal_system_str()}{_settings_for(cell, group)}"
        )
    return cell, group


def _settings_for(cell: NDArray[np.float64], group: gemmi.SpaceGroup) -> str:
    names = [each.xhm() for each in settings_that_fit(group.number, cell)]
    return f"; on these axes the group is {' or '.join(names[:3])}" if names else ""


def _labels_for(species: Sequence[str]) -> list[str]:
    counts: Counter[str] = Counter()
    labels = []
    for symbol in map(symbol_of, species):
        counts[symbol] += 1
        labels.append(f"{symbol}{counts[symbol]}")
    return labels
