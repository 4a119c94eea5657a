"""What a choice of fragments must obey, as sums over them."""

import math
from collections import Counter, defaultdict
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER
from bumpcheck._chemistry.bonding import most_bonds
from bumpcheck._connectivity.atoms import joined
from bumpcheck._core.disorder import FULL, ROUNDING
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.conflicts import Conflicts
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.neighbours import CandidateBonds

# The penalty of each unit by which a rule is broken. An atom of the formula costs 30.
_VALENCE, _TAUTOMER, _TRIANGLE, _CROSS_LINK = 200.0, 20.0, 20.0, 4.0
_GRAZE, _SQUARED_DEPTH = 6.0, 1000.0
_NEARLY_WHOLE = 0.15  # of a bond: a sum of refined occupancies is no nearer
_LARGEST_MOLECULE = 500  # atoms


class Rule(NamedTuple):
    terms: tuple[tuple[int, int], ...]  # fragments, each with its factor
    low: float
    high: float
    penalty: float


class Rules:
    def __init__(self, fragments: NDArray[np.intp]) -> None:
        self._fragments: list[int] = fragments.tolist()
        self._penalties: dict[tuple[tuple[tuple[int, int], ...], float, float], float] = {}
        self._needs: list[tuple[int, list[int]]] = []

    def listed(self) -> list[Rule]:
        return [Rule(*key, penalty) for key, penalty in self._penalties.items()]

    def exclude(self, atoms: Iterable[int], penalty: float) -> bool:
        """Not all of these. Tells whether that is news."""
        fragments = sorted({self._fragments[atom] for atom in atoms} - {FIXED})
        terms = tuple((fragment, 1) for fragment in fragments)
        return bool(terms) and self._add(terms, -math.inf, len(terms) - 1, penalty)

    def avoid(self, first: NDArray[Any], second: NDArray[Any], depths: NDArray[np.float64]) -> bool:
        """Pairs of atoms that would bump. Tells whether any is news."""
        penalties = (_GRAZE + _SQUARED_DEPTH * depths**2).round().tolist()
        pairs = zip(first.tolist(), second.tolist(), strict=True)
        news = [self.exclude(pair, penalty) for pair, penalty in zip(pairs, penalties, strict=True)]
        return any(news)

    def count(
        self, factors: Iterable[tuple[int, int]], low: float, high: float, penalty: float
    ) -> None:
        """A range for the sum over atoms, each with a factor."""
        summed: Counter[int] = Counter()
        for atom, factor in factors:
            summed[self._fragments[atom]] += factor
        fixed = summed.pop(FIXED, 0)
        terms = tuple(sorted(term for term in summed.items() if term[1]))
        least, most = (
            sum(extreme(factor, 0) for _, factor in terms) + fixed for extreme in (min, max)
        )
        if terms and (least < low or most > high):
            self._add(terms, low - fixed, high - fixed, penalty)

    def need(self, centre: int, neighbours: list[int]) -> None:
        """A fixed atom that makes no sense with none of these."""
        self._needs.append((centre, neighbours))

    def stranded(self, is_kept: NDArray[np.bool_]) -> list[tuple[int, list[int]]]:
        return [(centre, atoms) for centre, atoms in self._needs if not is_kept[atoms].any()]

    def _add(
        self, terms: tuple[tuple[int, int], ...], low: float, high: float, penalty: float
    ) -> bool:
        is_news = self._penalties.get((terms, low, high), 0) < penalty
        if is_news:
            self._penalties[terms, low, high] = penalty
        return is_news


def breaks_a_bond(is_chosen: NDArray[np.bool_], rules: list[Rule]) -> bool:
    """Whether these fragments break a rule of valence, or a weightier one."""
    chosen = is_chosen.tolist()
    return any(
        not rule.low <= sum(factor * chosen[each] for each, factor in rule.terms) <= rule.high
        for rule in rules
        if rule.penalty >= _VALENCE
    )


def rules_for(
    candidates: CandidateAtoms,
    near: CandidateBonds,
    conflicts: Conflicts,
    fragments: NDArray[np.intp],
) -> Rules:
    rules = Rules(fragments)
    for each in _one_for_each_set(
        np.column_stack([conflicts.pairs["i"], conflicts.pairs["j"]]), fragments
    ):
        rules.exclude(each, NEVER)
    for each in _one_for_each_set(conflicts.triangles.atoms, fragments):
        is_between_fragments = len(set(fragments[each].tolist()) - {FIXED}) > 1
        rules.exclude(each, NEVER if is_between_fragments else _TRIANGLE)
    grazes = conflicts.grazes
    is_between = fragments[grazes["i"]] != fragments[grazes["j"]]
    rules.avoid(grazes["i"][is_between], grazes["j"][is_between], conflicts.depths[is_between])
    _add_valences(rules, candidates, near, fragments)
    _add_full_sites(rules, candidates, near)
    _add_tautomers(rules, candidates, near, fragments)
    return rules


def _one_for_each_set(atoms: NDArray[np.intp], fragments: NDArray[np.intp]) -> list[list[int]]:
    keys = np.sort(fragments[atoms] + 1, axis=1) @ float(len(fragments) + 1) ** np.arange(
        atoms.shape[1]
    )
    return atoms[np.unique(keys, return_index=True)[1]].tolist()


