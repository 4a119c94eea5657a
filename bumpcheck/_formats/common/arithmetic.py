"""Numbers written as sums, such as 1/3 or 1/2*3^(-1/2). Nothing is ever run as code."""

import math
import re

from bumpcheck._formats.common.tokens import to_float

_LONGEST = 100  # characters, which also bounds the depth of brackets
_TOKEN = re.compile(r"(?:\d+\.?\d*|\.\d+)(?:[edq][+-]?\d+)?|\*\*|.", re.IGNORECASE | re.ASCII)


def evaluate(word: str, line: int) -> float:
    """A number, or numbers joined by + - * / ^ and brackets. `line` is for the error."""
    tokens = _TOKEN.findall(word[:_LONGEST].replace("−", "-"))[::-1]
    try:
        value = _sum(tokens)
    except (ValueError, ArithmeticError, IndexError):
        value = math.nan
    if tokens or len(word) > _LONGEST or not math.isfinite(value):
        raise ValueError(f"line {line}: expected a number, not {word!r:.40}")
    return value


# Each of these takes what it reads from the end of the reversed tokens.
def _sum(tokens: list[str]) -> float:
    value = _product(tokens)
    while tokens and tokens[-1] in ("+", "-"):
        value += _product(tokens)  # which reads the sign
    return value


def _product(tokens: list[str]) -> float:
    value = _power(tokens)
    while tokens and tokens[-1] in ("*", "/"):
        value = value * _power(tokens) if tokens.pop() == "*" else value / _power(tokens)
    return value


def _power(tokens: list[str]) -> float:
    token = tokens.pop()
    if token in ("+", "-"):
        return _power(tokens) if token == "+" else -_power(tokens)
    if token == "(":
        value = _sum(tokens)
        if tokens.pop() != ")":
            raise ValueError("an open bracket")
    else:
        value = to_float(token, 0)
    if tokens and tokens[-1] in ("^", "**"):
        tokens.pop()
        return math.pow(value, _power(tokens))
    return value
