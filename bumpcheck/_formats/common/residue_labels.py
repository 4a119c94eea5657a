"""Labels that lead to an atom of a macromolecule, such as A/GLY12/CA."""

from collections.abc import Sequence
from typing import Any


class ResidueLabels(Sequence[str]):
    """Each is made when it is asked for, since few ever are."""

    def __init__(self, residues: Sequence[tuple[str, str, str]], names: Sequence[str]) -> None:
        """For each atom: its residue's chain, name and number, and its own name."""
        self._residues, self._names = residues, names

    def __len__(self) -> int:
        return len(self._names)

    def __getitem__(self, row: Any) -> Any:
        chain, residue, number = self._residues[row]
        return f"{chain}/{residue}{number}/{self._names[row].strip()}".lstrip(" /")
