"""What spoils a whole cell: a wrong unit, a wrong setting or origin, pressure, or sheer chaos."""

from contextlib import suppress
from dataclasses import replace

import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.errors import LimitError
from bumpcheck._connectivity.environment import IDEAL, SOUND, WRONG_VALENCE
from bumpcheck._connectivity.graph import Connectivity
from bumpcheck._core.sites import Sites
from bumpcheck._diagnosis import evidence
from bumpcheck._diagnosis.asymmetric_unit import with_operators
from bumpcheck._diagnosis.clusters import clashes_of
from bumpcheck._diagnosis.evidence import NewSetting, Rescaling, Setting
from bumpcheck._diagnosis.faults import Cause, Verdict
from bumpcheck._diagnosis.molecules import DEEP
from bumpcheck._diagnosis.seams import seam_of
from bumpcheck._diagnosis.severity import is_mild
from bumpcheck._diagnosis.specimen import Specimen
from bumpcheck._symmetry.groups import fits, group_of, settings_of

# The factor that undoes each mistake.
_UNITS = {"multiplied by the bohr once too often": 1 / 0.529177210903, "in nanometres": 10.0}

_USUAL_NEAREST = 1.1  # an atom's shortest distance over its d0, in sound structures
_EVEN, _UNEVEN = 0.8, 0.65  # the shortest of those ratios over their median: usually, and at least
_NEAR_ESTIMATE = np.linspace(0.92, 1.12, 11)  # the factors that are tried, over the estimate
_LEFT_OVER = 0.1  # the share of B that the right cell or setting may still have
_SQUEEZE, _MOST_SQUEEZE = 0.1, 0.35  # the depth that 1 GPa may explain, and that any may
_MANY_ROWS = 15  # so many do not all miss each other by chance
_LEAST_SPOILT = 0.06  # the share of the rows that a wrong setting makes bump
_SHORTER_THAN_BONDS = 1.1  # Å, between atoms other than H
_SHAKEN, _FEWEST_BONDS = 0.05, 8  # Å, and of how many; sound crystals seldom reach 0.03
_MOST_DEEP = 0.1  # bumps for each atom other than H; a shake of 0.35 Å makes fewer


def rescaling(specimen: Specimen) -> Rescaling | None:
    """A factor on all lengths that leaves a sound structure."""
    sites, bumps, is_bumping = specimen.sites, specimen.bumps, specimen.findings.are_bumping
    if is_bumping.mean() < 0.4 or len(bumps) < 2 or specimen.bond_table.is_credible:
        return None
    lengths = specimen.search.potential.table(sites.species)
    nearest = np.full(len(sites), np.inf)
    for end in "ij":
        np.minimum.at(
            nearest, bumps[end], bumps["distance"] / specimen.graph.of_kinds(bumps, lengths)
        )
    low, usual = np.quantile(nearest[is_bumping], [0.05, 0.5], method="lower")
    if low < _UNEVEN * usual or usual < 1e-3:
        return None
    estimate, is_even = _USUAL_NEAREST / usual, low > _EVEN * usual
    for mistake, factor in _UNITS.items() if is_bumping.mean() > 1 - _LEFT_OVER else ():
        if 0.85 < factor / estimate < 1.3:
            scaled = specimen.changed_to(_scaled(sites, factor))
            if _is_clear(scaled, specimen) and scaled.mean_penalty < SOUND * (1 + is_even):
                return Rescaling(factor, mistake, scaled)
    if estimate < _USUAL_NEAREST or not is_even:
        return None
    factors = estimate * _NEAR_ESTIMATE
    graphs = (Connectivity(_scaled(sites, factor), specimen.search) for factor in factors)
    scores = np.array([graph.environment.mean_penalty for graph in graphs])
    factor = float(factors[scores.round(2) <= scores.min().round(2) + 0.01].mean())
    if factor < _USUAL_NEAREST or scores.min() > min(IDEAL, specimen.mean_penalty / 2 + 0.1):
        return None
    scaled = specimen.changed_to(_scaled(sites, factor))
    return Rescaling(factor, None, scaled) if _is_clear(scaled, specimen) else None


def wrong_scale(specimen: Specimen, correction: Rescaling) -> Verdict:
    short = evidence.ShortByOneFactor(correction.factor, correction.mistake)
    return _of_the_whole("cell", specimen, short)._replace(correction=correction)


def better_setting(specimen: Specimen, penalty: float) -> NewSetting | None:
    """The other settings and origins of the group that leave less than this mean penalty."""
    unit, bumps = specimen.unit, specimen.bumps
    is_between_copies = unit.operations[bumps["i"]] != unit.operations[bumps["j"]]
    n_spoilt = len(np.unique(specimen.bumping_rows))
    own = group_of(unit.operators) if is_between_copies.any() else None
    if own is None or n_spoilt < _LEAST_SPOILT * specimen.n_rows:
        return None
    # A few atoms often miss each other by chance. Many molecules do not, and keep their bonds.
    most = min(penalty * (1 if specimen.n_rows > _MANY_ROWS else 0.6), WRONG_VALENCE)
    settings = []
    for group, operators in settings_of(own.number):
        if group.xhm() != own.xhm() and fits(operators, specimen.sites.cell):
            with suppress(LimitError):
                other = specimen.changed_to(with_operators(specimen.sites, operators))
                if _is_clear(other, specimen) and other.mean_penalty < most:
                    settings.append(Setting(group.xhm(), other))
    settings.sort(key=lambda each: each.after.mean_penalty)
    return NewSetting(own.xhm(), settings) if settings else None


