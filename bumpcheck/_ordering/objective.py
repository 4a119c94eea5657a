"""What each fragment weighs, and what it adds to the formula."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.program import NEVER
from bumpcheck._chemistry.elements import split_species
from bumpcheck._ordering.candidates import CandidateAtoms
from bumpcheck._ordering.choice import OrderingObjective
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.ions import Ions
from bumpcheck._ordering.rules import Rule

_ATOM, _HYDROGEN, _CHARGE = 30.0, 10.0, 70.0  # penalties
_MAJORITY = 0.2  # the weight of an atom's occupancy


def objective_of(
    candidates: CandidateAtoms,
    fragments: NDArray[np.intp],
    ions: Ions | None,
    rules: list[Rule],
    generator: np.random.Generator | None,
) -> OrderingObjective:
    """With a generator, the weights are drawn so that fragments win by their occupancies."""
    atoms = np.flatnonzero(fragments != FIXED)
    own, sites, count = fragments[atoms], candidates.sites, fragments.max() + 1
    sizes, shares = np.bincount(own), np.ones(count)
    np.minimum.at(shares, own, candidates.occupancies[atoms])

    if generator is None:  # of equals, the first that is listed
        weights = _MAJORITY * sizes * (shares - 0.5) + 1e-3 * np.linspace(1, 0.5, count) ** 2
    else:
        weights = _drawn(shares, rules, generator)

    contents, means = np.zeros((2, count, len(sites.species)))
    np.add.at(contents, (own, sites.kinds[atoms]), 1)
    np.add.at(means, (own, sites.kinds[atoms]), candidates.occupancies[atoms])
    is_hydrogen = [split_species(name)[0] == "H" for name in sites.species]
    penalties = np.where(is_hydrogen, _HYDROGEN, _ATOM)
    objective = OrderingObjective(weights, contents, means, penalties, np.zeros(len(penalties)))
    return _with_charge(objective, ions) if ions is not None and ions.are_given else objective


def _drawn(
    shares: NDArray[np.float64], rules: list[Rule], generator: np.random.Generator
) -> NDArray[np.float64]:
    """Gumbel's trick: of logarithms plus such noise, each is the largest by its probability.

    A fragment competes with its rivals, and with the vacancy that they leave between them.
    """
    rivals = np.zeros(len(shares))
    for rule in rules:
        if rule.penalty == NEVER and rule.high == 1 and len(rule.terms) == 2:
            (first, _), (second, _) = rule.terms
            rivals[first] = max(rivals[first], shares[second])
            rivals[second] = max(rivals[second], shares[first])
    vacancies = 1 - shares - rivals
    noise = generator.gumbel(size=(2, len(shares)))
    is_contested = (rivals > 0) | (vacancies < 0.02)
    return (
        np.log(shares)
        + noise[0]
        - np.where(is_contested, 0, np.log(np.maximum(vacancies, 0.02)) + noise[1])
    )


def _with_charge(objective: OrderingObjective, ions: Ions) -> OrderingObjective:
    """The charge is one more term. A cell that is nearly neutral on average is made neutral."""
    charges, mean, is_neutral = ions.charges, ions.mean_charge, ions.is_nearly_neutral
    return OrderingObjective(
        objective.weights,
        np.column_stack([objective.contents, objective.contents @ charges]),
        np.column_stack([objective.means, objective.means @ charges]),
        np.append(objective.penalties, _CHARGE),
        np.append(objective.corrections, -mean if is_neutral and abs(mean) > 1e-6 else 0),
    )
