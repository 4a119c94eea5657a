"""The values that one slip of typing could have turned into a given coordinate."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

# How unlikely each kind is, on the scale of the penalties. There are many ways to mistype a digit.
_DIGIT, _EXCHANGE, _SIGN, _ZERO, _RARE = 0.6, 0.1, 0.0, 0.3, 0.8
_DECIMALS = 6


class Slip(NamedTuple):
    meant: list[float]  # all three coordinates
    words: str | None  # None for a change that no simple slip explains
    cost: float


def slips_of(written: list[float], lengths: NDArray[np.float64]) -> Iterator[Slip]:
    """`lengths` are those of the axes. Digits that move an atom under 0.03 Å are left out."""
    for axis in range(3):
        for value, words, cost in _meant(written[axis], 0.03 / lengths[axis]):
            meant = written.copy()
            meant[axis] = value
            yield Slip(meant, words, cost)
    for order in [1, 0, 2], [2, 1, 0], [0, 2, 1]:
        yield Slip([written[axis] for axis in order], "two coordinates exchanged", _RARE)


def _meant(value: float, least: float) -> Iterator[tuple[float, str, float]]:
    whole, decimals = f"{abs(value):.{_DECIMALS}f}".split(".")
    sign = -1 if value < 0 else 1

    def number(digits: str) -> float:
        return sign * float(f"{whole}.{digits}")

    yield -value, "a wrong sign", _SIGN
    yield number("0" + decimals), "a lost zero", _ZERO
    if decimals[0] == "0":
        yield number(decimals[1:]), "a zero too many", _ZERO
    elif decimals[0] == decimals[1]:
        yield number(decimals[1:]), "a doubled digit", _RARE
    for place, digit in enumerate(decimals[:-1]):
        if 10.0**-place < 2 * least:
            break
        before, after = decimals[:place], decimals[place + 1 :]
        if digit != after[0]:
            yield number(before + after[0] + digit + after[1:]), "two digits exchanged", _EXCHANGE
        for other in "0123456789".replace(digit, ""):
            yield number(before + other + after), "a mistyped digit", _DIGIT
