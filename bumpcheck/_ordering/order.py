"""Disordered sites in, arrangements of whole atoms out. No atom is moved."""

from collections import defaultdict
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import UnresolvedBumpsError
from bumpcheck._base.program import NEVER
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._ordering.assemblies import rival_groups
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.choice import OrderingObjective, choose
from bumpcheck._ordering.conflicts import conflicts_among
from bumpcheck._ordering.ewald import coulomb_matrix
from bumpcheck._ordering.fragments import FIXED, fragments_of
from bumpcheck._ordering.ions import Ions
from bumpcheck._ordering.lattice_gas import Annealing, suits_annealing
from bumpcheck._ordering.neighbours import CandidateBonds
from bumpcheck._ordering.objective import objective_of
from bumpcheck._ordering.populations import Populations
from bumpcheck._ordering.rules import Rule, Rules, breaks_a_bond, rules_for

_Chosen = NDArray[np.bool_]  # for each fragment

_ROUNDS = 5
_CROWDED, _CROWDING = 1.15, 3.0  # of the limit, which for Li–Li gives 2.2 Å; and the penalty
_LOST = 2000.0  # the penalty of an element that vanishes: more than a molecule too many
_MORE_RUNS, _DRAWS = 4, 3  # of annealing, beyond one for each ordering; and draws for each
_SAME_FINGERPRINT = 1e-4  # eV, by the rounding of coordinates


class Arrangement(NamedTuple):
    found: Findings  # with contacts
    origins: NDArray[np.intp]  # for each atom, its site in the input
    surpluses: dict[str, float]  # by element, over what the occupancies add up to
    ions: Ions | None
    charge: float  # of the cell, if there are ions

    @property
    def lost(self) -> list[str]:
        """The elements of which no atom is left."""
        left = {element for element, n in self.found.sites.amounts().items() if n}
        return [element for element in self.surpluses if element not in left]

    @property
    def is_charged(self) -> bool:
        return (
            self.ions is not None and abs(self.charge) > 0.01 and not self.ions.is_of_mixed_valence
        )


