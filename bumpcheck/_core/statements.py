"""What a file says of its structure beside the atoms, by which they can be checked."""

from collections.abc import Mapping
from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray

ROUNDED = 0.3  # atoms in a cell, by which the rounding of a formula and of occupancies may err


class ListedBond(NamedTuple):
    labels: tuple[str, str]
    length: float
    # What takes the second atom's row to this bond, with the first's row where it is listed.
    operator: NDArray[np.float64] | None


class Statements(Protocol):
    """Each is read when it is first asked for, since a sound structure needs none."""

    @property
    def formula(self) -> dict[str, float]:
        """For the whole cell; empty if the file does not say."""

    @property
    def bonds(self) -> list[ListedBond]: ...

    @property
    def attached_hydrogens(self) -> dict[str, int]:
        """By the label of their parent, where there are any. They may have no coordinates."""

    @property
    def masks_solvent(self) -> bool: ...


def scaled_to(amounts: Mapping[str, float], formula: Mapping[str, float]) -> dict[str, float]:
    """The formula for a cell with these amounts, as most of its elements other than H suggest."""
    ratios = [
        amounts[name] / n for name, n in formula.items() if name != "H" and amounts.get(name) and n
    ]
    return {name: n * (float(np.median(ratios)) if ratios else 1) for name, n in formula.items()}
