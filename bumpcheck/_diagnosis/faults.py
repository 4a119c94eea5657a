"""A fault: the bumps that have one cause."""

from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from bumpcheck._base.faces import public
from bumpcheck._diagnosis.evidence import Correction, Evidence

Cause: TypeAlias = Literal[
    "duplicate",
    "unmarked-disorder",
    "occupancy",
    "hydrogen",
    "misplaced-atom",
    "distorted",
    "overlapping-molecules",
    "symmetry",
    "cell",
    "unknown",
]
Severity: TypeAlias = Literal["serious", "mild"]


@public
@dataclass(frozen=True)
class Fault:
    """The bumps that have one cause, with their symmetry copies.

    Attributes:
        cause: Such as "misplaced-atom" or "hydrogen"; "unknown" if no explanation fits.
        severity: "mild" if a crystallographer would let it pass, else "serious".
        atoms: The indices of the atoms to look at. The first is the chief suspect.
        labels: Their labels, each once and in that order.
        n_bumps: How many of the structure's bumps it explains.
        advice: What is wrong and what to try, in a sentence or two.
    """

    cause: Cause
    severity: Severity
    atoms: tuple[int, ...]
    labels: tuple[str, ...]
    n_bumps: int
    advice: str

    def __str__(self) -> str:
        return f"{self.severity}: {self.advice}"


class Verdict(NamedTuple):
    """A fault in terms of the independent atoms, with what shows it and what would mend it."""

    cause: Cause
    is_serious: bool
    rows: list[int]  # the chief suspect first
    n_bumps: int
    weight: float  # the summed depth of its distinct bumps; infinite if it is the whole cell's
    evidence: Evidence
    correction: Correction | None = None  # if one was tried, and removed the bumps
