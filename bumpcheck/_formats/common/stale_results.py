"""Stored results of a calculation, which are untrue once an atom has moved."""

import re
from collections.abc import Iterable, Mapping
from functools import lru_cache
from numbers import Number
from typing import Any, Self

import numpy as np

from bumpcheck._formats.common.tokens import some

_RESULT = re.compile(
    r"energ(y|ies)|forces?|stress(es)?|virials?|dipoles?|enthalpy|hessian|gradients?|[fs]max"
    r"|e(tot|pot|hull|form)|toten|hull|(band)?gap|polari[sz]a(tion|bility)"
)
_SHORT_NAMES = ("e", "e0", "f", "pe")
_SETTING = re.compile(
    r"cut(off)?|tol(erance)?|thr(eshold)?|conv|weights?|sigma|units?|field|kinetic"
)


class Loss(str):
    """A note which says that data was dropped. The summary of a run counts its `names`."""

    names: tuple[str, ...]

    def __new__(cls, note: str, *names: str) -> Self:
        loss = super().__new__(cls, note)
        loss.names = names
        return loss


def lost(what: str, why: str) -> Loss:
    return Loss(f"dropped {what}, {why}", what)


@lru_cache(maxsize=1024)
def is_result(name: str) -> bool:
    """True for "energy", "REF_forces" or "TotEnergy"; false for "energy_cutoff" or "magmoms"."""
    if name.lower() in _SHORT_NAMES:
        return True
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    return any(map(_RESULT.fullmatch, words)) and not any(map(_SETTING.fullmatch, words))


def results_among(values: Mapping[Any, Any]) -> list[str]:
    """Their names. Words, as in energy_method="PBE", stay true."""
    return [
        name
        for name, value in values.items()
        if isinstance(name, str) and is_result(name) and _has_numbers(value)
    ]


def _has_numbers(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype.kind in "iufc"
    if isinstance(value, list | tuple | dict):
        return any(map(_has_numbers, value.values() if isinstance(value, dict) else value))
    return isinstance(value, Number) and not isinstance(value, bool)


def note_on_dropped(names: Iterable[str]) -> list[str]:
    distinct = list(dict.fromkeys(names))
    note = Loss(f"dropped what the repair makes untrue: {some(distinct)}", *distinct)
    return [note] if distinct else []


def note_on_outdated(names: Iterable[str]) -> list[str]:
    listed = some(list(dict.fromkeys(names)))
    return [f"kept, but true only of the structure before its repair: {listed}"] if listed else []
