"""What a real sample and its instrument do to the intensities, and which of that to fit."""

import math
from collections.abc import Mapping
from functools import cached_property
from typing import Any, NamedTuple

import gemmi
import numpy as np
from numpy.typing import NDArray

from bumpcheck._base.checks import real_number, table_of
from bumpcheck._kernels.inputs import SampleTable
from bumpcheck._kernels.solving.objective import padded
from bumpcheck._solving.observations import Observations
from bumpcheck._symmetry.families import families_to, family_keys, rotations_of, spacings_of

Axis = tuple[int, int, int]

_B_RANGE = -7.0, 9.0  # Å², beyond the 1 that the scattering factors have
_RATIOS = np.exp(np.r_[-0.84:-0.03:0.04, 0.04:0.61:0.04]).round(2).tolist()
_N_AXES = 9  # of the widest planes, beside the cell's faces
# A correction must lower D by this share, over the spare observations and within these bounds,
# and by this much more.
_DEMANDED, _DEMANDS, _LEAST_GAIN = 7.0, (0.1, 0.7), 0.004


class Corrections(NamedTuple):
    b: float = 0.0  # beyond that of the scattering factors
    has_automatic_slit: bool = False
    axis: Axis | None = None  # of the texture
    ratio: float = 1.0  # March and Dollase's r


class Choices(NamedTuple):
    """Each is fitted if it is None. An axis of () is no texture."""

    b: float | None = 0.0
    has_automatic_slit: bool | None = False
    axis: tuple[int, ...] | None = ()
    ratio: float | None = None

    @classmethod
    def fixed_at(cls, found: Corrections) -> "Choices":
        return cls(found.b, found.has_automatic_slit, found.axis or (), found.ratio)


def texture_choices(texture: Any, is_fitted: bool) -> tuple[tuple[int, ...] | None, float | None]:
    """The axis and ratio of a user's `texture`. None asks for the default."""
    if texture is None or isinstance(texture, bool):
        return (None if (is_fitted if texture is None else texture) else ()), None
    if not isinstance(texture, Mapping):
        raise ValueError(
            "texture must be true, false or like { axis = [0, 0, 1], ratio = 0.7 }, "
            f"not {texture!r:.60}"
        )
    axis, ratio = table_of(texture, "texture", ("axis", "ratio")).get("axis"), texture.get("ratio")
    given = axis if isinstance(axis, list | tuple | np.ndarray) and len(axis) == 3 else ()
    indices = [real_number(each, "an index of the axis", -99, 99) for each in given]
    if not any(indices) or any(each % 1 for each in indices):
        raise ValueError(f"the axis of a texture is three Miller indices, not {axis!r:.60}")
    return tuple(map(int, indices)), ratio and real_number(ratio, "the ratio of a texture", 0.1, 10)


class Sample:
    def __init__(
        self, choices: Choices, found: Observations, cell: NDArray[np.float64], setting: str
    ) -> None:
        self._choices, self._found, self._cell = choices, found, cell
        self._group, self._spacings = gemmi.SpaceGroup(setting), spacings_of(found.hkl, cell)
        slits = (
            [False, True] if choices.has_automatic_slit is None else [choices.has_automatic_slit]
        )
        self.rows = [Corrections(0, slit, *each) for slit in slits for each in self._textures()]
        self.first_b = choices.b or 0.0
        self.b_range = _B_RANGE if choices.b is None else (self.first_b, self.first_b)
        self.is_open = choices.b is None or len(self.rows) > 1  # whether anything is to be fitted

    def factors(self, corrections: Corrections) -> NDArray[np.float64]:
        """On the intensity of each reflection."""
        b, has_automatic_slit, axis, ratio = corrections
        factors = np.exp(-b * self._falls) / (self._spacings if has_automatic_slit else 1)
        if axis is None:
            return factors
        if axis not in self._squared_cosines:
            normal = axis @ np.linalg.inv(self._cell).T
            self._squared_cosines[axis] = (self._directions @ normal) ** 2 / (normal @ normal)
        spread = 1 / ratio + (ratio**2 - 1 / ratio) * self._squared_cosines[axis]
        return factors * (1 / (spread * np.sqrt(spread))).mean(axis=0)

    def for_kernel(self, n_free: int, is_plain: bool = False) -> SampleTable:
        """The fewer observations a model leaves over, the more a correction must gain."""
        demand = np.clip(_DEMANDED / max(len(self._found.intensities) - n_free, 1), *_DEMANDS)
        counts = self._n_fitted[: 1 if is_plain else None]
        charges = np.column_stack([1 + demand * counts, _LEAST_GAIN * counts])
        return SampleTable(self._falls, self.b_range, self._table[: len(counts)], charges)

    @cached_property
    def _falls(self) -> NDArray[np.float64]:
        return 0.5 / self._spacings**2

    @cached_property
    def _table(self) -> NDArray[np.float64]:
        return padded(np.array(list(map(self.factors, self.rows))))

    @cached_property
    def _n_fitted(self) -> NDArray[np.float64]:
        """A texture counts as one, and a slit as half."""
        fits_axis, fits_slit = self._choices.axis is None, self._choices.has_automatic_slit is None
        return np.array(
            [
                (fits_axis and row.axis is not None) + (fits_slit and row.has_automatic_slit) / 2
                for row in self.rows
            ]
        )

    @cached_property
    def _squared_cosines(self) -> dict[Axis, NDArray[np.float64]]:
        return {}

    @cached_property
    def _directions(self) -> NDArray[np.float64]:
        """Unit vectors: (rotations, reflections, 3)."""
        vectors = self._found.hkl @ rotations_of(self._group) @ np.linalg.inv(self._cell).T
        return vectors * self._spacings[:, None]

    def _textures(self) -> list[tuple[Any, float]]:
        _, _, axis, ratio = self._choices
        if axis == ():
            return [(None, 1.0)]
        if axis is not None and ratio is not None:
            return [(axis, ratio)]
        axes = self._likely_axes() if axis is None else [axis]
        return [(None, 1.0), *((each, ratio) for each in axes for ratio in _RATIOS)]

    def _likely_axes(self) -> list[Axis]:
        """Crystals cleave along, and grow flat on, their most widely spaced planes."""
        widest = families_to(
            float(np.sort(self._spacings)[-_N_AXES:][0]) * 0.99, self._cell, self._group
        )
        planes = np.vstack([np.eye(3, dtype=np.int32)[::-1], widest[:_N_AXES]])
        planes = planes // np.array([[math.gcd(*plane)] for plane in planes.tolist()])
        firsts = np.unique(family_keys(planes, self._group), return_index=True)[1]
        return [tuple(plane) for plane in planes[np.sort(firsts)].tolist()]
