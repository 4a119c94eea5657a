"""What shows a fault, and the corrections that were tested on it. `wording.py` has the words."""

from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

import numpy as np
from numpy.typing import NDArray

from bumpcheck._core.sites import Sites

if TYPE_CHECKING:
    from bumpcheck._diagnosis.specimen import Specimen

HydrogenFault: TypeAlias = Literal["short", "surplus", "misplaced"]


class Distance(NamedTuple):
    """The worst bump of a fault."""

    first: str
    second: str | None  # None for an image of the first
    length: float


class Repeat(NamedTuple):
    first: str
    second: str
    relation: Literal["special-position", "same-place", "symmetry-copy"]
    n_rows: int


class ShortByOneFactor(NamedTuple):
    factor: float
    mistake: str | None  # of the unit, if one gives that factor


class Seam(NamedTuple):
    axes: tuple[int, ...]  # those that are too short
    is_transposed: bool = False


class Scatter(NamedTuple):
    """Of like bonds about their median, all over the cell."""

    spread: float  # Å


class BetterSetting(NamedTuple):
    own: str
    better: str


class HighPressure(NamedTuple):
    distance: Distance
    pressure: float  # GPa


class OwnBumps(NamedTuple):
    """Of a misplaced atom."""

    label: str
    n_own: int
    n_removed: int  # when it alone is moved
    n_all: int
    is_tabulated: bool  # whether the file's bond table says so too

    def in_cells(self, count: int) -> "OwnBumps":
        return self._replace(
            n_own=count * self.n_own, n_removed=count * self.n_removed, n_all=count * self.n_all
        )


class Doubling(NamedTuple):
    distance: Distance
    n_rows: int


class Overfilling(NamedTuple):
    distance: Distance
    occupancies: tuple[float, float]
    is_one_group: bool


class OddHydrogen(NamedTuple):
    distance: Distance
    kind: HydrogenFault
    label: str
    parent: str | None


class Approach(NamedTuple):
    """A short distance and no more; the cause says what it lies between."""

    distance: Distance


class NoSoundPart(NamedTuple):
    pass


Evidence: TypeAlias = (
    Repeat
    | ShortByOneFactor
    | Seam
    | Scatter
    | BetterSetting
    | HighPressure
    | OwnBumps
    | Doubling
    | Overfilling
    | OddHydrogen
    | Approach
    | NoSoundPart
)


class Place(NamedTuple):
    """One that an independent atom might have."""

    fraction: NDArray[np.float64]
    gain: float  # by how much the summed penalty falls, less that of the slip
    penalty: float  # the atom's own
    relief: float  # by how much the others' penalty is lower than without the atom
    slip: str | None  # of typing, that would have taken it from there
    is_tabulated: bool = False  # whether the file's bond table puts it there


class Move(NamedTuple):
    row: int
    place: Place
    after: "Specimen"


class Rescaling(NamedTuple):
    factor: float
    mistake: str | None
    after: "Specimen"


class NewCell(NamedTuple):
    """For the source's atoms, which stay where they are."""

    sites: Sites


class Setting(NamedTuple):
    name: str
    after: "Specimen"


class NewSetting(NamedTuple):
    own: str
    settings: list[Setting]  # all that leave a sound structure, the best first


class Parting(NamedTuple):
    molecules: NDArray[np.intp]  # for each atom, the number of its own


Correction: TypeAlias = Move | Rescaling | NewCell | NewSetting | Parting
