"""The ions of an inorganic crystal, placed by annealing.

Their conflicts join all the sites into one cluster, which is too hard for an integer program. First
the rules and the populations are met. Then like ions trade places, to lower the Coulomb energy.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.disorder import FULL
from bumpcheck._core.search import PairSearch
from bumpcheck._kernels.ordering.exchange import LatticeGas, Rows
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.ewald import coulomb_matrix
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.neighbours import CandidateBonds
from bumpcheck._ordering.populations import Populations
from bumpcheck._ordering.rules import Rule, breaks_a_bond

_Present = NDArray[np.bool_]

_ON_A_SITE, _OF_A_SPECIES, _HIGHEST = 1.0, 150.0, 1000.0  # penalties; a graze costs 6 to 130
_MOST_EXACT = 1500  # fragments, since Ewald's matrix is dense
_STEPS, _SWEEPS = 30, 15  # temperatures, and trials at each for each fragment
_FEWEST_TRIALS, _MOST_TRIALS = 200, 300_000  # at each temperature
_FLIPS = 0.2  # of the trials, while the sites are being filled
_EFFORTS = 1, 4, 16  # times those trials, while filling the sites still gains by it
# The weight of a penalty, as it rises: quickly through those of the formula, and then slowly.
_FILLING = np.append(np.geomspace(0.01, 0.1, 5), np.geomspace(0.15, 8, _STEPS))
_TRADING = np.geomspace(0.01, 100, _STEPS)
# eV, of bare charges. A sample stays warm, so that seeds differ: 0.25 eV is 300 K if ε is 10.
_HOT, _WARM, _COLD = 5.0, 0.25, 0.02


def suits_annealing(near: CandidateBonds, populations: Populations) -> bool:
    """Whether it is inorganic, has no open H, and has charges or populations to care for."""
    ions, kinds = populations.ions, populations.kinds
    if not near.is_inorganic or (near.is_open & (near.parents >= 0)).any():
        return False
    if len(np.unique(populations.contents, axis=0)) < len(populations.contents):
        return True
    if ions is None:
        return False
    places, charges = populations.places, (populations.contents @ ions.charges)[kinds]
    has_vacancies = np.bincount(places, populations.shares)[places] < FULL
    return bool(has_vacancies.any() or (charges != charges[places]).any())


class Annealing:
    def __init__(
        self,
        candidates: CandidateAtoms,
        fragments: NDArray[np.intp],
        populations: Populations,
        search: PairSearch,
    ) -> None:
        from scipy.sparse import csr_array, diags_array

        self._populations, self._counts = populations, populations.counts()
        count, sites = len(populations.kinds), candidates.sites
        self._trials = int(np.clip(_SWEEPS * count, _FEWEST_TRIALS, _MOST_TRIALS))
        self._couplings, self._potentials = csr_array((count, count)), np.zeros(count)
        if populations.ions is not None:
            groups = np.where(fragments == FIXED, count, fragments)
            charges = populations.ions.charges[sites.kinds]
            matrix = coulomb_matrix(sites, charges, groups, search, count <= _MOST_EXACT)
            matrix.resize((count + 1, count + 1))  # even if no atom is fixed
            own = matrix.diagonal()[:count]
            self._potentials = own / 2 + matrix[[count], :count].toarray()[0]
            self._couplings = csr_array(matrix[:count, :count] - diags_array(own))
            self._couplings.sort_indices()

    def states(
        self, rules: list[Rule], generator: np.random.Generator, is_sample: bool, n_runs: int = 1
    ) -> list[_Present]:
        """The best that the runs met, the lowest first. There is none if bonds would be lost."""
        rules = [*rules, *self._targets()]
        start = self._filled(self._gas(rules, generator, None))
        if breaks_a_bond(start, rules):
            return []
        gas = self._gas(rules, generator, self._couplings)
        gas.set(start.view(np.uint8))
        met = {start.tobytes(): (round(gas.penalty, 3), gas.energy)}
        for _ in range(n_runs):
            gas.set(start.view(np.uint8))
            for present in self._traded(gas, _WARM if is_sample else _COLD):
                met[present.tobytes()] = round(gas.penalty, 3), gas.energy
        least = min(met.values())[0]
        best = [state for state in met if met[state][0] == least]
        best = best[::-1] if is_sample else sorted(best, key=met.__getitem__)
        return [np.frombuffer(state, dtype=bool) for state in best]

    def _targets(self) -> Iterator[Rule]:
        kinds, contents = self._populations.kinds, self._populations.contents
        for kind, count in enumerate(self._counts.tolist()):
            yield Rule(
                tuple((each, 1) for each in np.flatnonzero(kinds == kind).tolist()),
                count,
                count,
                _ON_A_SITE,
            )
        for column in contents.T:
            own, amount = np.flatnonzero(column[kinds]), self._counts @ column
            terms = zip(own.tolist(), column[kinds[own]].tolist(), strict=True)
            yield Rule(tuple(terms), amount, amount, _OF_A_SPECIES)

    def _gas(self, rules: list[Rule], generator: np.random.Generator, couplings: Any) -> LatticeGas:
        from scipy.sparse import csr_array

        terms = [(*term, number) for number, rule in enumerate(rules) for term in rule.terms]
        fragments, factors, numbers = np.array(terms, dtype=np.intp).T
        places = self._populations.places
        return LatticeGas(
            csr_array((factors, (fragments, numbers)), (len(places), len(rules))),
            np.array([(rule.low, rule.high, min(rule.penalty, _HIGHEST)) for rule in rules], float),
            places,
            _members(places),
            csr_array((len(places),) * 2) if couplings is None else couplings,
            self._potentials,
            generator.bit_generator,
        )

    def _filled(self, gas: LatticeGas) -> _Present:
        """An ion may go to any site of its species."""
        species = np.unique(self._populations.contents, axis=0, return_inverse=True)[1].ravel()
        kinds = species[self._populations.kinds]
        members, best = Rows(_members(kinds)), (np.inf, gas.present)
        for effort in _EFFORTS:
            earlier, trials = best[0], min(effort * self._trials, _MOST_TRIALS)
            for weight in _FILLING:
                gas.run(trials, kinds, members, weight, 0, _FLIPS)
                if gas.penalty < best[0]:
                    best = gas.penalty, gas.present
                if gas.penalty < _ON_A_SITE / 2:
                    return best[1]
            if best[0] == earlier or trials == _MOST_TRIALS:
                break
        return best[1]

    def _traded(self, gas: LatticeGas, coldest: float) -> Iterator[_Present]:
        kinds = self._populations.kinds
        members = Rows(_members(kinds))
        for weight, temperature in zip(_TRADING, np.geomspace(_HOT, coldest, _STEPS), strict=True):
            gas.run(self._trials, kinds, members, weight, 1 / temperature, 0)
            yield gas.present


def _members(numbers: NDArray[np.intp]) -> Any:
    """A sparse row for each number, with the places at which it stands."""
    from scipy.sparse import csr_array

    return csr_array((np.ones(len(numbers)), (numbers, np.arange(len(numbers)))))
