"""What spoils a whole cell: a wrong unit, a wrong setting or origin, pressure, or sheer chaos."""

from dataclasses import replace
from functools import cache, lru_cache
from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._core.analysis import find_bumps
from bumpcheck._core.findings import Findings
from bumpcheck._core.search import PairSearch
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis.faults import Cause, Verdict
from bumpcheck._diagnosis.independent_atoms import expanded_anew, listing_of
from bumpcheck._diagnosis.surroundings import Surroundings
from bumpcheck._symmetry.groups import fits, operators_of

# The factor that undoes each mistake.
UNITS = {"multiplied by the bohr once too often": 1 / 0.529177210903, "in nanometres": 10.0}

_USUAL_NEAREST = 1.1  # an atom's shortest distance over its d0, in sound structures
_LEAST_FACTOR = 1.1
_EVEN = 0.8  # the shortest of those ratios over their median, if one factor explains them
_LEFT_OVER = 0.1  # the share of B that the right cell or setting may still have
SOUND, _CHAOS = 1.6, 2.6  # mean misfits
_HIGH_PRESSURE = 1.0  # GPa
_SQUEEZE, _MOST_SQUEEZE = 0.1, 0.35  # the depth that 1 GPa may explain, and that any may
_MANY_ROWS = 15
_LEAST_SPOILT = 0.06  # the share of the rows that a wrong setting makes bump


class Rescaling(NamedTuple):
    sites: Sites
    factor: float
    mistake: str | None  # a key of UNITS
    misfit: float

    def verdict(self, before: Findings) -> Verdict:
        advice = f"every distance is short by a factor of {self.factor:.3g}"
        if self.mistake:
            advice += f", as if the lengths were {self.mistake}"
        advice += (
            ". Check the cell, or try fix --by-cause." if self.mistake else ". Check the cell."
        )
        return _of_the_whole("cell", before, advice)._replace(cure=self)


class Setting(NamedTuple):
    sites: Sites
    group: gemmi.SpaceGroup
    misfit: float


def rescaling(found: Findings, search: PairSearch) -> Rescaling | None:
    """A factor on all lengths that leaves a sound structure."""
    sites, bumps = found.sites, found.bumps.unsorted
    is_bumping = np.zeros(len(sites), dtype=bool)
    is_bumping[bumps["i"]] = is_bumping[bumps["j"]] = True
    if is_bumping.mean() < 0.4 or len(bumps) < 2:
        return None
    ratios = (
        bumps["distance"]
        / search.potential.table(sites.species)[sites.kinds[bumps["i"]], sites.kinds[bumps["j"]]]
    )
    nearest = np.full(len(sites), np.inf)
    np.minimum.at(nearest, bumps["i"], ratios)
    np.minimum.at(nearest, bumps["j"], ratios)
    low, usual = np.quantile(nearest[is_bumping], [0.05, 0.5], method="lower")
    if low < 0.65 * usual or usual < 1e-3:  # these are not all short by one factor
        return None
    estimate = _USUAL_NEAREST / usual
    if is_bumping.mean() > 0.9:
        for mistake, factor in UNITS.items():
            scaled = _scaled(sites, factor)
            if 0.85 < factor / estimate < 1.3 and _is_clear(scaled, found, search):
                misfit = Surroundings(scaled, search).mean_misfit
                if misfit < SOUND or (misfit < 2 * SOUND and low > _EVEN * usual):
                    return Rescaling(scaled, factor, mistake, misfit)
    if estimate < _LEAST_FACTOR:
        return None
    factors = estimate * np.linspace(0.92, 1.12, 11)
    scores = [Surroundings(_scaled(sites, factor), search).mean_misfit for factor in factors]
    factor = float(np.mean(factors[np.array(scores) < min(scores) + 0.02]))
    is_sound = low > _EVEN * usual and min(scores) < min(
        SOUND / 2, 0.5 * Surroundings(sites, search).mean_misfit + 0.1
    )
    if is_sound and factor > _LEAST_FACTOR and _is_clear(_scaled(sites, factor), found, search):
        return Rescaling(_scaled(sites, factor), factor, None, min(scores))
    return None


def better_settings(found: Findings, given: Surroundings, search: PairSearch) -> list[Setting]:
    """The other settings and origins of the group that leave a sound structure, the best first."""
    sites, listing, bumps = found.sites, listing_of(found.sites), found.bumps.unsorted
    rows = np.union1d(listing.rows[bumps["i"]], listing.rows[bumps["j"]])
    between_copies = listing.operations[bumps["i"]] != listing.operations[bumps["j"]]
    if len(rows) < _LEAST_SPOILT * len(listing.fractions) or not between_copies.any():
        return []
    own, settings = group_of(listing.operators), []
    if own is None:
        return []
    for group, operators in _settings_of(own.number):
        if group.xhm() == own.xhm() or not fits(operators, sites.cell):
            continue
        try:
            other = expanded_anew(sites, listing.fractions, operators)
        except LimitError:
            continue
        if _is_clear(other, found, search):
            settings.append(Setting(other, group, Surroundings(other, search).mean_misfit))
    # A few atoms often miss each other by chance. Many molecules do not, and keep their bonds.
    most = min(given.mean_misfit * (1 if len(listing.fractions) > _MANY_ROWS else 0.6), SOUND + 1)
    return sorted((each for each in settings if each.misfit < most), key=lambda each: each.misfit)


