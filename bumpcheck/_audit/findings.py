"""What an audit finds."""

from dataclasses import dataclass
from typing import Literal, TypeAlias

from bumpcheck._base.faces import public

Kind: TypeAlias = Literal[
    "missing-hydrogen", "formula", "masked-solvent", "stray-atom", "bond-table", "long-bond"
]


@public
@dataclass(frozen=True)
class AuditFinding:
    """One reason why a structure is not fit to simulate as it is.

    Attributes:
        kind: "missing-hydrogen", "formula", "masked-solvent", "stray-atom", "bond-table" or
            "long-bond".
        atoms: The indices of the atoms concerned, if there are any.
        labels: Their distinct labels.
        message: What was seen, in a sentence.
    """

    kind: Kind
    atoms: tuple[int, ...]
    labels: tuple[str, ...]
    message: str

    def __str__(self) -> str:
        return f"{self.kind}: {self.message}"
