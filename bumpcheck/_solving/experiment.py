"""How the intensities were measured, and the observations that follow from a table of them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._base.checks import one_of, positive_number, real_number, true_or_false
from bumpcheck._solving.data.points import profile_from_array
from bumpcheck._solving.data.profiles import read_profile
from bumpcheck._solving.data.reflections import read_intensities
from bumpcheck._solving.measurement import Measurement
from bumpcheck._solving.observations import Indexer, Observations
from bumpcheck._solving.profile_fit.beam import Beam, wavelengths_of
from bumpcheck._solving.sample import Choices, texture_choices

_USUAL_B = 1.0  # Å²; a measured profile always has some
_TOLERANCE = 0.04  # degrees of 2θ for each Å of wavelength: 0.06° with copper


@dataclass
class Experiment:
    """The arguments of Problem, checked."""

    kind: str = "single-crystal"
    radiation: str = "xray"
    wavelength: Any = None
    d_min: float | None = None
    b_iso: float | Mapping[str, float] | None = None
    tolerance: float | None = None
    polarisation: float = 0.5
    wavelength_ratio: float = 0.5
    texture: Any = None
    slit: str | None = None
    dispersion: bool = True
    exclude: Any = ()

    def __post_init__(self) -> None:
        one_of(self.radiation, "radiation", ("xray", "neutron"))
        one_of(self.kind, "kind", ("single-crystal", "powder", "profile"))
        if isinstance(self.wavelength, str):
            self.wavelength = wavelengths_of(self.wavelength)[: 2 if self.kind == "profile" else 1]
        is_list = isinstance(self.wavelength, list | tuple | np.ndarray)
        listed = list(self.wavelength) if is_list else [self.wavelength]
        if not 1 <= len(listed) <= (2 if self.kind == "profile" else 1):
            raise ValueError(f"wavelength must be one number, or two for a profile, not {listed}")
        self._wavelengths: tuple[float, ...] = ()
        if self.kind != "single-crystal" or self.wavelength is not None:
            self._wavelengths = tuple(real_number(each, "wavelength", 0.01, 100) for each in listed)
        if self.tolerance is not None:
            self.tolerance = positive_number(self.tolerance, "tolerance", 5)
        if self.d_min is not None:
            self.d_min = positive_number(self.d_min, "d_min")
        self.polarisation = real_number(self.polarisation, "polarisation", 0, 1)
        self.wavelength_ratio = positive_number(self.wavelength_ratio, "wavelength_ratio", 10)
        self.dispersion = true_or_false(self.dispersion, "dispersion")
        self._choices, self._excluded = self._checked_choices(), self._checked_ranges()
        if self.b_iso is None:
            self.b_iso = _USUAL_B if self.kind == "profile" else 0.0

    def measure(self, data: Any, cell: NDArray[np.float64], group: gemmi.SpaceGroup) -> Measurement:
        """`data` is a path or an array."""
        assert self.b_iso is not None
        is_path, fit = isinstance(data, str | os.PathLike), None
        if self.kind == "profile":
            from bumpcheck._solving.profile_fit.fit import (  # SciPy is slow to import
                Scan,
                fit_profile,
            )

            profile = read_profile(data) if is_path else profile_from_array(data)
            fit = fit_profile(
                Scan(*profile[:3]).without(self._excluded), cell, group, self._beam(), self.d_min
            )
            found = Observations(fit.hkl, fit.weights, fit.owners, fit.intensities)
            cell, notes = fit.cell, (*profile.notes, *fit.notes)
        else:
            indexer = Indexer(cell, group, self.d_min or 0)
            found = self._indexed(_checked(read_intensities(data) if is_path else data), indexer)
            notes = tuple(indexer.notes)
        if not (found.intensities > 0).any():
            raise ValueError("no intensity is above 0")
        wavelength = None if self.kind == "single-crystal" else self._wavelengths[0]
        measured = Measurement(cell, found, self.radiation, self.b_iso, wavelength, notes, fit)
        measured.choices = tuple(self._choices)
        measured.dispersion_at = (
            self._wavelengths[0] if self.dispersion and self._wavelengths else None
        )
        return measured

    def _checked_choices(self) -> Choices:
        is_profile, has_xrays = self.kind == "profile", self.radiation == "xray"
        if self.kind == "single-crystal" and (self.texture or self.slit):
            raise ValueError("texture and slit are for a powder or a profile")
        fits_b = is_profile and self.b_iso is None
        has_automatic_slit = None if fits_b and has_xrays else False
        if self.slit is not None:
            has_automatic_slit = one_of(self.slit, "slit", ("fixed", "automatic")) == "automatic"
        texture = texture_choices(self.texture, is_fitted=is_profile)
        return Choices(None if fits_b else 0.0, has_automatic_slit, *texture)

    def _checked_ranges(self) -> list[tuple[float, float]]:
        given = self.exclude
        is_list = isinstance(given, list | tuple | np.ndarray)
        if not is_list or not all(
            isinstance(each, list | tuple | np.ndarray) and len(each) == 2 for each in given
        ):
            raise ValueError(
                f"exclude must be ranges of 2θ, like [[27.5, 28.5]], not {given!r:.60}"
            )
        if len(given) and self.kind != "profile":
            raise ValueError("exclude is for a profile; leave those peaks out of the list")
        ends = [
            sorted(real_number(end, "an end of a range", 0, 180) for end in each) for each in given
        ]
        return [(low, high) for low, high in ends]

    def _indexed(self, table: NDArray[np.float64], indexer: Indexer) -> Observations:
        if self.kind == "single-crystal":
            return indexer.single_crystal(table)
        window = self.tolerance or _TOLERANCE * self._wavelengths[0]
        return indexer.powder(table, self._beam(), window)

    def _beam(self) -> Beam:
        return Beam(self._wavelengths, self.wavelength_ratio, self.radiation, self.polarisation)


def _checked(data: ArrayLike) -> NDArray[np.float64]:
    table = np.array(data, dtype=float)
    if table.ndim != 2 or table.shape[1] < 2 or not len(table):
        raise ValueError(f"data are rows of `h k l I` or `2theta I`, not the shape {table.shape}")
    is_finite = (abs(table) < 1e100).all(axis=1)
    if not is_finite.all():
        raise ValueError(f"the row {table[is_finite.argmin()].tolist()} is not finite")
    return table
