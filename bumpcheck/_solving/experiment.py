"""How the intensities were measured, and the observations that follow from a table of them."""

import os
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import gemmi
import numpy as np
from numpy.typing import ArrayLike, NDArray

from bumpcheck._base.checks import one_of, positive_number, real_number
from bumpcheck._solving.data.points import profile_from_array
from bumpcheck._solving.data.profiles import read_profile
from bumpcheck._solving.data.reflections import read_intensities
from bumpcheck._solving.measurement import Measurement
from bumpcheck._solving.observations import Indexer, Observations
from bumpcheck._solving.profile_fit.beam import Beam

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

    def __post_init__(self) -> None:
        one_of(self.radiation, "radiation", ("xray", "neutron"))
        one_of(self.kind, "kind", ("single-crystal", "powder", "profile"))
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
            fit = fit_profile(Scan(*profile[:3]), cell, group, self._beam(), self.d_min)
            found = Observations(fit.hkl, fit.weights, fit.owners, fit.intensities)
            cell, notes = fit.cell, (*profile.notes, *fit.notes)
        else:
            indexer = Indexer(cell, group, self.d_min or 0)
            found = self._indexed(_checked(read_intensities(data) if is_path else data), indexer)
            notes = tuple(indexer.notes)
        if not (found.intensities > 0).any():
            raise ValueError("no intensity is above 0")
        wavelength = None if self.kind == "single-crystal" else self._wavelengths[0]
        return Measurement(cell, found, self.radiation, self.b_iso, wavelength, notes, fit)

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
