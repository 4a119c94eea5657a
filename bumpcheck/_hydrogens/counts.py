"""How many H each atom lacks: the likeliest states that agree in their bonds, charge and formula.

Atoms with the same surroundings get the same number, and only one molecule of each kind is solved.
"""

from collections import defaultdict
from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER, Program
from bumpcheck._chemistry.charge_balance import STATES
from bumpcheck._connectivity.atoms import joined
from bumpcheck._connectivity.skeleton import Skeleton
from bumpcheck._hydrogens.partners import Partners
from bumpcheck._hydrogens.states import Centre, State

# Costs, as in states.py.
_OFF_FORMULA, _CHARGED, _RADICAL, _OF_A_DOUBLE_BOND = 11.0, 5.0, 9.0, 5.0
_NO_DONOR, _TWO_DONORS = 3.0, 5.0
_DOUBTFUL, _FORCED = 2.0, 6.0  # worth a warning: a rival within so much, and a state that costs so
_SAME_SURROUNDINGS = 1e-5
_Terms = list[tuple[int, float]]


class Counts(NamedTuple):
    n_new: NDArray[np.intp]  # for each atom
    doubtful: NDArray[np.intp]  # the atoms on which the next likeliest answer differs
    charge: float  # of the cell, beyond what its metals can make up for


def counts_for(
    skeleton: Skeleton,
    partners: Partners,
    n_wanted: float | None,
    stated: Mapping[int, int],
    charge: float,
) -> Counts:
    """`n_wanted` is the number of H that the formula lacks, and `stated` that on some atoms."""
    graph = skeleton.graph
    is_judged = skeleton.is_ordered & ~graph.is_metal & ~graph.is_hydrogen
    if not is_judged.any():
        return Counts(np.zeros(len(is_judged), np.intp), np.zeros(0, np.intp), 0)
    model = _Model(skeleton, is_judged, stated)
    model.add_hydrogen_bonds(partners)
    if n_wanted is not None:
        model.add_formula(n_wanted)
    if is_judged.sum() == (~graph.is_metal & ~graph.is_hydrogen).sum():
        model.add_charge_balance(charge)
    return model.solved()


