"""What a file says of its structure beside the atoms, by which they can be checked."""

from typing import NamedTuple, Protocol

import numpy as np
from numpy.typing import NDArray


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
