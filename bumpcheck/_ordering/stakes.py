"""What each fragment is worth, and what it adds to the formula."""

import numpy as np
from numpy.typing import NDArray

from bumpcheck._chemistry.elements import split_species
from bumpcheck._ordering.candidates import Candidates
from bumpcheck._ordering.choice import Stakes
from bumpcheck._ordering.fragments import FIXED
from bumpcheck._ordering.program import NEVER
from bumpcheck._ordering.rules import Rule

_ATOM, _HYDROGEN, _CHARGE = 30.0, 10.0, 70.0  # prices
_MAJORITY = 0.2  # the worth of an atom's occupancy
_NEARLY_NEUTRAL = 0.01  # of the summed size of the charges


def stakes_of(
    candidates: Candidates,
    fragments: NDArray[np.intp],
    rules: list[Rule],
    generator: np.random.Generator | None,
) -> Stakes:
    """With a generator, the worths are drawn so that fragments win by their occupancies."""
    atoms = np.flatnonzero(fragments != FIXED)
    own, sites, count = fragments[atoms], candidates.sites, fragments.max() + 1
    sizes, shares = np.bincount(own), np.ones(count)
    np.minimum.at(shares, own, candidates.occupancies[atoms])

    if generator is None:  # of equals, the first that is listed
        worths = _MAJORITY * sizes * (shares - 0.5) + 1e-3 * np.linspace(1, 0.5, count) ** 2
    else:
        worths = _drawn(shares, rules, generator)

    contents, means = np.zeros((2, count, len(sites.species)))
    np.add.at(contents, (own, sites.kinds[atoms]), 1)
    np.add.at(means, (own, sites.kinds[atoms]), candidates.occupancies[atoms])
    elements, charges = zip(*map(split_species, sites.species), strict=True)
    prices = np.where(np.array(elements) == "H", _HYDROGEN, _ATOM)
    stakes = Stakes(worths, contents, means, prices, np.zeros(len(prices)))
    if None in charges or not any(charges):
        return stakes
    amounts = np.bincount(sites.kinds, candidates.occupancies, len(charges)).astype(float)
    return _with_charge(stakes, np.array(charges), amounts)


def _drawn(
    shares: NDArray[np.float64], rules: list[Rule], generator: np.random.Generator
) -> NDArray[np.float64]:
    """Gumbel's trick: of logarithms plus such noise, each is the largest by its probability.

    A fragment competes with its rivals, and with the vacancy that they leave between them.
    """
    rivals = np.zeros(len(shares))
    for rule in rules:
        if rule.price == NEVER and rule.high == 1 and len(rule.terms) == 2:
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


def _with_charge(
    stakes: Stakes, charges: NDArray[np.float64], amounts: NDArray[np.float64]
) -> Stakes:
    """The charge is one more term. A cell that is nearly neutral on average is made neutral."""
    mean, size = float(charges @ amounts), float(abs(charges) @ amounts)
    is_neutral = abs(mean) < max(_NEARLY_NEUTRAL * size, 0.5)
    return Stakes(
        stakes.worths,
        np.column_stack([stakes.contents, stakes.contents @ charges]),
        np.column_stack([stakes.means, stakes.means @ charges]),
        np.append(stakes.prices, _CHARGE),
        np.append(stakes.corrections, -mean if is_neutral and abs(mean) > 1e-6 else 0),
    )
