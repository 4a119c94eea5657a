"""Reasons to doubt the best solution. Runs that agree prove nothing if the sites are wrong."""

from typing import NamedTuple

from bumpcheck._solving.valences import Valences

_OBSERVATIONS_A_COORDINATE = 3
_HIGH_D, _HIGH_B = 0.1, 0.02
_NARROW = 0.1  # a margin, as a share of E
_HIGH_RWP = 1.5, 0.015  # a factor on that of the free fit, and a sum
_POOR_VALENCES = 0.25  # their mean error, as a share


class Evidence(NamedTuple):
    D: float
    B: float
    E: float
    n_observations: int
    n_free: int
    next_solution: float | None  # its E
    next_assignment: float | None
    rwp: tuple[float, float] | None  # the model's, and that of the free fit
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
    if evidence.rwp and evidence.rwp[0] > _HIGH_RWP[0] * evidence.rwp[1] + _HIGH_RWP[1]:
        found.append(
            f"the profile's Rwp, {evidence.rwp[0]:.3f}, is far above the free fit's, "
            f"{evidence.rwp[1]:.3f}"
        )
    if evidence.valences is not None and evidence.valences.error > _POOR_VALENCES:
        found.append(f"the bond-valence sums are {evidence.valences.error:.0%} off, on average")
    for what, rival in (
        ("solution", evidence.next_solution),
        ("assignment", evidence.next_assignment),
    ):
        if rival is not None and rival - evidence.E < _NARROW * evidence.E + 1e-4:
            found.append(f"the next {what} fits about as well (E = {rival:.4f})")
    return found
