"""What the peaks say of the space group: another setting, or absences that it does not have."""

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._solving.profile_fit.alignment import aligned
from bumpcheck._solving.profile_fit.lines import Lines
from bumpcheck._solving.profile_fit.scan import Peaks
from bumpcheck._symmetry.families import families_to, rotations_of
from bumpcheck._symmetry.groups import settings_that_fit

_FIRST_PEAKS = 25
_MOST_MISSED = 0.02  # of their heights
_ABSENT, _NOISE = 0.012, 0.05  # of the mean F squared: the most on average, and for any one
_FEWEST_ABSENT = 4  # observations


def other_settings(
    peaks: Peaks,
    reach: float,
    cell: NDArray[np.float64],
    group: gemmi.SpaceGroup,
    wavelength: float,
) -> str:
    """A sentence on the group's settings that have a line for every peak; "" if none has."""
    first, names = peaks.only(np.arange(min(len(peaks.angles), _FIRST_PEAKS))), []
    for other in settings_that_fit(group.number, cell):
        if other.hm != group.hm and other.hm not in names:
            lines = Lines(families_to(reach, cell, other), cell, other)
            if not len(lines.hkl):
                continue
            angles = lines.angles(aligned(lines, peaks, wavelength), wavelength)
            is_missed = abs(first.angles[:, None] - angles).min(axis=1) > 0.4 * first.widths
            if first.heights @ is_missed < _MOST_MISSED * first.heights.sum():
                names.append(other.hm)
    return f". With the axes in this order, {' or '.join(names)} fits" if names else ""


def note_on_absences(
    hkl: NDArray[np.int32],
    owners: NDArray[np.intp],
    squares: NDArray[np.float64],
    group: gemmi.SpaceGroup,
) -> list[str]:
    """`squares` are F squared, for each observation. Only groups of one Laue class are compared."""
    shares, laue = squares / squares.mean(), _laue_class(group)
    ours = set(map(str, group.operations().cen_ops))
    best, names = np.zeros(len(squares), dtype=bool), list[str]()
    for other in gemmi.spacegroup_table():
        operations = other.operations()
        if other.laue_str() != group.laue_str() or not ours <= set(map(str, operations.cen_ops)):
            continue
        is_allowed = ~operations.systematic_absences(hkl)
        is_absent = np.bincount(owners, is_allowed, len(squares)) == 0
        if is_absent.sum() < max(best.sum(), _FEWEST_ABSENT):
            continue
        is_weak = shares[is_absent].mean() < _ABSENT and shares[is_absent].max() < _NOISE
        if is_weak and _laue_class(other) == laue:
            names = [*names, other.hm] if is_absent.sum() == best.sum() else [other.hm]
            best = is_absent
    if not names:
        return []
    examples = ", ".join(" ".join(map(str, each)) for each in hkl[best[owners]][:3].tolist())
    return [
        f"{best.sum()} peaks that {group.hm} allows are absent, such as {examples}; "
        f"{' or '.join(list(dict.fromkeys(names))[-3:])} would explain that"
    ]


def _laue_class(group: gemmi.SpaceGroup) -> set[bytes]:
    rotations = rotations_of(group)
    return {each.tobytes() for each in (*rotations, *-rotations)}
