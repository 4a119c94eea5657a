"""Values for pairs of elements, worked out when they are first needed."""

from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.typing import DTypeLike, NDArray

from bumpcheck._chemistry.elements import NUMBERS, SYMBOLS, atomic_numbers
from bumpcheck._kernels.reading.tables import rows_and_columns


class ElementTable:
    """A database has too many sets of elements to keep a table for each, but few pairs."""

    def __init__(self, work_out: Callable[[str, str], Any], dtype: DTypeLike = float) -> None:
        """Records must hold doubles alone."""
        self._work_out, self._dtype = work_out, dtype
        self._values: list[NDArray[Any]] = []

    @property
    def values(self) -> NDArray[Any]:
        """By atomic number. If two threads make it at once, both get the first."""
        if not self._values:
            self._values.append(np.full((len(SYMBOLS), len(SYMBOLS)), np.nan, self._dtype))
        return self._values[0]

    def among(self, names: tuple[str, ...]) -> NDArray[Any] | None:
        """The values for each two of these. None unless all are plain elements."""
        chosen = rows_and_columns(self.values, NUMBERS, names)
        numbers = atomic_numbers(names) if chosen is None else None
        if numbers is None:
            return chosen
        places = np.ix_(numbers, numbers)
        chosen = self.values[places]
        is_new = np.isnan(chosen[:, :, None].view(float)).any(axis=2)
        for a, b in np.argwhere(is_new):
            chosen[a, b] = self._work_out(names[a], names[b])
        self.values[places] = chosen  # at once, so that no other thread sees half a pair
        return chosen