def _add_valences(
    rules: Rules, candidates: CandidateAtoms, near: CandidateBonds, fragments: NDArray[np.intp]
) -> None:
    """An atom keeps the number of bonds that the occupancies of its neighbours give it."""
    bonds = np.concatenate([near.bonds, _bonds_to_stand_ins(near)])
    centres, others = np.append(bonds["i"], bonds["j"]), np.append(bonds["j"], bonds["i"])
    is_own = ~near.is_metal[centres]
    centres, others = centres[is_own], others[is_own]
    is_sure = (fragments[others] == FIXED) | (fragments[others] == fragments[centres])
    n_sure = np.bincount(centres[is_sure], minlength=len(fragments)).tolist()
    outside = defaultdict(list)
    for centre, other in zip(centres[~is_sure].tolist(), others[~is_sure].tolist(), strict=True):
        outside[centre].append(other)

    shares = candidates.occupancies.tolist()
    for centre, neighbours in outside.items():
        element, ones = candidates.elements[centre], [(atom, 1) for atom in neighbours]
        room = max(most_bonds(element) - n_sure[centre], 0)
        if element == "H":
            rules.count([*ones, (centre, -1)], 0, math.inf, NEVER)
        elif fragments[centre] == FIXED:
            slack = ROUNDING / 4 if near.is_inorganic else _NEARLY_WHOLE  # a dopant is no error
            low, high = _whole_range(sum(shares[atom] for atom in neighbours), slack)
            if low:  # the atoms of one fragment come together
                high = max(high, *Counter(fragments[neighbours].tolist()).values())
            rules.count(ones, min(low, room), min(high, room), _VALENCE)
            if min(low, room) > 0 and not near.is_hydrogen[neighbours].any():
                rules.need(centre, neighbours)
        else:
            _add_open_valence(rules, centre, neighbours, shares, room)
            if element == "C" and not n_sure[centre]:
                rules.count([*ones, (centre, -1)], 0, math.inf, _VALENCE)


def _bonds_to_stand_ins(near: CandidateBonds) -> NDArray[Any]:
    """To the metals that share a site with a non-metal, as Al does with Si."""
    i, j, bonds = near.at_one_place["i"], near.at_one_place["j"], near.metal_bonds
    stands_in = np.zeros(len(near.is_metal), dtype=bool)
    stands_in[i[~near.is_metal[j]]] = stands_in[j[~near.is_metal[i]]] = True
    stands_in &= near.is_metal
    is_shared = np.isin(np.arange(len(stands_in)), np.append(i[stands_in[j]], j[stands_in[i]]))
    first, second = bonds["i"], bonds["j"]
    return bonds[(stands_in[first] & ~is_shared[second]) | (stands_in[second] & ~is_shared[first])]


def _add_open_valence(
    rules: Rules, centre: int, neighbours: list[int], shares: list[float], room: int
) -> None:
    surplus = len(neighbours) - room
    if surplus > 0:
        rules.count(
            [*((atom, 1) for atom in neighbours), (centre, surplus)],
            -math.inf,
            room + surplus,
            _VALENCE,
        )
    rarer = [atom for atom in neighbours if shares[atom] < shares[centre] - ROUNDING]
    expected = sum(shares[atom] for atom in rarer) / shares[centre]
    if rarer and abs(expected - round(expected)) < _NEARLY_WHOLE / 3 and round(expected) <= room:
        # They take turns on this atom, as the hydrogens of a methyl group in two positions do.
        rules.count(
            [*((atom, 1) for atom in rarer), (centre, -round(expected))], 0, math.inf, _VALENCE
        )
        return
    for atom in neighbours:
        if (
            shares[atom] < shares[centre] + ROUNDING
            and shares[atom] + shares[centre] < 1 + ROUNDING
        ):
            rules.exclude((centre, atom), _CROSS_LINK)


def _add_full_sites(rules: Rules, candidates: CandidateAtoms, near: CandidateBonds) -> None:
    """A site that its species fill between them is never left empty."""
    pairs, occupancies = near.at_one_place, candidates.occupancies
    if not len(pairs):
        return
    sites = joined(len(occupancies), pairs["i"], pairs["j"])
    is_shared = (np.bincount(sites) > 1) & (np.bincount(sites, occupancies) > FULL - ROUNDING / 4)
    members = defaultdict(list)
    for atom in np.flatnonzero(is_shared[sites]).tolist():
        members[sites[atom]].append((atom, 1))
    for ones in members.values():
        rules.count(ones, 1, 1, _VALENCE)


def _add_tautomers(
    rules: Rules, candidates: CandidateAtoms, near: CandidateBonds, fragments: NDArray[np.intp]
) -> None:
    """A molecule whose H may be on any of several atoms keeps as many as it has on average."""
    is_loose = near.is_open & (near.parents >= 0) & (fragments[near.parents] == FIXED)
    is_loose &= candidates.elements[near.parents] != "C"
    if not is_loose.any():
        return
    molecules = joined(len(fragments), near.bonds["i"], near.bonds["j"])
    is_loose &= (np.bincount(molecules) <= _LARGEST_MOLECULE)[molecules]
    members = defaultdict(list)
    for atom in np.flatnonzero(is_loose).tolist():
        members[molecules[atom]].append(atom)
    for atoms in members.values():
        if len(set(near.parents[atoms])) > 1:
            low, high = _whole_range(candidates.occupancies[atoms].sum())
            rules.count([(atom, 1) for atom in atoms], low, high, _TAUTOMER)


def _whole_range(mean: float, slack: float = _NEARLY_WHOLE) -> tuple[int, int]:
    return math.floor(mean + slack), math.ceil(mean - slack)
