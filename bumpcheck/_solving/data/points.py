"""A profile, and the checks that its points pass whatever format they came in."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike, NDArray

_Values = NDArray[np.float64]

_FEWEST_POINTS = 20
_WIDEST_STEP = 0.5  # degrees
_LARGEST_VALUE = 1e30
_NEVER_ZERO = 25  # where this many counts are expected, none has a chance of 1e-11


class Profile(NamedTuple):
    """Strictly rising angles in degrees, their counts and positive sigmas, and notes to show."""

    two_theta: _Values
    counts: _Values
    sigmas: _Values
    notes: tuple[str, ...] = ()


class Points(NamedTuple):
    """What a file says. A count is the mean of `detectors` readings; with 0 it is excluded."""

    two_theta: _Values
    counts: _Values
    sigmas: _Values | None = None
    detectors: _Values | float = 1.0
    lines: Sequence[int] | None = None
    notes: tuple[str, ...] = ()

    def place(self, index: int | np.integer) -> str:
        return f"point {index + 1}" if self.lines is None else f"line {self.lines[int(index)]}"


def profile_from_array(rows: ArrayLike) -> Profile:
    """From rows of 2θ in degrees, the counts and perhaps their sigma."""
    expected = "a profile is rows of two or three numbers: 2theta, counts and perhaps sigma"
    try:
        table = np.asarray(rows).astype(float, casting="same_kind")
    except (TypeError, ValueError):
        raise ValueError(expected) from None
    if table.ndim != 2 or table.shape[1] not in (2, 3):
        raise ValueError(f"{expected}, not an array of shape {table.shape}")
    return checked(Points(*table.T))


def checked(points: Points) -> Profile:
    _check_numbers(points)
    _check_order(points)
    notes = list(points.notes)
    sigmas = points.sigmas
    if sigmas is None or not sigmas.any():
        sigmas = _counting_sigmas(points, notes)
    else:
        _check_sigmas(points.counts, sigmas)

    is_kept = sigmas > 0
    if not is_kept.all():
        notes.append(f"points marked as excluded were dropped: {(~is_kept).sum()}")
    is_padding = _padding(points.counts) & is_kept
    if is_padding.any():
        notes.append(f"zeros that pad the scan were dropped: {is_padding.sum()}")
    is_kept &= ~is_padding
    is_behind = (points.two_theta < 0) & is_kept
    if is_behind.any():
        notes.append(f"points at negative angles were dropped: {is_behind.sum()}")
    is_kept &= ~is_behind

    profile = _merged(points.two_theta[is_kept], points.counts[is_kept], sigmas[is_kept], notes)
    _check_is_scan(profile)
    return profile


def _check_numbers(points: Points) -> None:
    if len(points.counts) < _FEWEST_POINTS:
        raise _peak_list(f"there are only {len(points.counts)} points")
    columns = {"angle": points.two_theta, "count": points.counts, "sigma": points.sigmas}
    for name, values in columns.items():
        if values is not None and not abs(values).max() < _LARGEST_VALUE:
            k = np.argmin(abs(values) < _LARGEST_VALUE)
            raise ValueError(f"{points.place(k)}: the {name} cannot be {values[k]:g}")
    if abs(points.two_theta).max() > 180:
        k = np.argmax(abs(points.two_theta) > 180)
        raise ValueError(
            f"{points.place(k)}: {points.two_theta[k]:g} is not 2theta in degrees; "
            "time of flight, centidegrees and channel numbers are not read as angles"
        )


def _check_order(points: Points) -> None:
    steps = np.diff(points.two_theta)
    turns_back = steps * np.sign(np.sign(steps).sum() + 0.5) < 0
    if turns_back.any():
        k = turns_back.argmax() + 1
        raise ValueError(
            f"{points.place(k)}: the angle turns back, from {points.two_theta[k - 1]:g} to "
            f"{points.two_theta[k]:g}; a profile is one scan, in order, with 2theta first"
        )


def _check_sigmas(counts: _Values, sigmas: _Values) -> None:
    """A calculated profile or a background often stands where sigmas would."""
    is_like_count = (counts > 4) & (abs(sigmas - counts) < 0.25 * counts)
    if is_like_count.mean() > 0.5:
        raise ValueError("the third column is as large as the counts, so it is not their sigma")


def _counting_sigmas(points: Points, notes: list[str]) -> _Values:
    counts = points.counts
    one_count = 1.0
    if (counts != counts.round()).any() or counts.min() < 0:
        one_count = min(1.0, abs(counts).max() / 1000)
        notes.append("the intensities are not plain counts; their square roots stand in for sigmas")
    is_measured = np.greater(points.detectors, 0)
    variances = np.maximum(abs(counts), one_count) / np.where(is_measured, points.detectors, 1)
    return np.where(is_measured, np.sqrt(variances), 0)


def _padding(counts: _Values) -> NDArray[np.bool_]:
    """The zeros at either end, if the counts beside them are too high to fall to zero by chance."""
    is_padding = np.zeros(len(counts), dtype=bool)
    counted = np.flatnonzero(counts)
    if len(counted):
        is_padding[: counted[0]] = counts[counted[0]] > _NEVER_ZERO
        is_padding[counted[-1] + 1 :] = counts[counted[-1]] > _NEVER_ZERO
    return is_padding


def _merged(two_theta: _Values, counts: _Values, sigmas: _Values, notes: list[str]) -> Profile:
    angles, group, sizes = np.unique(two_theta, return_inverse=True, return_counts=True)
    if len(angles) < len(two_theta):
        notes.append(f"points that repeat an angle were averaged: {len(two_theta) - len(angles)}")
    variances = np.bincount(group, np.maximum(sigmas, 1 / _LARGEST_VALUE) ** 2)
    means = np.bincount(group, counts) / sizes
    return Profile(angles, means, np.sqrt(variances) / sizes, tuple(notes))


def _check_is_scan(profile: Profile) -> None:
    counts, steps = profile.counts, np.diff(profile.two_theta)
    if len(counts) < _FEWEST_POINTS:
        raise ValueError(f"only {len(counts)} points are left: {'; '.join(profile.notes)}")
    if counts.max() <= 0 or counts.max() == counts.min():
        raise ValueError(f"the profile has no peaks: no count is above {counts.max():g}")
    step = np.median(steps)
    if step > _WIDEST_STEP:
        raise _peak_list(f"the points are about {step:.2g}° apart")
    # Merged detectors give uneven steps too, but there neighbours have similar counts.
    is_uneven = np.mean((steps < step / 2) | (steps > step * 2)) > 0.25
    is_jagged = np.mean(np.diff(counts) ** 2) > 0.6 * counts.var()
    if is_uneven and is_jagged:
        raise _peak_list("the angles are unevenly spaced and the counts jump between them")


def _peak_list(sign: str) -> ValueError:
    return ValueError(
        f"{sign}, so this looks like a peak list, not a profile; "
        'integrated intensities are read with kind = "powder"'
    )
