"""Stored results of a calculation, which are untrue once an atom has moved."""

import re
from collections.abc import Iterable
from functools import lru_cache

from bumpcheck._formats.common.tokens import some

_RESULT = re.compile(
    r"energ(y|ies)|forces?|stress(es)?|virials?|dipoles?|enthalpy|hessian|gradients?|[fs]max"
    r"|e(tot|pot|hull|form)|hull|(band)?gap|polari[sz]a(tion|bility)"
)
_SETTING = re.compile(r"cut(off)?|tol(erance)?|thr(eshold)?|weights?|sigma|units?|field|kinetic")


@lru_cache(maxsize=1024)
def is_result(name: str) -> bool:
    """True for "energy", "REF_forces" or "TotEnergy"; false for "energy_cutoff" or "magmoms"."""
    words = [word.lower() for word in re.findall("[A-Z]?[a-z]+|[A-Z]+(?![a-z])", name)]
    return any(map(_RESULT.fullmatch, words)) and not any(map(_SETTING.fullmatch, words))


def note_on_dropped(names: Iterable[str]) -> list[str]:
    listed = some(list(dict.fromkeys(names)))
    return [f"dropped what the repair makes untrue: {listed}"] if listed else []


def note_on_outdated(names: Iterable[str]) -> list[str]:
    listed = some(list(dict.fromkeys(names)))
    return [f"kept, but true only of the structure before its repair: {listed}"] if listed else []
