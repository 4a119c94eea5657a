"""How many fragments each kind of site gets: whole numbers that keep the compound."""

from collections import defaultdict
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER, Program
from bumpcheck._connectivity.atoms import joined
from bumpcheck._core.disorder import FULL, ROUNDING
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.ions import Ions
from bumpcheck._ordering.neighbours import ROOM_FOR_BOTH, CandidateBonds
from bumpcheck._ordering.rules import Rule

TOLERANCE = 0.005  # of the number of atoms, by which the amount of an element may be off
_TO_BALANCE = 2  # atoms of each species, that a small cell may gain or lose to be neutral
_RARE_ATOMS, _RARE_SHARE = 0.2, 0.01  # an element is kept from so much, or if an atom is so little
# Penalties, for each atom.
_ON_A_SITE, _OF_A_SPECIES, _BEYOND_TOLERANCE, _LOST, _EMPTY = 1.0, 30.0, 60.0, 5000.0, 500.0


@dataclass
class Populations:
    """Fragments are of one kind if they have the same atoms and occupancy, on one site."""

    kinds: NDArray[np.intp]  # for each fragment
    places: NDArray[np.intp]  # likewise; equal for the species of a shared site
    shares: NDArray[np.float64]  # likewise
    contents: NDArray[np.float64]  # (kinds, species)
    fixed: NDArray[np.float64]  # for each species, the atoms that are always there
    ions: Ions | None

    @classmethod
    def of(
        cls, candidates: CandidateAtoms, near: CandidateBonds, fragments: NDArray[np.intp]
    ) -> Self:
        sites, atoms = candidates.sites, np.flatnonzero(fragments != FIXED)
        own, count = fragments[atoms], fragments.max() + 1
        contents = np.zeros((count, len(sites.species)))
        np.add.at(contents, (own, sites.kinds[atoms]), 1)
        shares = np.bincount(own, candidates.occupancies[atoms]) / np.bincount(own)
        pairs = fragments[near.at_one_place["i"]], fragments[near.at_one_place["j"]]
        is_single = np.append(contents.sum(axis=1) == 1, False)  # the last is FIXED
        are_rivals = is_single[pairs[0]] & is_single[pairs[1]]
        places = joined(count, pairs[0][are_rivals], pairs[1][are_rivals])
        orbits = np.zeros(count)
        np.maximum.at(orbits, own, candidates.orbits[atoms])
        # Occupancies tell the sites apart where labels do not, and so do those of their rivals.
        squares = np.bincount(places, shares**2 * (1 + contents.argmax(axis=1)), count)[places]
        keys = np.column_stack([contents, shares.round(4), squares.round(4), orbits])
        _, firsts, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        fixed = np.bincount(sites.kinds[fragments == FIXED], minlength=len(sites.species))
        ions = Ions.of(candidates)
        return cls(kinds.ravel(), places, shares, contents[firsts], fixed.astype(float), ions)

    @property
    def amounts(self) -> NDArray[np.float64]:
        """Of each species, on average."""
        return self.fixed + np.bincount(self.kinds, self.shares) @ self.contents

    def amounts_with(self, counts: NDArray[Any], n_cells: int = 1) -> NDArray[np.float64]:
        return n_cells * self.fixed + counts @ self.contents

    def must_stay(self, n_cells: int = 1) -> NDArray[np.bool_]:
        """For each species: whether the cell is large enough to keep an atom of it."""
        amounts = n_cells * self.amounts
        return (amounts > 0) & ((amounts >= _RARE_ATOMS) | (_RARE_SHARE * amounts.sum() >= 1))

    @property
    def may_be_neutral(self) -> bool:
        """Whether a large cell could be, with each amount within the tolerance."""
        if self.ions is None or self.ions.is_of_mixed_valence:
            return False
        most = TOLERANCE * self.amounts.sum() * abs(self.ions.charges) @ self.contents.any(axis=0)
        return bool(abs(self.ions.mean_charge) <= most + 1e-6)

    def are_whole(self, counts: NDArray[Any], n_cells: int = 1) -> bool:
        """Whether these keep every species that they can, and are neutral if they can be."""
        amounts, ions = self.amounts_with(counts, n_cells), self.ions
        is_charged = ions is not None and self.may_be_neutral and abs(amounts @ ions.charges) > 0.01
        return bool(not is_charged and amounts[self.must_stay(n_cells)].all())

    def with_major_parts(self, rules: list[Rule]) -> Self:
        """Where one atom or group is split among a few places, the likeliest has all its share."""
        pairs = [
            [fragment for fragment, _ in rule.terms]
            for rule in rules
            if rule.penalty == NEVER and rule.high == 1 and len(rule.terms) == 2
        ]
        sets = joined(len(self.kinds), *np.array(pairs, dtype=np.intp).reshape(-1, 2).T)
        formulas = np.unique(self.contents, axis=0, return_inverse=True)[1].ravel()[self.kinds]
        totals, highest = np.bincount(sets, self.shares)[sets], np.zeros(len(sets))
        np.maximum.at(highest, sets, self.shares)
        is_major = self.shares > highest[sets] - ROUNDING / 4
        is_split = (np.bincount(sets, formulas != formulas[sets]) == 0)[sets]
        is_split &= totals <= ROOM_FOR_BOTH
        gathered = is_major * np.minimum(totals, 1) / np.bincount(sets, is_major)[sets]
        return replace(self, shares=np.where(is_split, gathered, self.shares))

    def counts(self, n_cells: int = 1) -> NDArray[np.intp]:
        """For each kind, in so many cells. They are neutral if that is near the occupancies."""
        tolerance, ions = TOLERANCE * n_cells * self.amounts.sum(), self.ions
        counts = None
        if ions is not None and not ions.is_of_mixed_valence:
            is_balanced = abs(ions.mean_charge) < TOLERANCE * self.amounts.sum()
            leeway = max(tolerance, _TO_BALANCE * is_balanced)
            if ions.are_given and ions.is_nearly_neutral:
                leeway = np.inf
            counts = self._solved(n_cells, tolerance, leeway)
        counts = self._solved(n_cells, tolerance, None) if counts is None else counts
        assert counts is not None  # an empty cell breaks no rule that is never broken
        return counts

    def _solved(
        self, n_cells: int, tolerance: float, leeway: float | None
    ) -> NDArray[np.intp] | None:
        """With a leeway in each amount, the cell is neutral or there is no answer."""
        sizes, means = n_cells * np.bincount(self.kinds), np.bincount(self.kinds, self.shares)
        program, fixed = Program(np.zeros(len(sizes)), sizes, presolves=False), n_cells * self.fixed
        for factors, mean in zip(np.eye(len(sizes)), n_cells * means, strict=True):
            program.add_target(factors, mean, _ON_A_SITE)
        for kinds, (n_places, is_full) in self._shared_sites().items():
            terms = [(kind, 1.0) for kind in kinds]
            program.add(terms, -np.inf, n_cells * n_places, NEVER)
            program.add(terms, n_cells * n_places * is_full, np.inf, _EMPTY)
        wanted, must_stay = n_cells * self.amounts - fixed, self.must_stay(n_cells) & (fixed == 0)
        for column, amount, stays in zip(self.contents.T, wanted, must_stay, strict=True):
            if column.any():
                terms = list(enumerate(column.tolist()))
                program.add_target(column, amount, _OF_A_SPECIES)
                program.add(terms, amount - tolerance, amount + tolerance, _BEYOND_TOLERANCE)
                program.add(terms, float(stays), np.inf, _LOST if leeway is None else NEVER)
                if leeway is not None:
                    program.add(terms, amount - leeway, amount + leeway, NEVER)
        if leeway is not None and self.ions is not None:
            owed, charges = float(-fixed @ self.ions.charges), self.contents @ self.ions.charges
            program.add(list(enumerate(charges.tolist())), owed - 0.01, owed + 0.01, NEVER)
        return program.solve()

    def _shared_sites(self) -> dict[tuple[int, ...], tuple[int, bool]]:
        """For each set of kinds that share places: how many, and whether they are full."""
        members = defaultdict(list)
        for fragment in np.flatnonzero(np.bincount(self.places)[self.places] > 1).tolist():
            members[self.places[fragment]].append(fragment)
        sites: dict[tuple[int, ...], tuple[int, bool]] = {}
        for own in members.values():
            key = tuple(sorted(set(self.kinds[own].tolist())))
            is_full = self.shares[own].sum() > FULL - ROUNDING / 4
            sites[key] = sites.get(key, (0,))[0] + 1, bool(is_full)
        return sites