def wrong_setting(specimen: Specimen, correction: NewSetting) -> Verdict:
    better = evidence.BetterSetting(correction.own, correction.settings[0].name)
    return _of_the_whole("symmetry", specimen, better)._replace(correction=correction)


def misfit_cell(specimen: Specimen) -> Verdict | None:
    seam = None if specimen.bond_table.is_credible else seam_of(specimen.source, specimen.search)
    if seam is None or (seam[1] is None and _looks_doubled(specimen)):
        return None
    return _of_the_whole("cell", specimen, seam[0])._replace(correction=seam[1])


def by_heat(specimen: Specimen) -> Verdict | None:
    """If like bonds differ all over the cell, as in a frame of dynamics or a rattled crystal."""
    if len(specimen.unit.operators) > 1 or specimen.bond_table.is_credible:
        return None
    deviations = _deviations_of_nearest(specimen)
    if len(deviations) < _FEWEST_BONDS or (spread := float(np.median(deviations))) < _SHAKEN:
        return None
    is_serious = not all(is_mild(clash, specimen.graph) for clash in clashes_of(specimen))
    return _of_the_whole("distorted", specimen, evidence.Scatter(spread))._replace(
        is_serious=is_serious
    )


def _deviations_of_nearest(specimen: Specimen) -> NDArray[np.float64]:
    """Of the shortest distance of each atom that does not bump, from the median of its like."""
    pairs, kinds = specimen.graph.pairs, specimen.sites.kinds
    centres = np.append(pairs["i"], pairs["j"])
    order = np.lexsort((np.tile(pairs["distance"], 2), centres))
    order = order[np.diff(centres[order], prepend=-1) != 0]
    nearest = pairs[np.unique(order[~specimen.findings.are_bumping[centres[order]]] % len(pairs))]
    low, high = np.sort([kinds[nearest["i"]], kinds[nearest["j"]]], axis=0)
    keys = low * len(specimen.sites.species) + high
    likes = (nearest["distance"][keys == key] for key in np.unique(keys))
    return np.concatenate([[], *(abs(each - np.median(each)) for each in likes if len(each) > 2)])


def is_random(specimen: Specimen) -> bool:
    """Whether more atoms lie deep in each other than heat would bring there."""
    bumps, is_heavy = specimen.findings.bumps, ~specimen.graph.is_hydrogen
    is_deep = bumps.ratios < (1 - DEEP) * bumps.potential.outer
    is_deep &= is_heavy[specimen.bumps["i"]] & is_heavy[specimen.bumps["j"]]
    return bool(is_deep.sum() > _MOST_DEEP * is_heavy.sum())


def by_pressure(specimen: Specimen) -> Verdict | None:
    """If the file states a gigapascal or more, and no distance is too short even for that."""
    pressure, bumps = specimen.sites.pressure or 0, specimen.findings.bumps
    depth = 1 - bumps.ratios.min() / bumps.potential.outer
    if pressure < 1 or depth > min(_SQUEEZE * pressure ** (1 / 3), _MOST_SQUEEZE):
        return None
    squeezed = evidence.HighPressure(
        evidence.Distance(*bumps[0].labels, bumps[0].distance), pressure
    )
    return _of_the_whole("distorted", specimen, squeezed)._replace(is_serious=False)


def is_chaos(specimen: Specimen) -> bool:
    """Whether there is no sound structure for the bumps to be faults of."""
    sites = specimen.sites
    is_too_small = specimen.n_rows < 5 and (sites.has_symmetry or not sites.pbc.any())
    has_sound_part = np.mean(specimen.penalties < SOUND) > 1 / 4
    if is_too_small or specimen.mean_penalty < WRONG_VALENCE or has_sound_part:
        return False
    return not _looks_doubled(specimen)


def _looks_doubled(specimen: Specimen) -> bool:
    """Alternatives make every bond look odd, but their deepest bumps are between like atoms."""
    bumps, graph = specimen.bumps, specimen.graph
    is_heavy, elements = ~graph.is_hydrogen, graph.elements
    is_deep = (
        (bumps["distance"] < _SHORTER_THAN_BONDS) & is_heavy[bumps["i"]] & is_heavy[bumps["j"]]
    )
    deep = bumps[is_deep]
    if len(deep) <= 3:
        return False
    shares = np.unique(elements[is_heavy], return_counts=True)[1] / is_heavy.sum()
    are_alike = elements[deep["i"]] == elements[deep["j"]]
    return bool(are_alike.mean() > (3 + shares @ shares) / 4)


def no_cause(specimen: Specimen) -> Verdict:
    return _of_the_whole("unknown", specimen, evidence.NoSoundPart())


def _of_the_whole(cause: Cause, specimen: Specimen, shown: evidence.Evidence) -> Verdict:
    bumps, rows = specimen.bumps, specimen.unit.rows
    order = specimen.findings.bumps.ratios.argsort(kind="stable")
    ends = np.column_stack([rows[bumps["i"][order]], rows[bumps["j"][order]]]).ravel()
    distinct, firsts = np.unique(ends, return_index=True)
    return Verdict(cause, True, distinct[firsts.argsort()].tolist(), len(bumps), np.inf, shown)


def _scaled(sites: Sites, factor: float) -> Sites:
    return replace(sites, positions=sites.positions * factor, cell=sites.cell * factor)


def _is_clear(other: Specimen, given: Specimen) -> bool:
    return other.findings.score < _LEFT_OVER * given.findings.score