def wrong_setting(found: Findings, settings: list[Setting]) -> Verdict:
    own = group_of(listing_of(found.sites).operators)
    assert own is not None
    advice = f"the sites suit {settings[0].group.xhm()}, and not {own.xhm()}. Try fix --by-cause."
    return _of_the_whole("symmetry", found, advice)._replace(cure=settings)


def by_pressure(found: Findings) -> Verdict | None:
    """If the file states a high one, and no distance is too short even for that."""
    pressure = found.sites.pressure or 0
    if pressure < _HIGH_PRESSURE:
        return None
    depth = 1 - found.bumps.ratios.min() / found.bumps.potential.outer
    if depth > min(_SQUEEZE * pressure ** (1 / 3), _MOST_SQUEEZE):
        return None
    worst = found.bumps[0]
    advice = (
        f"{worst.labels[0]} is {worst.distance:.2f} Å from {worst.labels[1]}, which the stated "
        f"pressure of {pressure:.3g} GPa may explain."
    )
    return _of_the_whole("distorted", found, advice)._replace(is_serious=False)


def is_chaos(found: Findings, given: Surroundings) -> bool:
    """Whether there is no sound structure for the bumps to be faults of."""
    bumps, sites, is_heavy = found.bumps.unsorted, found.sites, ~given.is_hydrogen
    is_too_small = len(given.firsts) < 5 and (sites.has_symmetry or not sites.pbc.any())
    if is_too_small or given.mean_misfit < _CHAOS or np.mean(given.misfits < SOUND) > 0.25:
        return False
    # Alternatives make every bond look odd, but their deepest bumps are between like atoms.
    deep = bumps[(bumps["distance"] < 1.1) & is_heavy[bumps["i"]] & is_heavy[bumps["j"]]]
    if len(deep) <= 3:
        return True
    by_chance = ((np.bincount(sites.kinds[is_heavy]) / is_heavy.sum()) ** 2).sum()
    return bool(np.mean(sites.kinds[deep["i"]] == sites.kinds[deep["j"]]) <= (3 + by_chance) / 4)


def no_cause(found: Findings) -> Verdict:
    advice = (
        "the bumps have no cause that can be named, as in a random or collapsed cell. If the atoms "
        "have no bonds yet, try fix --by-composition."
    )
    return _of_the_whole("unknown", found, advice)


def _of_the_whole(cause: Cause, found: Findings, advice: str) -> Verdict:
    bumps, rows = found.bumps.unsorted, listing_of(found.sites).rows
    order = found.bumps.ratios.argsort(kind="stable")
    ends = np.column_stack([rows[bumps["i"][order]], rows[bumps["j"][order]]]).ravel()
    distinct, firsts = np.unique(ends, return_index=True)
    return Verdict(cause, True, distinct[firsts.argsort()].tolist(), len(bumps), np.inf, advice)


def group_of(operators: NDArray[np.float64]) -> gemmi.SpaceGroup | None:
    """None for operators that are in none of the tabulated settings."""
    return _group_of(
        (np.concatenate([operators[..., :3], operators[..., 3:] % 1], axis=2) * gemmi.Op.DEN)
        .round()
        .astype(np.int8)
        .tobytes()
    )


@lru_cache(maxsize=256)
def _group_of(operators: bytes) -> gemmi.SpaceGroup | None:
    listed = []
    for matrix in np.frombuffer(operators, np.int8).reshape(-1, 3, 4):
        operation = gemmi.Op()
        operation.rot, operation.tran = matrix[:, :3].tolist(), matrix[:, 3].tolist()
        listed.append(operation.wrap())
    return gemmi.find_spacegroup_by_ops(gemmi.GroupOps(listed))


@cache
def _settings_of(number: int) -> list[tuple[gemmi.SpaceGroup, NDArray[np.float64]]]:
    """Some settings of the table have the same operators."""
    groups: dict[frozenset[str], gemmi.SpaceGroup] = {}
    for group in gemmi.spacegroup_table():
        if group.number == number:
            groups.setdefault(frozenset(op.triplet() for op in group.operations()), group)
    return [(group, operators_of(group.operations())) for group in groups.values()]


def _scaled(sites: Sites, factor: float) -> Sites:
    return replace(sites, positions=sites.positions * factor, cell=sites.cell * factor)


def _is_clear(other: Sites, found: Findings, search: PairSearch) -> bool:
    return find_bumps(other, search).score < _LEFT_OVER * found.score
