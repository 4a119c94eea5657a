"""Peaks that the fit leaves unexplained: an impurity's, or the sign of a wrong cell or group."""

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._solving.profile_fit.lines import Lines
from bumpcheck._solving.profile_fit.pawley import Estimate
from bumpcheck._solving.profile_fit.scan import Peaks, Scan
from bumpcheck._symmetry.families import families_to

_FIRST_PEAKS = 15  # at higher angles, any large cell has a line for every peak
_MOST_STRAY, _MOST_MISFIT = 0.2, 0.35  # shares of the peaks' heights, and of their area
_MOST_IMPURITY, _GOOD_MISFIT = 0.4, 0.15  # the same, where the other peaks are fitted well
_POOR_MISFIT, _UNSEEN = 0.14, 5  # together, they show a wavelength that is far too short
_STRONG = 0.08  # of the tallest peak


def strays_of(estimate: Estimate, scan: Scan, peaks: Peaks) -> NDArray[np.bool_]:
    excess = scan.counts - estimate.background - estimate.peaks
    return np.interp(peaks.angles, scan.angles, excess) > 0.6 * peaks.heights


def refuse_forbidden(
    strays: Peaks,
    tallest: float,
    angles: NDArray[np.float64],
    hkl: NDArray[np.int32],
    group: gemmi.SpaceGroup,
) -> None:
    """`angles` are those of the reflections that the group forbids."""
    misses = abs(strays.angles[:, None] - angles).min(axis=1, initial=np.inf)
    heights = strays.heights * (misses < 0.4 * strays.widths)
    if heights.sum() > max(_STRONG * tallest, 0.8 * strays.heights.sum()):
        angle = strays.angles[heights.argmax()]
        there = hkl[abs(angles - angle) < abs(angles - angle).min() + 1e-6]
        indices = " ".join(map(str, max(np.vstack([there, -there]).tolist())))
        raise ValueError(
            f"the space group does not fit the profile: {group.xhm()} forbids the peak at "
            f"2θ = {angle:.2f}°, which is {indices}. Check it, and the order of the axes"
        )


def forbidden_lines(spacing: float, cell: NDArray[np.float64], group: gemmi.SpaceGroup) -> Lines:
    hkl = families_to(spacing, cell, gemmi.SpaceGroup("P 1"))
    is_absent = group.operations().systematic_absences(hkl)
    return Lines(hkl[is_absent], cell, group)


def unexplained_share(
    estimate: Estimate, scan: Scan, peaks: Peaks, is_stray: NDArray[np.bool_]
) -> float:
    """Of the peaks' heights. It raises unless the cell explains the main phase."""
    lost = peaks.heights * is_stray
    stray = max(lost[:n].sum() / peaks.heights[:n].sum() for n in (_FIRST_PEAKS, None))
    is_near = (abs(scan.angles[:, None] - peaks.angles) < peaks.widths).any(axis=1)
    net = (scan.counts - estimate.background)[is_near]
    misfit = abs(net - estimate.peaks[is_near]).sum() / abs(net).sum()
    n_unseen = (estimate.shapes.centres[0] < peaks.angles[0] - peaks.widths[0]).sum()
    is_too_dense = misfit > _POOR_MISFIT and n_unseen >= _UNSEEN
    # A wrong cell fits some peaks by chance, but not well.
    is_own = is_near & ~(
        abs(scan.angles[:, None] - peaks.angles[is_stray]) < 2 * peaks.widths[is_stray]
    ).any(axis=1)
    own = (scan.counts - estimate.background)[is_own]
    is_main_phase = abs(own - estimate.peaks[is_own]).sum() < _GOOD_MISFIT * abs(own).sum()
    is_main_phase &= stray < _MOST_IMPURITY and not is_stray[peaks.heights.argmax()]
    if is_too_dense or (not is_main_phase and (stray > _MOST_STRAY or misfit > _MOST_MISFIT)):
        angle = peaks.angles[lost.argmax() if lost.any() else peaks.heights.argmax()]
        raise ValueError(
            f"the cell, the space group or the wavelength does not fit the profile: "
            f"{max(stray, misfit):.0%} of its peaks are unexplained, as at 2θ = {angle:.2f}°. "
            "If those are an impurity's, leave them out with exclude = [[from, to], ...]"
        )
    return float(stray)


def stray_note(strays: Peaks, tallest: float, unexplained: float) -> str:
    angle, share = strays.angles[strays.heights.argmax()], strays.heights.max() / tallest
    advice = ""
    if unexplained > _MOST_STRAY:
        advice = "; so many are likely a second phase, which exclude = [[from, to], ...] leaves out"
    return (
        f"ignored {counted(len(strays.angles), 'unexplained peak')}, perhaps of an impurity; the "
        f"tallest is at 2θ = {angle:.2f}°, with {share:.0%} of the greatest height{advice}"
    )
