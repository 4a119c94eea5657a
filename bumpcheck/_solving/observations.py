"""Measured intensities, and the reflections that add up to each."""

from typing import NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.text import counted
from bumpcheck._solving.profile_fit.beam import Beam, spacings_at, two_theta_of
from bumpcheck._symmetry.families import families_to, family_keys, multiplicities, spacings_of

_PROFILE_POINTS = 20


class Observations(NamedTuple):
    hkl: NDArray[np.int32]  # one reflection of each family
    weights: NDArray[np.float64]  # on its F squared
    owners: NDArray[np.intp]  # the observation that it adds to, in rising order
    intensities: NDArray[np.float64]  # for each observation


class Indexer:
    """Turns the rows of a data file into observations. Notes say what it changed."""

    def __init__(self, cell: NDArray[np.float64], group: gemmi.SpaceGroup, d_min: float) -> None:
        self._cell, self._group, self._d_min = cell, group, d_min
        self._operations = group.operations()
        self.notes: list[str] = []

    def spacings(self, hkl: NDArray[np.int32]) -> NDArray[np.float64]:
        return spacings_of(hkl, self._cell)

    def single_crystal(self, table: NDArray[np.float64]) -> Observations:
        if table.shape[1] < 4:
            _refuse_profile(table[:, 0])
            raise ValueError(
                f"single-crystal data are rows of `h k l I`, and these have {table.shape[1]} "
                'columns; for a peak list, use kind = "powder"'
            )
        hkl, intensities = self._allowed(table)
        _, first, family, counts = np.unique(
            family_keys(hkl, self._group),
            return_index=True,
            return_inverse=True,
            return_counts=True,
        )
        if len(first) < len(hkl):
            self.notes.append(f"averaged {len(hkl):,} reflections into {len(first):,} families")
        order = first.argsort()
        means = (np.bincount(family, intensities) / counts)[order]
        return Observations(hkl[first[order]], np.ones(len(means)), np.arange(len(means)), means)

    def powder(self, table: NDArray[np.float64], beam: Beam, tolerance: float) -> Observations:
        """Peaks and reflections within `tolerance` of each other, in 2θ, make one observation."""
        wavelength = beam.wavelengths[0]
        is_indexed = table.shape[1] >= 4
        if is_indexed:
            listed, intensities = self._allowed(table)
            unreachable = listed[2 * self.spacings(listed) <= wavelength].tolist()
            if unreachable:
                raise ValueError(
                    f"the reflection {unreachable[0]} is out of reach at {wavelength} Å"
                )
            angles = two_theta_of(self.spacings(listed), wavelength)
        else:
            angles, intensities = self._peaks(table, wavelength)
        order = angles.argsort()
        angles, intensities = angles[order], intensities[order]
        reach = spacings_at(np.minimum(angles[-1] + tolerance, 179.9), wavelength)
        hkl = families_to(float(reach), self._cell, self._group)
        positions = two_theta_of(self.spacings(hkl), wavelength)

        lows, highs = (
            positions.searchsorted(angles - tolerance),
            positions.searchsorted(angles + tolerance, "right"),
        )
        if (lows == highs).any():
            raise self._unindexed(angles[lows == highs], len(angles), positions, tolerance)
        # Peaks that share a reflection are one observation, named by its first reflection.
        starts = lows[np.append(True, lows[1:] >= highs[:-1])]
        leaders = starts[starts.searchsorted(lows, "right") - 1]
        owners = np.arange(len(hkl))
        # A peak list that leaves a reflection out has seen nothing there.
        is_used = (owners >= lows[0]) & (not is_indexed)
        for leader, low, high in zip(leaders, lows, highs, strict=True):
            owners[low:high], is_used[low:high] = leader, True
        names, owners = np.unique(owners[is_used], return_inverse=True)
        summed = np.bincount(names.searchsorted(leaders), intensities, len(names)).astype(float)

        hkl, factors = hkl[is_used], beam.lorentz_polarisation(positions[is_used])
        return Observations(hkl, multiplicities(hkl, self._group) * factors, owners, summed)

    def _allowed(self, table: NDArray[np.float64]) -> tuple[NDArray[np.int32], NDArray[np.float64]]:
        indices = table[:, :3]
        wrong = indices[((indices != indices.round()) | (abs(indices) > 1000)).any(axis=1)]
        if len(wrong):
            raise ValueError(
                f"{wrong[0].tolist()} are not Miller indices; rows are `h k l I [sigma]`"
            )
        table = table[indices.any(axis=1)]
        hkl = table[:, :3].astype(np.int32)
        is_kept = self._within_resolution(self.spacings(hkl))
        is_absent = self._operations.systematic_absences(hkl) & is_kept
        if is_absent.any():
            if table[is_absent, 3].sum() > 0.1 * abs(table[is_kept, 3]).sum():
                strongest = hkl[is_absent][table[is_absent, 3].argmax()].tolist()
                raise ValueError(
                    f"{self._group.xhm()} forbids strong reflections such as {strongest}; "
                    "check the space group and the order of the axes"
                )
            self.notes.append(f"left out {counted(is_absent.sum(), 'forbidden reflection')}")
        is_kept &= ~is_absent
        if not is_kept.any():
            raise ValueError(f"{self._group.xhm()} forbids every reflection listed")
        return hkl[is_kept], table[is_kept, 3]

    def _peaks(
        self, table: NDArray[np.float64], wavelength: float
    ) -> tuple[NDArray[np.float64], NDArray[np.float64]]:
        angles = table[:, 0]
        _refuse_profile(angles)
        impossible = angles[(angles <= 0.01) | (angles >= 179.9)]
        if len(impossible):
            raise ValueError(f"a peak is at 2θ = {impossible[0]:g}°; rows are `2theta I`")
        spacings = spacings_at(angles, wavelength)
        has_spacings = table.shape[1] == 3 and np.allclose(table[:, 1], spacings, rtol=0.02)
        is_kept = self._within_resolution(spacings)
        return angles[is_kept], table[is_kept, 2 if has_spacings else 1]

    def _within_resolution(self, spacings: NDArray[np.float64]) -> NDArray[np.bool_]:
        is_kept = spacings >= self._d_min
        if not is_kept.any():
            raise ValueError(f"no reflection has a spacing of at least d_min = {self._d_min:g} Å")
        return is_kept

    def _unindexed(
        self,
        strays: NDArray[np.float64],
        count: int,
        positions: NDArray[np.float64],
        tolerance: float,
    ) -> ValueError:
        nearest = ""
        if len(positions):
            nearest = f" (the nearest is at {positions[abs(positions - strays[0]).argmin()]:.3f}°)"
        return ValueError(
            f"{len(strays)} of {count} peaks index nowhere: no reflection of {self._group.xhm()} "
            f"is within {tolerance:.3g}° of 2θ = {strays[0]:g}°{nearest}. Check the cell, the "
            "space group and the wavelength, remove impurity peaks, or raise `tolerance`"
        )


def _refuse_profile(angles: NDArray[np.float64]) -> None:
    if len(angles) < _PROFILE_POINTS:
        return
    steps = abs(np.diff(angles))
    step = np.median(steps)
    is_even = np.mean(abs(steps - step) < 0.05 * step) > 0.9
    if is_even or (len(angles) > 10 * _PROFILE_POINTS and steps.max() < 2.5 * step):
        raise ValueError(
            f"this is a step-scan profile ({len(angles):,} points, {step:.3g}° apart); "
            'integrated intensities are needed, one row for each peak, or else kind = "profile"'
        )