class _Model:
    def __init__(
        self, skeleton: Skeleton, is_judged: NDArray[np.bool_], stated: Mapping[int, int]
    ) -> None:
        self._skeleton, bonds = skeleton, skeleton.heavy_bonds
        self._firsts = firsts = _firsts_of_their_kind(skeleton)
        molecules = joined(len(firsts), bonds["i"], bonds["j"])
        is_solved = np.isin(molecules, molecules[firsts]) & is_judged
        # Each atom that is solved stands for so many, in units of the usual multiplicity.
        weights = np.bincount(firsts)[firsts] / np.bincount(firsts, is_solved)[firsts].clip(1)
        self._unit = float(np.median(weights[is_solved]))
        self._weights = (weights / self._unit).tolist()
        self._program, self._balance = Program([], presolves=False), (_Terms(), 0.0, 0.0)

        bonds = bonds[is_solved[bonds["i"]] | is_solved[bonds["j"]]]
        orders, doubles = defaultdict(list), defaultdict[int, _Terms](list)
        for (i, j, _, _), order in zip(
            bonds.tolist(), skeleton.orders_of(bonds).tolist(), strict=True
        ):
            for atom in i, j:
                orders[atom].append(order)
            for step in (1.55, 2.4) if order > 2.1 else (1.55,) if order > 0.95 else ():
                cost = self._weights[i] * _OF_A_DOUBLE_BOND * min(max(step - order, -0.7), 1)
                choice = self._program.add_choice(cost)
                doubles[i].append((choice, 1))
                doubles[j].append((choice, 1))
        self._states: dict[int, list[tuple[int, State]]] = {}
        for atom in np.flatnonzero(is_solved).tolist():
            states = Centre(skeleton, atom, orders[atom]).states(stated.get(atom))
            self._add_atom(atom, states, doubles[atom])
        for atom in self._states:
            if firsts[atom] != atom:
                opposite = [(choice, -n) for choice, n in self._new_on(firsts[atom])]
                self._program.add(self._new_on(atom) + opposite, 0, 0, _OFF_FORMULA)

    def _add_atom(self, atom: int, states: list[State], doubles: _Terms) -> None:
        program, weight = self._program, self._weights[atom]
        own = self._states[atom] = [(program.add_choice(weight * s.cost), s) for s in states]
        program.add([(choice, 1) for choice, _ in own], 1, 1, NEVER)
        if states[0].charge is not None:
            needed = [(choice, -state.n_double) for choice, state in own]
            program.add(doubles + needed, 0, 0, weight * _RADICAL)

    def _new_on(self, atom: int) -> _Terms:
        return [(choice, state.n_new) for choice, state in self._states.get(atom, ())]

    def add_hydrogen_bonds(self, partners: Partners) -> None:
        """Two polar atoms come close only with an H between them, and have no room for two."""
        for atoms, can_give, must_give, strength in partners.hydrogen_bonds(self._firsts):
            donors = [
                [(choice, 1.0) for choice, n in self._new_on(self._firsts[atom]) if n and can]
                for atom, can in zip(atoms, can_give, strict=True)
            ]
            terms, weight = (
                donors[0] + donors[1],
                min(self._weights[self._firsts[a]] for a in atoms),
            )
            if terms:
                self._program.add(terms, 1, np.inf, weight * strength * _NO_DONOR)
            if terms and all(must_give):
                self._program.add(terms, -np.inf, 1, weight * _TWO_DONORS)

    def add_formula(self, n_wanted: float) -> None:
        terms = [
            (c, n * self._weights[atom]) for atom in self._states for c, n in self._new_on(atom)
        ]
        self._program.add(terms, n_wanted / self._unit, n_wanted / self._unit, _OFF_FORMULA)

    def add_charge_balance(self, charge: float) -> None:
        graph, terms = self._skeleton.graph, _Terms()
        for atom, states in self._states.items():
            if states[0][1].charge is None:
                return
            terms += [(choice, (s.charge or 0) * self._weights[atom]) for choice, s in states]
        if (graph.parents.of[graph.is_hydrogen] < 0).any():  # hydrides, or H2
            return
        shares, amounts = graph.occupancies[graph.is_metal], graph.elements[graph.is_metal]
        low, high = shares @ np.reshape([_states_of(each) for each in amounts], (-1, 2))
        self._balance = terms, (charge - high) / self._unit, (charge - low) / self._unit
        self._program.add(*self._balance, _CHARGED)

    def solved(self) -> Counts:
        best, cost = self._program.solve_quickly()
        assert best is not None  # every rule but the choice of a state may be broken
        terms, low, high = self._balance
        total = sum(best[choice] * factor for choice, factor in terms)
        n_new, doubtful = self._counts_in(best), np.zeros(0, np.intp)
        others = [
            (choice, 1.0)
            for atom, states in self._states.items()
            for choice, state in states
            if state.n_new != n_new[atom] and self._firsts[atom] == atom
        ]
        if others:
            self._program.add(others, 1, np.inf, NEVER)
            rival = self._program.solve_quickly(cost + _DOUBTFUL)[0]
            if rival is not None:
                doubtful = np.flatnonzero(self._counts_in(rival) != n_new)
        forced = [
            atom
            for atom, states in self._states.items()
            if sum(best[c] * s.cost for c, s in states) > min(s.cost for _, s in states) + _FORCED
        ]
        doubtful = np.union1d(doubtful, np.flatnonzero(np.isin(self._firsts, forced)))
        return Counts(n_new, doubtful, self._unit * (total - min(max(total, low), high)))

    def _counts_in(self, solution: NDArray[np.intp]) -> NDArray[np.intp]:
        n_new = np.zeros(len(self._firsts), dtype=np.intp)
        for atom, states in self._states.items():
            n_new[atom] = sum(state.n_new * solution[choice] for choice, state in states)
        return n_new[self._firsts]


def _states_of(metal: str) -> tuple[float, float]:
    """The range of its oxidation state. With soft ligands a transition metal may have 0."""
    lowest, _, highest = STATES[metal]
    return (0 if highest > lowest else lowest), highest


def _firsts_of_their_kind(skeleton: Skeleton) -> NDArray[np.intp]:
    """For each atom, the first that has the same distances all round, as its symmetry copies do."""
    graph = skeleton.graph
    sites, pairs = graph.sites, graph.pairs
    if sites.listing is not None and sites.has_symmetry:
        _, firsts, places = np.unique(sites.listing.rows, return_index=True, return_inverse=True)
        return firsts[places]
    marks, nearness = np.sqrt(2.0 + sites.kinds), np.exp(-pairs["distance"])
    for _ in range(4):
        around = (
            np.bincount(pairs[a], nearness * marks[pairs[b]], len(sites)) for a, b in ("ij", "ji")
        )
        marks = marks + sum(around)
    order = np.lexsort((marks, sites.kinds))
    is_new = np.diff(marks[order], prepend=-1) > _SAME_SURROUNDINGS
    is_new |= np.diff(sites.kinds[order], prepend=-1) > 0
    is_new |= skeleton.n_heavy[order] + skeleton.n_hydrogens[order] == 0  # no distances to go by
    firsts = np.empty(len(sites), dtype=np.intp)
    firsts[order] = order[is_new][is_new.cumsum() - 1]
    return firsts
