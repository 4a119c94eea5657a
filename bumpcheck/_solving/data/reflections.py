"""Tables of intensities, `h k l I` or `2theta I`, as people and programs save them."""

import os
import re

import numpy as np
from numpy.typing import NDArray

from bumpcheck._io.text import read_text
from bumpcheck._solving.data.number_table import ANGLE, column_numbers, parse_table

_INTENSITY = re.compile(r"(i|int|intensity|area|counts|f(o|obs)?(2|sq|squared))(o|obs|rel|meas)?")
_AMPLITUDE = re.compile(r"f(o|obs|p)?")


def read_intensities(path: str | os.PathLike[str]) -> NDArray[np.float64]:
    """The rows as numbers. A header that names the columns cuts them to hkl or 2θ, and I."""
    try:
        return parse_intensities(read_text(path))
    except ValueError as error:
        raise ValueError(f"{path}: {str(error).removeprefix(f'{path} ')}") from None


def parse_intensities(text: str) -> NDArray[np.float64]:
    rows, _, names = parse_table(text)
    columns = _named_columns(names) or range(len(rows[0].cells))
    return np.column_stack([column_numbers(rows, column) for column in columns])


def _named_columns(names: list[str]) -> list[int] | None:
    intensity = next((k for k, name in enumerate(names) if _INTENSITY.fullmatch(name)), None)
    if intensity is None:
        if any(map(_AMPLITUDE.fullmatch, names)):
            raise ValueError("the header names amplitudes F; intensities, F squared, are needed")
        return None
    if {"h", "k", "l"} <= set(names):
        return [*map(names.index, "hkl"), intensity]
    angle = next((k for k, name in enumerate(names) if ANGLE.fullmatch(name)), None)
    if angle is None and any(name in ("d", "q", "dspacing", "d-spacing") for name in names):
        raise ValueError("the header names d or Q; a peak list needs 2theta")
    return None if angle is None else [angle, intensity]