class Ordering:
    """Without a generator, its arrangements have the likeliest parts. Some atom must be open."""

    def __init__(
        self, candidates: CandidateAtoms, search: PairSearch, generator: np.random.Generator | None
    ) -> None:
        self._candidates, self._search, self._generator = candidates, search, generator
        self._near = near = CandidateBonds(candidates, search)
        conflicts = conflicts_among(candidates, near, search)
        self._fragments = fragments = fragments_of(candidates, near, conflicts)
        self._rules = rules_for(candidates, near, conflicts, fragments)
        for pair in rival_groups(candidates, near, fragments, search):
            if fragments[pair[0]] != fragments[pair[1]]:
                self._rules.exclude(pair, NEVER)
        self.populations = Populations.of(candidates, near, fragments)
        self._objective = self._objective_with(generator)

    def best(self) -> Arrangement:
        """Contacts depend on the bonds, so those of each choice become rules for the next."""
        for _ in range(_ROUNDS):
            annealed = self._annealed(n_runs=1)
            is_kept = self._kept(annealed[0] if annealed else self._by_program())
            atoms, arrangement = np.flatnonzero(is_kept), self._arrangement(is_kept)
            bumps = arrangement.found.bumps
            pairs, depths = bumps.unsorted, 1 - bumps.ratios / self._search.potential.outer
            if not self._rules.avoid(atoms[pairs["i"]], atoms[pairs["j"]], depths):
                break
        for centre, lost in self._rules.stranded(is_kept)[:1]:
            label = self._candidates.sites.label
            names = ", ".join(dict.fromkeys(map(label, lost)))
            raise UnresolvedBumpsError(
                f"no arrangement leaves {label(centre)} its bonds: {names} "
                "all clash with atoms that must be there. Check their occupancies."
            )
        if not is_kept.any():
            raise UnresolvedBumpsError("the cell holds under half of any atom. Try a supercell.")
        return arrangement

    def several(self, count: int) -> list[Arrangement]:
        """Up to so many of one formula, no two of them alike by symmetry."""
        best, seen, distinct = self.best(), list[float](), []
        for is_chosen in self._annealed(count + _MORE_RUNS) or self._drawn(_DRAWS * count):
            is_kept, state = self._kept(is_chosen), np.append(is_chosen, True).astype(float)
            fingerprint = state @ (self._fingerprints @ state)
            if all(abs(fingerprint - other) > _SAME_FINGERPRINT for other in seen):
                seen.append(fingerprint)
                arrangement = self._arrangement(is_kept)
                is_of_formula = arrangement.surpluses == best.surpluses
                distinct += [arrangement] * (is_of_formula and not self._rules.stranded(is_kept))
            if len(distinct) == count:
                break
        return distinct or [best]

    def mean_amounts(self) -> list[float]:
        """Of each formula among the fragments, which can stand in for each other."""
        populations, amounts = self.populations, defaultdict[bytes, float](float)
        means = np.bincount(populations.kinds, populations.shares)
        for contents, mean in zip(populations.contents, means.tolist(), strict=True):
            amounts[contents.tobytes()] += mean
        return list(amounts.values())

    @cached_property
    def _annealing(self) -> Annealing | None:
        if not suits_annealing(self._near, self.populations):
            return None
        populations = self.populations
        if self._generator is None:
            populations = populations.with_major_parts(self._rules.listed())
        return Annealing(self._candidates, self._fragments, populations, self._search)

    def _annealed(self, n_runs: int) -> list[_Chosen]:
        if self._annealing is None:
            return []
        is_sample = self._generator is not None and n_runs == 1
        generator = self._generator or np.random.default_rng(0)
        rules = self._rules.listed()
        if self._generator is None and n_runs == 1:
            rules += self._against_crowding()
        states = self._annealing.states(rules, generator, is_sample, n_runs)
        if not states:
            self._annealing = None
        return states

    def _against_crowding(self) -> list[Rule]:
        """Like charges that barely clear their limit are worse than an ion on another site."""
        ions, sites, rules = self.populations.ions, self._candidates.sites, Rules(self._fragments)
        if ions is not None:
            repel = np.outer(ions.charges, ions.charges) > 0
            pairs = self._search.pairs_closer_than(sites, _CROWDED * self._near.limits * repel)
            i, j, fragments = pairs["i"], pairs["j"], self._fragments
            are_free = self._near.is_metal[i] & (fragments[i] != fragments[j])
            are_free &= np.minimum(fragments[i], fragments[j]) != FIXED
            for pair in zip(i[are_free].tolist(), j[are_free].tolist(), strict=True):
                rules.exclude(pair, _CROWDING)
        return rules.listed()

    def _by_program(self) -> _Chosen:
        """If the nearest formula lacks an element or is charged, it looks for one that is not."""
        rules, populations, objective = self._rules.listed(), self.populations, self._objective
        kinds = populations.kinds
        nearest = choose(rules, objective, np.random.default_rng(0))
        counts = np.bincount(kinds, nearest)
        if populations.are_whole(counts):
            return nearest
        is_lost = populations.must_stay() & (populations.amounts_with(counts) == 0)
        needs = [
            Rule(
                tuple((each, 1) for each in np.flatnonzero(column[kinds]).tolist()),
                1,
                np.inf,
                _LOST,
            )
            for column in populations.contents.T[is_lost]
        ]
        if populations.may_be_neutral:
            wanted = populations.amounts_with(populations.counts())
            objective = objective.aiming_at(wanted - populations.amounts)
        other = choose([*rules, *needs], objective, np.random.default_rng(0))
        is_sound = breaks_a_bond(other, rules) <= breaks_a_bond(nearest, rules)
        return other if is_sound and populations.are_whole(np.bincount(kinds, other)) else nearest

    def _drawn(self, count: int) -> Iterator[_Chosen]:
        generator = self._generator or np.random.default_rng(0)
        for _ in range(count):
            yield self._by_program()
            self._objective = self._objective_with(generator)

    def _objective_with(self, generator: np.random.Generator | None) -> OrderingObjective:
        ions, rules = self.populations.ions, self._rules.listed()
        return objective_of(self._candidates, self._fragments, ions, rules, generator)

    @cached_property
    def _fingerprints(self) -> NDArray[np.float64]:
        """With unlike charges for all species, only arrangements that are alike have one energy."""
        sites, fragments = self._candidates.sites, self._fragments
        groups = np.where(fragments == FIXED, fragments.max() + 1, fragments)
        matrix = coulomb_matrix(sites, np.cos(1.0 + sites.kinds), groups, self._search)
        matrix.resize((fragments.max() + 2,) * 2)
        return matrix

    def _kept(self, is_chosen: _Chosen) -> NDArray[np.bool_]:
        return (self._fragments == FIXED) | is_chosen[self._fragments]

    def _arrangement(self, is_kept: NDArray[np.bool_]) -> Arrangement:
        return arrangement_with(self._candidates, is_kept, self._search, self.populations.ions)


def arrangement_with(
    candidates: CandidateAtoms, is_kept: NDArray[np.bool_], search: PairSearch, ions: Ions | None
) -> Arrangement:
    found = find_bumps(candidates.ordered(np.flatnonzero(is_kept)), search)
    elements, places = np.unique(candidates.elements, return_inverse=True)
    excess = np.bincount(places, is_kept) - np.bincount(places, candidates.occupancies)
    surpluses = dict(zip(elements.tolist(), excess.tolist(), strict=True))
    charge = 0.0 if ions is None else float(ions.charges[found.sites.kinds].sum())
    return Arrangement(found, candidates.origins[is_kept], surpluses, ions, charge)
