"""Reasons to doubt the best solution. Runs that agree prove nothing if the sites are wrong."""

from typing import NamedTuple

from bumpcheck._solving.valences import Valences

_OBSERVATIONS_A_COORDINATE = 3
_HIGH_D, _HIGH_B = 0.1, 0.02
_NARROW = 0.1  # a margin, as a share of E
_RWP_FACTOR, _RWP_MARGIN = 1.8, 0.015  # on that of the free fit
_MANY_FREE, _RWP_FACTOR_OF_MANY = 24, 1.4  # with more coordinates a wrong model fits better too
_LOOSE = 0.17  # Å; an atom may be off by three times its standard uncertainty
_MUCH_UNEXPLAINED = 0.2
_POOR_VALENCES = 0.25  # their mean error, as a share


class Evidence(NamedTuple):
    D: float
    B: float
    score: float  # E, as the search judges it
    rivals: dict[str, float]  # those of the next "solution" and the next "assignment"
    n_observations: int
    n_free: int
    uncertainties: dict[str, float]  # the standard one of each site, in Å
    displaced: dict[str, float]  # sites that lie elsewhere in a model as good, and by how many Å
    is_restrained: bool  # whether regular polyhedra chose among such models
    rwp: tuple[float, float] | None  # the model's, and that of the free fit
    unexplained: float  # the share of the profile's peaks
    valences: Valences | None


def doubts(evidence: Evidence) -> list[str]:
    found = []
    if evidence.n_observations < _OBSERVATIONS_A_COORDINATE * evidence.n_free:
        found.append(
            f"{evidence.n_observations} observations are too few for {evidence.n_free} free "
            "coordinates, so a wrong model can fit them"
        )
    if evidence.D > _HIGH_D:
        found.append(f"the fit is poor (D = {evidence.D:.3f}); check the sites and the space group")
    if evidence.B > _HIGH_B:
        found.append(f"the atoms bump (B = {evidence.B:.3f})")
    factor = _RWP_FACTOR_OF_MANY if evidence.n_free > _MANY_FREE else _RWP_FACTOR
    if evidence.rwp and evidence.rwp[0] > factor * evidence.rwp[1] + _RWP_MARGIN:
        found.append(
            f"the profile's Rwp, {evidence.rwp[0]:.3f}, is far above the free fit's, "
            f"{evidence.rwp[1]:.3f}"
        )
    if evidence.valences is not None and evidence.valences.error > _POOR_VALENCES:
        found.append(f"the bond-valence sums are {evidence.valences.error:.0%} off, on average")
    if evidence.D <= _HIGH_D:
        found += _unfixed_sites(evidence)
    if evidence.unexplained > _MUCH_UNEXPLAINED:
        found.append(
            f"{evidence.unexplained:.0%} of the peaks are unexplained: an impurity, or else the "
            "cell or the group is wrong"
        )
    for what, rival in evidence.rivals.items():
        is_told = rival < evidence.score and evidence.displaced and evidence.D <= _HIGH_D
        if fits_as_well(rival, evidence.score) and not is_told:
            found.append(
                f"the next {what} fits about as well (a margin of {rival - evidence.score:.4f})"
            )
    return found


def fits_as_well(rival: float, score: float) -> bool:
    return rival - score < _NARROW * score + 1e-4


def _unfixed_sites(evidence: Evidence) -> list[str]:
    found, displaced = [], evidence.displaced
    if displaced:
        choice = "; the one with the most regular polyhedra was chosen" * evidence.is_restrained
        found.append(
            f"the intensities do not fix {', '.join(displaced)}: models that differ there by up to "
            f"{max(displaced.values()):.1f} Å fit about as well{choice}"
        )
    loose = {
        label: error
        for label, error in evidence.uncertainties.items()
        if error > _LOOSE and label not in displaced
    }
    if loose:
        places = (
            "its place is uncertain by"
            if len(loose) == 1
            else "their places are uncertain by up to"
        )
        found.append(
            f"the intensities hardly fix {', '.join(loose)}: {places} {max(loose.values()):.1f} Å"
        )
    return found
