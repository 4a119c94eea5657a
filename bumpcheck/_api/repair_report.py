"""RepairReport: a repaired structure, and what was done to it."""

import json
from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any, Generic, Self, TypeVar

from bumpcheck._base.faces import public, tagged
from bumpcheck._bridges.reading import is_atoms
from bumpcheck._connectivity.changes import BondChange
from bumpcheck._repair.actions import RepairAction

StructureT = TypeVar("StructureT")


@public
@dataclass(frozen=True)
class RepairReport(Generic[StructureT]):
    """What `repair` returns.

    Attributes:
        structure: The repaired copy, of the input's own class.
        origin: For each of its atoms, the index in the input, or -1 for a new one.
        actions: What was done, in order.
        bonds_broken: The bonds between non-metals that a move has torn, the worst first. Their
            atoms are numbered as in `structure`.
        bonds_formed: Likewise, those that a move has made.
        notes: What you should know of the result, such as a fault that it only hides.
    """

    structure: StructureT
    origin: tuple[int, ...]
    actions: tuple[RepairAction, ...]
    bonds_broken: tuple[BondChange, ...]
    bonds_formed: tuple[BondChange, ...]
    notes: tuple[str, ...]

    def __str__(self) -> str:
        lines = [*map(str, self.actions), *(f"note: {note}" for note in self.notes)]
        return "\n".join(lines) or "no bumps, so nothing moved"

    def as_dict(self) -> dict[str, Any]:
        """Plain data, as JSON takes it."""
        listed = ("actions", "bonds_broken", "bonds_formed")
        plain = {name: list(map(asdict, getattr(self, name))) for name in listed}
        fields = {"structure": _stored(self.structure), "origin": self.origin, **plain}
        return tagged("RepairReport", json.loads(json.dumps({**fields, "notes": self.notes})))

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        def bonds(name: str) -> tuple[BondChange, ...]:
            return tuple(
                BondChange(**{**each, "labels": tuple(each["labels"])}) for each in stored[name]
            )

        actions = (
            RepairAction(**{**each, "atoms": tuple(each["atoms"])}) for each in stored["actions"]
        )
        return cls(
            _restored(stored["structure"]),
            tuple(stored["origin"]),
            tuple(actions),
            bonds("bonds_broken"),
            bonds("bonds_formed"),
            tuple(stored["notes"]),
        )


def _stored(structure: Any) -> Any:
    from ase.io.jsonio import encode
    from monty.json import MontyEncoder

    return json.loads(
        encode(structure) if is_atoms(structure) else MontyEncoder().encode(structure)
    )


def _restored(stored: Mapping[str, Any]) -> Any:
    from ase.io.jsonio import decode
    from monty.json import MontyDecoder

    if "@class" in stored:
        return MontyDecoder().process_decoded(dict(stored))
    return decode(json.dumps(stored))
