"""The two structures that the atoms make between them, a cluster of rivals at a time."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterator
from functools import cache, partial
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER, Program
from bumpcheck._connectivity.atoms import joined
from bumpcheck._connectivity.bonds import NARROW
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._ordering.unmarked.rivalries import LACKING_BOND, Rivalries
from bumpcheck._ordering.unmarked.shells import Shells

_FIXED = -1
_LARGEST_PIECE = 30  # atoms other than H; a larger one without any rival is in both structures
_SECONDS, _MOST_UNITS = 1.5, 600  # for one cluster, so that a framework takes about a minute
# Penalties for each atom: of being in one structure, in neither, and off the other's formula.
_ALTERNATIVE, _LEFT_OUT, _OFF_FORMULA = 0.03, 3.0, 0.8


class Split(NamedTuple):
    """Of the atoms of one cluster. The first is the sounder, or else is listed first."""

    first: NDArray[np.intp]  # those that only the first structure has
    second: NDArray[np.intp]
    neither: NDArray[np.intp]
    is_even: bool  # the two have one formula, and leave nothing over


def splits_of(sites: Sites, is_suspect: NDArray[np.bool_], search: PairSearch) -> Iterator[Split]:
    """One for each cluster with a suspect. All sites must be fully present."""
    overlay = _Overlay(sites, search)
    splits = (overlay.split(atoms) for atoms in overlay.clusters if is_suspect[atoms].any())
    return (split for split in splits if split and len(split.second) + len(split.neither))


class _Overlay:
    """A unit is a set of atoms that stay or go together: a piece, and its symmetry copies."""

    def __init__(self, sites: Sites, search: PairSearch) -> None:
        self._graph = Connectivity(sites, search)
        self._rivalries = Rivalries(self._graph)
        self._bonds = self._rivalries.bonds.pairs
        self._shells = cache(partial(Shells, self._rivalries))
        self._clashes = np.array(list(self._rivalries.clashes), dtype=np.intp).reshape(-1, 2)
        self._penalties = np.array(list(self._rivalries.clashes.values()))
        self._rows = np.arange(len(sites)) if sites.listing is None else sites.listing.rows
        pieces = self._pieces()
        self._is_tied = ~self._across_symmetry(pieces)
        self._units = self._with_copies(pieces, self._is_tied)
        labels = self._clusters(self._units)
        self.clusters = [
            np.flatnonzero((labels == label) & (self._units != _FIXED))
            for label in np.unique(labels[self._units != _FIXED])
        ]

    def split(self, atoms: NDArray[np.intp]) -> Split | None:
        units, places = np.unique(self._units[atoms], return_inverse=True)
        if len(units) > _MOST_UNITS:
            return None
        place_of = dict(zip(atoms.tolist(), places.tolist(), strict=True))
        sizes, count = np.bincount(places), len(units)
        scale = 1 / sizes.min()  # keeps the costs of many symmetry copies near those of one
        program = Program(np.tile(_ALTERNATIVE * scale * sizes, 2))
        centres = self._centres(atoms)
        for side in 0, count:
            self._add_clashes(program, place_of, side, scale)
            for centre, weight in centres.items():
                self._add_shells(program, centre, place_of, side, scale * weight)
        is_hydrogen = self._graph.is_hydrogen[atoms]
        weights = np.where(is_hydrogen, 0.6, 1 + 3 * self._graph.is_metal[atoms])
        penalties = _LEFT_OUT * np.bincount(places, weights)
        for place, penalty in enumerate(penalties.tolist()):
            program.add([(place, 1), (place + count, 1)], 1, np.inf, scale * penalty)
        for element in np.unique(self._graph.elements[atoms]):
            amounts = np.bincount(places, self._graph.elements[atoms] == element)
            terms = [(k, n) for k, n in enumerate([*amounts, *-amounts]) if n]
            program.add(terms, 0, 0, scale * _OFF_FORMULA)
        self._break_the_tie(program, place_of)
        solution = program.solve(_SECONDS)
        if solution is None:
            return None
        sides = [atoms[side[places]] for side in solution.reshape(2, -1) > 0]
        first, second = sorted(sides, key=lambda side: self._rank(side, atoms, centres))
        neither = np.setdiff1d(atoms, np.append(first, second))
        only_first, only_second = np.setdiff1d(first, second), np.setdiff1d(second, first)
        # Hydrogens on a common atom are often listed for one alternative alone.
        absent = set(np.setdiff1d(atoms, np.intersect1d(first, second)).tolist())
        formulas = [
            Counter(self._graph.elements[atom] for atom in own if not self._rides(atom, absent))
            for own in (only_first.tolist(), only_second.tolist(), neither.tolist())
        ]
        totals = [Counter(self._graph.elements[own].tolist()) for own in (first, second)]
        missing = self._missing_hydrogens(np.append(only_second, neither))
        return Split(
            np.union1d(only_first, missing),
            np.setdiff1d(only_second, missing),
            np.setdiff1d(neither, missing),
            (formulas[0] == formulas[1] or totals[0] == totals[1]) and not formulas[2],
        )

    def _rides(self, atom: int, alternatives: set[int]) -> bool:
        """Whether it is an H whose likeliest parent is none of these."""
        bonds = self._shells(atom).bonds if self._graph.is_hydrogen[atom] else []
        return bool(bonds) and bonds[0].atom not in alternatives

    def _missing_hydrogens(self, dropped: NDArray[np.intp]) -> NDArray[np.intp]:
        """Those among them that an atom which stays is the sounder for."""
        absent = set(dropped.tolist())
        for atom in dropped[self._graph.is_hydrogen[dropped]].tolist():
            parents = [each for each in self._rivalries.neighbours_of(atom) if each not in absent]
            if len(parents) == 1:
                gain = self._cost(parents[0], absent) - self._cost(parents[0], absent - {atom})
                absent -= {atom} if gain > LACKING_BOND / 2 else set()
        return np.setdiff1d(dropped, list(absent))

    def _cost(self, centre: int, absent: set[int]) -> float:
        shells = self._shells(centre)
        return shells.penalty(
            tuple(k for k, bond in enumerate(shells.bonds) if bond.atom not in absent)
        )

    def _pieces(self) -> NDArray[np.intp]:
        """Each atom with a rival is one, with the hydrogens that only it can have."""
        graph, count = self._graph, len(self._rows)
        has_rival = np.bincount(self._clashes.ravel(), minlength=count) > 0
        for row, atom in zip(*np.unique(self._rows, return_index=True), strict=True):
            if self._shells(int(atom)).is_crowded:
                copies = (
                    np.flatnonzero(self._rows == row) if count > self._rows.max() + 1 else [atom]
                )
                has_rival[
                    [
                        each
                        for copy in map(int, copies)
                        for each in self._rivalries.neighbours_of(copy)
                    ]
                ] = True
                has_rival[copies] |= graph.is_hydrogen[atom]
        i, j = self._bonds["i"], self._bonds["j"]
        is_riding = graph.is_hydrogen & ~has_rival
        is_link = (~has_rival[i] & ~has_rival[j]) | is_riding[i] | is_riding[j]
        pieces = joined(count, i[is_link], j[is_link])
        is_large = np.bincount(pieces, ~graph.is_hydrogen)[pieces] > _LARGEST_PIECE
        return np.where(is_large, _FIXED, pieces)

    def _across_symmetry(self, pieces: NDArray[np.intp]) -> NDArray[np.bool_]:
        """The atoms of the clusters in which one alternative is a symmetry copy of another."""
        units = self._with_copies(pieces, np.ones(len(pieces), dtype=bool))
        bonds, rivals = self._bonds, self._clashes[self._penalties > LACKING_BOND]
        bonded = {
            frozenset(pair) for pair in zip(units[bonds["i"]], units[bonds["j"]], strict=True)
        }
        pairs = rivals.tolist() + [
            [first.atom, second.atom]
            for atom in np.unique(self._rows, return_index=True)[1].tolist()
            if self._shells(atom).is_crowded
            for k, first in enumerate(self._shells(atom).bonds)
            for second in self._shells(atom).bonds[:k]
            if first.vector @ second.vector
            > math.cos(math.radians(NARROW)) * first.length * second.length
            and units[first.atom] == units[second.atom]
        ]
        own = [
            a
            for a, b in pairs
            if _FIXED not in (units[a], units[b])
            and (units[a] == units[b] or frozenset((units[a], units[b])) in bonded)
        ]
        clusters = self._clusters(units)
        return np.isin(clusters, clusters[own])

    def _with_copies(
        self, pieces: NDArray[np.intp], is_tied: NDArray[np.bool_]
    ) -> NDArray[np.intp]:
        _, firsts, places = np.unique(self._rows, return_index=True, return_inverse=True)
        atoms = np.flatnonzero(pieces != _FIXED)
        copies = np.where(is_tied, firsts[places], pieces)[atoms]
        units = joined(len(pieces), np.tile(atoms, 2), np.append(pieces[atoms], copies))
        return np.where(pieces == _FIXED, _FIXED, units)

    def _clusters(self, units: NDArray[np.intp]) -> NDArray[np.intp]:
        """Open atoms are in one if they are bonded, clash, or are on one atom."""
        bonds, atoms = self._bonds, np.flatnonzero(units != _FIXED)
        is_open = units != _FIXED
        bonds = bonds[is_open[bonds["i"]] | is_open[bonds["j"]]]
        clashes = self._clashes[is_open[self._clashes].all(axis=1)]
        firsts = np.concatenate([atoms, bonds["i"], clashes[:, 0]])
        return joined(len(units), firsts, np.concatenate([units[atoms], bonds["j"], clashes[:, 1]]))

    def _centres(self, atoms: NDArray[np.intp]) -> Counter[int]:
        """The atoms whose shells depend on the choice, each with its number of copies."""
        units = self._units
        ends = {
            end
            for atom in atoms.tolist()
            for other in self._rivalries.neighbours_of(atom)
            if units[other] != units[atom]
            for end in (atom, other)
        }
        is_tied, firsts = self._is_tied[atoms[0]], dict[int, int]()
        return Counter(
            firsts.setdefault(self._rows[end], end) if is_tied else end
            for end in sorted(ends)
            if not self._shells(end).is_free
        )

    def _add_clashes(
        self, program: Program, place_of: dict[int, int], side: int, scale: float
    ) -> None:
        penalties: defaultdict[frozenset[int], float] = defaultdict(float)
        is_own = np.isin(self._clashes, list(place_of)).any(axis=1)
        for pair, penalty in zip(
            self._clashes[is_own].tolist(), self._penalties[is_own], strict=True
        ):
            penalties[frozenset(place_of[atom] for atom in pair if atom in place_of)] += (
                scale * penalty
            )
        for places, penalty in penalties.items():
            program.add([(side + place, 1) for place in places], -np.inf, len(places) - 1, penalty)

    def _add_shells(
        self, program: Program, centre: int, place_of: dict[int, int], side: int, weight: float
    ) -> None:
        """An atom that is there has one shell, which has just those neighbours that are there."""
        shells, own = self._shells(centre), place_of.get(centre)
        places = [place_of.get(bond.atom, own) for bond in shells.bonds]
        options = shells.with_penalties([place == own for place in places])
        shares = [(program.add_share(weight * cost), shell) for cost, shell in options]
        presence, given = ([], 1) if own is None else ([(side + own, -1)], 0)
        program.add([*((share, 1) for share, _ in shares), *presence], given, given, NEVER)
        for number, place in enumerate(places):
            if place is not None and place != own:
                terms = [(share, 1) for share, shell in shares if number in shell]
                terms.append((side + place, -1))
                program.add(terms, -np.inf, 0, NEVER)
                program.add(terms + presence, given - 1, np.inf, NEVER)

    def _break_the_tie(self, program: Program, place_of: dict[int, int]) -> None:
        """The two structures can change names, so one atom of a clash is kept from the first."""
        for first, second in self._clashes[self._penalties == NEVER].tolist():
            if first in place_of and second in place_of and not self._graph.is_hydrogen[second]:
                program.add([(place_of[second], 1)], 0, 0, NEVER)
                return

    def _rank(
        self, side: NDArray[np.intp], atoms: NDArray[np.intp], centres: Counter[int]
    ) -> tuple[float, int, list[int]]:
        absent = set(np.setdiff1d(atoms, side).tolist())
        cost = sum(self._cost(centre, absent) for centre in centres.keys() - absent)
        is_own = np.isin(self._clashes, side).any(axis=1) & ~np.isin(
            self._clashes, list(absent)
        ).any(axis=1)
        cost += self._penalties[is_own].sum()
        return (
            round((cost + _LEFT_OUT * len(absent) / max(centres.values(), default=1)) / 1.5),
            -len(side),
            side.tolist(),
        )
